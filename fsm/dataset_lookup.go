package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Located is the version that an identifier names.
type Located struct {
	Dataset *Dataset
	Number  int
	// DatasetVersion has as its Files those of the map that was named, if one was.
	DatasetVersion
}

// Locate returns the version of which an object is the metadata or a map. Metadata means its first files.
func (v *View) Locate(o *Object) (at Located, found bool) {
	d := v.DatasetOf(o)
	if d == nil {
		return at, false
	}
	at = Located{d, o.Membership.Version, v.Version(d, o.Membership.Version)}
	if i := slices.IndexFunc(at.Others, func(l FileList) bool { return l.Map == o.Meta.Identifier }); i >= 0 {
		at.Files = at.Others[i]
	}
	return at, true
}

// LookupVersion is Lookup to read, where a dataset's series leads to the newest version that stands.
func (v *View) LookupVersion(c Caller, id string) (*Object, error) {
	o, _ := v.Find(id)
	d := v.DatasetOf(o)
	if d == nil || o.Meta.Identifier == id || o.IsMap() {
		return v.Lookup(c, id, dataone.Read)
	}
	row := v.Version(d, v.NewestStanding(d))
	if standing := v.Object(row.Metadata); standing == nil || standing.Meta.SeriesID != id {
		return v.Lookup(c, id, dataone.Read)
	}
	if v.registry.settings.Curated && v.isUnapproved(v.Object(row.ID())) {
		if metadata, shown := v.ShownTo(c, d); metadata != nil && metadata.Meta.SeriesID == id {
			return v.Object(shown), nil
		}
	}
	for _, pid := range []string{row.ID(), row.Metadata} {
		if o, err := v.Lookup(c, pid, dataone.Read); err == nil || IsAwaiting(err) {
			return o, err
		}
	}
	return v.Lookup(c, id, dataone.Read)
}

// ShownTo returns the metadata and the identifier of the last standing version that a caller may read, if there is one.
func (v *View) ShownTo(c Caller, d *Dataset) (metadata *Object, id string) {
	v.lastVersion(d, func(row DatasetVersion) bool {
		o, closed := v.Lookup(c, row.Metadata, dataone.Read)
		if closed == nil && row.ByMap {
			_, closed = v.Lookup(c, row.ID(), dataone.Read)
		}
		if closed == nil && v.WithdrawalOf(d, row) == nil {
			metadata, id = o, row.ID()
		}
		return metadata != nil
	})
	return metadata, id
}
