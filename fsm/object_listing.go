package fsm

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// row is an object as listings need it. Rows are numbered in the order of the
// objects' last changes.
type row struct {
	Info dataone.ObjectInfo `cbor:"1,keyasint"`
	audience
}

func (v *View) rowOf(o *Object) row {
	m := &o.Meta
	r := row{audience: v.audienceOf(o), Info: dataone.ObjectInfo{
		Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, DateSysMetadataModified: m.DateSysMetadataModified, Size: m.Size}}
	if !v.listsUnfinishedCopies() {
		r.Unfinished, r.Dropping = nil, nil
	}
	return r
}

// sameListedCopies reports whether a change to an object's copies leaves its row as it is.
func (v *View) sameListedCopies(old, o *Object) bool {
	wasCompleted, wasUnfinished := replicaNodes(old)
	completed, unfinished := replicaNodes(o)
	sameOthers := slices.Equal(wasUnfinished, unfinished) && slices.Equal(old.Dropping, o.Dropping)
	return slices.Equal(wasCompleted, completed) && (sameOthers || !v.listsUnfinishedCopies())
}

func (t *txn) indexRow(old, o *Object, changed bool) {
	if !changed && t.sameListedCopies(old, o) {
		return
	}
	t.replaceRow(old, o, t.lastRow)
}

func (t *txn) replaceRow(old, o *Object, lastRow func(*Object) row) {
	moves := old.Deleted || o.Deleted || old.Meta.DateSysMetadataModified != o.Meta.DateSysMetadataModified
	if !old.Deleted {
		t.noteRow(old.Row, lastRow(old), -1)
		if moves {
			t.delete(listing.at(old.Row))
		}
	}
	if o.Deleted {
		return
	}
	if moves {
		o.Row = t.nextChange()
	}
	r := t.rowOf(o)
	t.set(listing.at(o.Row), encode(&r))
	t.noteRow(o.Row, r, 1)
}

// lastRow is storedRow, but spares the reading once every row is as this format writes it.
func (v *View) lastRow(o *Object) row {
	if v.rowsAreCurrent() {
		return v.rowOf(o)
	}
	return v.storedRow(o)
}

func (v *View) storedRow(o *Object) row {
	stored, _ := get[row](v, listing.at(o.Row))
	return stored
}

// ObjectFilter narrows listObjects. Empty fields match all.
type ObjectFilter struct {
	Page
	FormatID   string
	Identifier string // a PID or a SID
	Authority  string
	Holder     string
}

// ListObjects returns the objects that the caller may read, oldest change first.
// Through a member node, they are those that it holds.
func (v *View) ListObjects(ctx context.Context, c Caller, f ObjectFilter) (*dataone.ObjectList, error) {
	p := v.principal(c)
	f.Holder = cmp.Or(c.Via, f.Holder)
	ofKind := func(r *row) bool { // may look only at what a kindCount keeps
		return (f.FormatID == "" || r.Info.FormatID == f.FormatID) && (f.Authority == "" || r.Authority == f.Authority) &&
			(f.Holder == "" || r.Authority == f.Holder || slices.Contains(r.Holders, f.Holder)) &&
			p.mayRead(r.audience)
	}
	match := func(r *row) bool {
		matches := f.covers(r.Info.DateSysMetadataModified, r.Info.DateSysMetadataModified) && ofKind(r)
		r.audience = audience{} // a page need not hold it, and it may be large
		return matches
	}
	var rows []row
	var total int
	if f.Identifier != "" {
		rows = slices.DeleteFunc(v.rowsNamed(f.Identifier), func(r row) bool { return !match(&r) })
		rows, total = cut(rows, f.Page), len(rows)
	} else {
		var err error
		query, count := p.cacheKey().str(f.FormatID).str(f.Authority).str(f.Holder), func(bucket int64) int { return v.countMatches(bucket, ofKind) }
		if rows, total, err = paginate(ctx, v, listing, query, f.Page, match, count); err != nil {
			return nil, err
		}
	}
	list := &dataone.ObjectList{Slice: dataone.Slice{Count: len(rows), Start: f.Start, Total: total}, Objects: make([]dataone.ObjectInfo, len(rows))}
	for i, r := range rows {
		list.Objects[i] = r.Info
	}
	return list, nil
}

// rowsNamed returns the row of a PID, or those of a series.
func (v *View) rowsNamed(id string) (rows []row) {
	objects := []*Object{v.Object(id)}
	for k := range v.scan(versions.of(id), nil) {
		objects = append(objects, v.Object(k.text()))
	}
	objects = slices.DeleteFunc(objects, func(o *Object) bool { return o == nil || o.Deleted })
	slices.SortFunc(objects, func(a, b *Object) int { return int(a.Row - b.Row) })
	for _, o := range objects {
		rows = append(rows, v.rowOf(o))
	}
	return rows
}
