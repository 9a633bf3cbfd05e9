package datasets

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Tree is the files of one version by their paths, for one caller. Each has a path of its own, which is safe to write to.
type Tree struct {
	s         *Service
	caller    fsm.Caller
	versionID string
	// members is shared, and in the order of the paths' bytes.
	members []member
	// key names that list, if it never changes.
	key string
	// metadata is the version's, which is among the members. It may be nil.
	metadata *dataone.SystemMetadata
}

// TreeOf returns the tree of science metadata or a map, which the caller has just looked up.
func (s *Service) TreeOf(ctx context.Context, caller fsm.Caller, named *fsm.Object) (*Tree, error) {
	var d dataset.Dataset
	metadata, resourceMap, err := s.parts(ctx, caller, named, &d)
	if err != nil {
		return nil, err
	}
	t := &Tree{s: s, caller: caller, versionID: named.Meta.Identifier}
	if metadata != nil {
		t.metadata = &metadata.Meta
	}
	switch {
	case resourceMap == nil && d.Unlisted != "" && d.Unlisted != closedMap:
		return nil, dataone.Unavailable("%s", d.Unlisted)
	case resourceMap == nil && d.Unlisted == closedMap:
		return nil, dataone.NotAuthorized.Errorf(closedMap).About(t.versionID)
	case resourceMap == nil:
		t.members, _, err = s.nameMembers(ctx, []member{{id: metadata.Meta.Identifier}})
		return t, err
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		if at, isRecorded := v.Locate(v.Object(t.versionID)); isRecorded && at.Files == v.Version(at.Dataset, at.Number).Files {
			t.versionID = at.ID()
		}
		_, err := v.Lookup(caller, resourceMap.Meta.Identifier, dataone.Read)
		return err
	})
	if err == nil {
		t.members, t.key, err = s.namedMembersOf(ctx, resourceMap)
	}
	return t, err
}

// namedMembersOf also returns the key under which the list is remembered, if it is lasting.
func (s *Service) namedMembersOf(ctx context.Context, resourceMap *fsm.Object) ([]member, string, error) {
	key := keyOf(&resourceMap.Meta) + " by path"
	if named, known := s.recall(key); known {
		return named, key, nil
	}
	members, err := s.membersOf(ctx, resourceMap)
	if err != nil {
		return nil, "", err
	}
	named, isLasting, err := s.nameMembers(ctx, members)
	if !isLasting || err != nil {
		return named, "", err
	}
	s.remember(key, named)
	return named, key, nil
}

// nameMembers gives a member that its map gives no path the name in its system metadata. That can
// change, so only a list without such members is lasting.
func (s *Service) nameMembers(ctx context.Context, members []member) (named []member, isLasting bool, err error) {
	named, isLasting = slices.Clone(members), true
	err = s.scan(ctx, func(v *fsm.View) error {
		for i, m := range named {
			if m.path != "" {
				continue
			}
			isLasting, named[i].path = false, dataset.NameFor(m.id, "")
			if o, _ := v.Find(m.id); o != nil {
				format, _ := v.Format(o.Meta.FormatID)
				named[i].path = cmp.Or(dataset.PathOf(&o.Meta), dataset.NameFor(o.Meta.Identifier, format.Extension))
				named[i].namesItself = true
			}
		}
		return nil
	})
	var names dataset.Namer
	for _, isDescription := range []bool{false, true} { // a file keeps its name against the metadata, as in a fetched folder
		for i, m := range named {
			if m.documents == isDescription {
				named[i].path = names.Name(m.path)
			}
		}
	}
	slices.SortFunc(named, func(a, b member) int { return strings.Compare(a.path, b.path) })
	return named, isLasting, err
}

// from returns the members whose paths are not less than one.
func (t *Tree) from(path string) []member {
	i, _ := slices.BinarySearchFunc(t.members, path, func(m member, path string) int { return strings.Compare(m.path, path) })
	return t.members[i:]
}

// under returns the members in a folder, whose path is empty or ends in a slash.
func (t *Tree) under(folder string) []member {
	rest := t.from(folder)
	if folder == "" {
		return rest
	}
	const afterSlash = "0"
	return rest[:len(rest)-len(t.from(strings.TrimSuffix(folder, "/")+afterSlash))]
}

// isNamedTo reports whether the caller may know a member's path. One from system metadata is as private as that.
func (l *listing) isNamedTo(m member) bool { return !m.namesItself || l.isReadable(m.id) }

// Count returns how many files lie anywhere under a folder.
func (t *Tree) Count(folder string) int { return len(t.under(folder)) }

// Find returns the file at a path if the caller may read it. Otherwise it says whether the path is a folder's, or why it is refused.
func (t *Tree) Find(ctx context.Context, path string) (file *fsm.Object, isFolder bool, err error) {
	err = t.s.scan(ctx, func(v *fsm.View) (err error) {
		l := &listing{View: v, caller: t.caller}
		if rest := t.from(path); len(rest) > 0 && rest[0].path == path && l.isNamedTo(rest[0]) {
			file, err = LookupFile(v, t.caller, rest[0].id)
			return err
		}
		if isFolder = slices.ContainsFunc(t.under(path+"/"), l.isNamedTo); isFolder {
			return nil
		}
		return cmp.Or(l.waiting, t.errNothingAt(path))
	})
	if err != nil {
		return nil, false, err
	}
	return file, isFolder, nil
}

func (t *Tree) errNothingAt(path string) error {
	return dataone.NotFound.Errorf("this version has nothing at the path %.300q", path).About(t.versionID)
}

// List returns what lies directly in a folder.
func (t *Tree) List(ctx context.Context, path string) (dataset.Folder, error) {
	folder := dataset.Folder{VersionID: t.versionID, Path: path, Entries: []dataset.FolderEntry{}}
	var files []dataset.FolderEntry
	err := t.s.scan(ctx, func(v *fsm.View) error {
		l := &listing{View: v, caller: t.caller}
		for rest := t.under(path); len(rest) > 0; {
			name, _, isInner := strings.Cut(rest[0].path[len(path):], "/")
			inside := rest[:1]
			if isInner {
				inside = t.under(path + name + "/")
			}
			switch rest = rest[len(inside):]; {
			case !slices.ContainsFunc(inside, l.isNamedTo):
			case isInner:
				folder.Entries = append(folder.Entries, dataset.FolderEntry{Name: name + "/"})
			default:
				files = append(files, l.entry(name, inside[0].id))
			}
		}
		return l.waiting
	})
	if err == nil && path != "" && len(folder.Entries)+len(files) == 0 {
		return folder, t.errNothingAt(path)
	}
	byName := func(a, b dataset.FolderEntry) int { return dataset.CompareNaturally(a.Name, b.Name) }
	slices.SortFunc(folder.Entries, byName)
	slices.SortFunc(files, byName)
	folder.Entries = append(folder.Entries, files...)
	return folder, err
}

func (l *listing) entry(name, id string) dataset.FolderEntry {
	o, state := l.find(id)
	if o != nil && MayNameAuthors(l.View, l.caller, &o.Meta) {
		o, state = nil, dataset.Closed
	}
	entry := dataset.FolderEntry{Name: name, ID: id, State: state}
	if o != nil {
		entry.Size, entry.Checksum, entry.Uploaded = new(o.Meta.Size), new(o.Meta.Checksum), o.Meta.DateUploaded
	}
	return entry
}
