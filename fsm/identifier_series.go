package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// series is a SID. Its head is empty once every member is deleted.
type series struct {
	Head string `cbor:"1,keyasint,omitempty"`
	// Closed is set if no member obsoletes a PID that has yet to be registered.
	Closed bool `cbor:"2,keyasint,omitempty"`
	// Last is the member whose deletion left the series empty.
	Last string `cbor:"3,keyasint,omitempty"`
}

// version is a member of a series.
type version struct {
	Obsoletes   string       `cbor:"1,keyasint,omitempty"`
	ObsoletedBy string       `cbor:"2,keyasint,omitempty"`
	Uploaded    dataone.Time `cbor:"3,keyasint"`
}

func (t *txn) indexSeries(o *Object, fresh bool) {
	m := &o.Meta
	if m.SeriesID == "" {
		return
	}
	k, now := versions.of(m.SeriesID).str(m.Identifier), version{m.Obsoletes, m.ObsoletedBy, m.DateUploaded}
	was, isMember := get[version](&t.View, k)
	if o.Deleted {
		t.delete(k)
	} else {
		t.set(k, encode(now))
	}
	n := t.name(m.SeriesID)
	var next series
	switch known := n.Series != nil && n.Series.Closed && !o.Deleted; {
	case known && isMember && t.leavesHead(*n.Series, m, was, now):
		return
	case known && fresh && t.succeedsHead(*n.Series, m):
		next = series{Head: m.Identifier, Closed: true}
	default:
		next = t.readSeries(m.SeriesID)
	}
	if next.Head == "" && t.keepsDatasets() {
		next.Last = m.Identifier
	}
	t.endReservation(m.SeriesID, n.Reservation)
	t.saveName(m.SeriesID, name{Series: &next})
}

// These two are the usual changes, after which readSeries is known to find a certain head.

// leavesHead reports whether a member has at most gained a successor, and cannot have passed the head on by that.
func (v *View) leavesHead(s series, m *dataone.SystemMetadata, was, now version) bool {
	if was.ObsoletedBy == "" && (m.Identifier != s.Head || !v.has(versions.of(m.SeriesID).str(now.ObsoletedBy))) {
		was.ObsoletedBy = now.ObsoletedBy
	}
	return was == now
}

// succeedsHead reports whether a new object follows the head, and is later than every other end.
func (v *View) succeedsHead(s series, m *dataone.SystemMetadata) bool {
	head, found := get[version](v, versions.of(m.SeriesID).str(s.Head))
	return found && m.Obsoletes == s.Head && m.ObsoletedBy == "" && m.DateUploaded > head.Uploaded
}

// readSeries reads every member. The head is the one that no other member succeeds, by either
// link; among several, the one uploaded last.
func (v *View) readSeries(sid string) series {
	var head string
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
	awaited := func(pid string) bool {
		before := members[pid].Obsoletes
		_, isMember := members[before]
		return before != "" && !isMember && v.Object(before) == nil
	}
	return series{Head: head, Closed: v.closesSeries() && !slices.ContainsFunc(pids, awaited)}
}

// checkSeries says whether an object may take a SID: a free name that is no twin of a DOI, or a series
// whose head the caller may follow.
func (t *txn) checkSeries(sid string, p principal, mayFollow func(head *Object) bool) error {
	return cmp.Or(t.checkAdoptedSeries(sid, p, mayFollow), t.checkNewDOIs(sid))
}

// checkAdoptedSeries is checkSeries for an object that has the SID on its node already, and so may be a twin.
func (t *txn) checkAdoptedSeries(sid string, p principal, mayFollow func(head *Object) bool) error {
	if sid == "" {
		return nil
	}
	n := t.name(sid)
	if n.Series != nil && n.Series.Head != "" && mayFollow(t.Object(n.Series.Head)) || n.freeFor(p, t.now()) {
		return nil
	}
	return dataone.IdentifierNotUnique.Errorf("the seriesId is reserved or in use; choose another, or continue that series with update").About(sid)
}
