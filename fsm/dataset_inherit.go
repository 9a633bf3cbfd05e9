package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// A new file is no more open than the files that it follows.

// policyAfter returns the policy of a new file in a version. It is no more open than the file that it replaces, if any.
func policyAfter(version *dataone.SystemMetadata, earlier *Object) *dataone.AccessPolicy {
	switch {
	case earlier == nil || earlier.Deleted:
		return version.AccessPolicy
	case access.IsLessOpen(earlier.AsShared(), version):
		return withinEmbargo(access.Narrower(version, earlier.AsShared()), earlier)
	}
	return withinEmbargo(version.AccessPolicy, earlier)
}

// isNamed reports whether a right is that of a person or a group, and not of a class of callers.
func isNamed(r access.Right) bool { return !dataone.IsSymbolic(r.Subject) }

// withinEmbargo leaves out of a policy those who will read a file only as members of the public, when its embargo ends.
func withinEmbargo(policy *dataone.AccessPolicy, o *Object) *dataone.AccessPolicy {
	if o.Held().Embargo == 0 || access.Alike(policy, o.Held().Shared) {
		return policy
	}
	return withinNamed(policy, o.Held().Shared)
}

// withinNamed leaves out of a policy the people and groups that a limit does not name.
func withinNamed(policy, limit *dataone.AccessPolicy) *dataone.AccessPolicy {
	return access.Edit{Revoke: lostWithout(access.Keep(policy, isNamed), access.Keep(limit, isNamed))}.ApplyTo(policy)
}

// neighbours remembers what the files of a list have in common.
type neighbours struct {
	list   int
	common *dataone.AccessPolicy
	known  bool
}

// policyOfAdded returns the policy of a file that is added to a list. It is no more open than the files there
// that are not restricted, since a client may have opened the metadata alone.
func (n *neighbours) policyOfAdded(v *View, d *Dataset, list int, version *dataone.SystemMetadata) *dataone.AccessPolicy {
	if n.known && n.list == list {
		return n.common
	}
	*n = neighbours{list: list, common: version.AccessPolicy, known: true}
	var last *dataone.AccessPolicy
	for _, e := range v.Files(d, list) {
		o := v.Object(e.ID)
		if o == nil || o.Deleted || o.Decided().Restricted || o.Place().Arriving || !o.IsFileOf(d) {
			continue
		}
		if shared := o.Held().Shared; last == nil || !access.Alike(shared, last) {
			n.common, last = withinEmbargo(access.Within(n.common, shared), o), shared
		}
	}
	return n.common
}

// closedTwins are a dataset's closed files, by what a new file may have in common with one.
type closedTwins struct {
	byBytes, byPath map[string]*Object
}

func bytesOf(m *dataone.SystemMetadata) string {
	return pinned.Lower(m.Checksum.Algorithm + " " + m.Checksum.Value)
}

func (v *View) closedTwinsIn(d *Dataset) *closedTwins {
	twins := &closedTwins{byBytes: map[string]*Object{}, byPath: map[string]*Object{}}
	for _, k := range v.firstKeys(filesIn(d.Number, closedFiles), nil, -1) {
		o := v.Object(k.text())
		if known := twins.byBytes[bytesOf(&o.Meta)]; (o.Meta.Size > 0 || o.isOnlyRemembered()) && !known.Decided().Restricted {
			twins.byBytes[bytesOf(&o.Meta)] = o
		}
		if !o.Decided().Restricted {
			continue
		}
		row, _ := v.fileRow(d, k.text())
		for _, s := range row.Spans {
			twins.byPath[cmp.Or(s.Path, o.Meta.FileName)] = o
		}
	}
	delete(twins.byPath, "")
	return twins
}

// inherit restricts a new file that takes a closed one's place, or has its bytes. Earlier is the file that it replaces, if any.
func (c *closedTwins) inherit(o *Object, path string, earlier *Object) {
	shared := o.Held().Shared
	twin := c.byBytes[bytesOf(&o.Meta)]
	if earlier == nil && twin == nil {
		twin = c.byPath[cmp.Or(path, o.Meta.FileName)]
	}
	switch {
	case twin != nil && twin.Decided().Restricted:
		o.restrict(access.Within(access.Managers(shared), twin.Held().Shared))
	case twin != nil:
		o.restrict(access.Managers(shared))
	case earlier.Decided().Restricted:
		o.restrict(access.Within(shared, earlier.Held().Shared))
	}
}

// isOnlyRemembered reports whether an object came and went since a backup, so that little but its checksum is known.
func (o *Object) isOnlyRemembered() bool { return o.Deleted && o.Meta.FormatID == "" }
