package fsm

import (
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// row is an object as listings need it. Rows are numbered in the order of the
// objects' last changes.
type row struct {
	Info      dataone.ObjectInfo `cbor:"1,keyasint"`
	Authority string             `cbor:"2,keyasint,omitempty"`
	Holders   []string           `cbor:"3,keyasint,omitempty"` // beside the authority
	Readers   []string           `cbor:"4,keyasint"`           // in normal form
}

func rowOf(o *Object) row {
	m := &o.Meta
	return row{Authority: m.AuthoritativeMemberNode, Holders: replicaHolders(o), Readers: readersOf(m), Info: dataone.ObjectInfo{
		Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, DateSysMetadataModified: m.DateSysMetadataModified, Size: m.Size}}
}

// readersOf lists, in normal form, the subjects that the metadata lets read.
func readersOf(m *dataone.SystemMetadata) []string {
	if IsPublic(m) {
		return onlyPublic
	}
	return namedSubjects(m)
}

func replicaHolders(o *Object) (nodes []string) {
	for _, c := range o.Copies {
		if c.Status == dataone.Completed && c.Node != o.Meta.AuthoritativeMemberNode {
			nodes = append(nodes, c.Node)
		}
	}
	return nodes
}

// namedSubjects lists everyone to whom the metadata grants something.
func namedSubjects(m *dataone.SystemMetadata) []string {
	named := []string{dataone.NormalSubject(m.RightsHolder)}
	if m.AccessPolicy != nil {
		for _, rule := range m.AccessPolicy.Allow {
			for _, subject := range rule.Subjects {
				named = append(named, dataone.NormalSubject(subject))
			}
		}
	}
	return named
}

func (t *txn) indexRow(old, o *Object, changed bool) {
	if !changed && slices.Equal(replicaHolders(old), replicaHolders(o)) {
		return
	}
	moves := old.Deleted || o.Deleted || old.Meta.DateSysMetadataModified != o.Meta.DateSysMetadataModified
	if !old.Deleted {
		stored, _ := get[row](&t.View, listing.at(old.Row))
		t.noteRow(old.Row, stored, -1)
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
	r := rowOf(o)
	t.set(listing.at(o.Row), encode(&r))
	t.noteRow(o.Row, r, 1)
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
func (v *View) ListObjects(ctx context.Context, c Caller, f ObjectFilter) (*dataone.ObjectList, error) {
	p := v.principal(c)
	own := p.nodes()
	ofKind := func(r *row) bool { // may look only at what the census keeps
		return (f.FormatID == "" || r.Info.FormatID == f.FormatID) && (f.Authority == "" || r.Authority == f.Authority) &&
			(f.Holder == "" || r.Authority == f.Holder || slices.Contains(r.Holders, f.Holder)) &&
			(p.Role == Administrator || slices.Contains(own, r.Authority) || slices.ContainsFunc(r.Readers, func(s string) bool { return slices.Contains(p.subjects, s) }))
	}
	match := func(r *row) bool {
		return f.covers(r.Info.DateSysMetadataModified, r.Info.DateSysMetadataModified) && ofKind(r)
	}
	var rows []row
	var total int
	if f.Identifier != "" {
		rows = slices.DeleteFunc(v.rowsNamed(f.Identifier), func(r row) bool { return !match(&r) })
		rows, total = cut(rows, f.Page), len(rows)
	} else {
		var err error
		query, count := p.sight().str(f.FormatID).str(f.Authority).str(f.Holder), func(bucket int64) int { return v.countMatches(bucket, ofKind) }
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
		rows = append(rows, rowOf(o))
	}
	return rows
}
