package fsm

import "github.com/cairn-federation/cairn/dataone"

// series is a SID. Its head is empty once every member is deleted.
type series struct {
	Head string `cbor:"1,keyasint,omitempty"`
}

// version is a member of a series.
type version struct {
	Obsoletes   string       `cbor:"1,keyasint,omitempty"`
	ObsoletedBy string       `cbor:"2,keyasint,omitempty"`
	Uploaded    dataone.Time `cbor:"3,keyasint"`
}

func (t *txn) indexSeries(o *Object) {
	m := &o.Meta
	if m.SeriesID == "" {
		return
	}
	if k := versions.of(m.SeriesID).str(m.Identifier); o.Deleted {
		t.delete(k)
	} else {
		t.set(k, encode(version{m.Obsoletes, m.ObsoletedBy, m.DateUploaded}))
	}
	t.endReservation(m.SeriesID, t.name(m.SeriesID).Reservation)
	t.set(names.of(m.SeriesID), encode(name{Series: &series{t.head(m.SeriesID)}}))
}

// head finds the member that no other member succeeds, by either link; among
// several, the one uploaded last.
func (v *View) head(sid string) (head string) {
	var pids []string
	members, succeeded := map[string]version{}, map[string]bool{}
	for k, value := range v.scan(versions.of(sid), nil) {
		pid, member := k.text(), decode[version](v, value)
		pids, members[pid], succeeded[member.Obsoletes] = append(pids, pid), member, true
	}
	var headIsEnd bool
	for _, pid := range pids {
		_, followed := members[members[pid].ObsoletedBy]
		end := !followed && !succeeded[pid]
		if head == "" || end && !headIsEnd || end == headIsEnd && members[pid].Uploaded >= members[head].Uploaded {
			head, headIsEnd = pid, end
		}
	}
	return head
}

// checkSeries says whether an object may take a SID: a free name, or a series
// whose head the caller may follow.
func (t *txn) checkSeries(sid string, p principal, mayFollow func(head *Object) bool) error {
	if sid == "" {
		return nil
	}
	n := t.name(sid)
	if n.Series != nil && n.Series.Head != "" && mayFollow(t.Object(n.Series.Head)) || n.freeFor(p, t.now()) {
		return nil
	}
	return dataone.IdentifierNotUnique.Errorf("the seriesId is reserved or in use; choose another, or continue that series with update").About(sid)
}
