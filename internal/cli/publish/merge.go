package publish

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// A folder that remembers its version publishes only what was changed in it since. For every
// other path the next version has what the last one has, whoever put that there.

// merging compares a folder with what it remembers, and that with the last version.
type merging struct {
	*Plan
	mine   map[string]*File
	theirs map[string]dataset.File
	// outdated are the folder's files that others have changed or removed.
	outdated map[*File]bool
	clashes  []string
	// kept has the paths of the changes by others that the folder lacks, and closed the clashes with files that cannot be fetched.
	kept, closed []string
}

// merge settles which of the folder's files count, and which of the last version's are carried over
// without them. It reports whether the folder's document, if it has one, counts.
func (f Federation) merge(p *Plan) (documentCounts bool, err error) {
	if p.last == nil {
		return true, nil
	}
	m := &merging{Plan: p, mine: map[string]*File{}, theirs: map[string]dataset.File{}, outdated: map[*File]bool{}}
	for _, file := range p.files {
		m.mine[file.Relative] = file
	}
	for _, old := range p.lastFiles() {
		m.theirs[old.Local] = old.File
	}
	for _, lacking := range p.last.Lacking {
		if _, taken := m.theirs[lacking.Path]; lacking.State == dataset.Closed && (taken || lacking.Path == "") {
			p.carried = append(p.carried, Placed{File: lacking})
		} else if lacking.State == dataset.Closed {
			m.theirs[lacking.Path] = lacking
		}
	}
	if p.memory != nil && p.memory.Older && p.order.Details.IsEmpty() && m.isUntouched() {
		f.Remark(fmt.Sprintf("The folder is version %d unchanged, so the dataset goes back to that.", p.memory.Version))
		for path, file := range m.mine {
			if p.memory.Files[path].Stray {
				m.outdated[file] = true
				delete(m.mine, path)
			}
		}
		p.memory = nil
	}
	paths := slices.Concat(slices.Collect(maps.Keys(m.mine)), slices.Collect(maps.Keys(m.theirs)))
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		m.mergePath(path)
	}
	documentCounts = m.mergeDocument()
	if len(m.clashes) > 0 && !p.order.Force {
		return false, m.refusal()
	}
	p.files = slices.DeleteFunc(p.files, func(file *File) bool { return m.outdated[file] })
	if err := m.checkFolders(); err != nil {
		return false, err
	}
	if len(m.kept) > 0 && p.order.Folder != "" {
		f.Remark("The dataset keeps what was changed or removed elsewhere, and differs from the folder in " + fewNames(m.kept) + ".")
	}
	return documentCounts, nil
}

func (m *merging) isUntouched() bool {
	isChanged := func(file *File) bool { return m.isChangedHere(file.Relative) }
	return len(m.files) == len(m.memory.Files) && !slices.ContainsFunc(m.files, isChanged) && !m.isDocumentChangedHere()
}

func (m *merging) isChangedHere(path string) bool {
	was, had := m.memory.Files[path]
	local := m.mine[path]
	return had != (local != nil) || had && !was.isIn(local)
}

func (m *merging) isDocumentChangedHere() bool {
	return m.document != nil && (m.memory.Metadata == nil || !m.memory.Metadata.isIn(m.document))
}

func (m *merging) mergePath(path string) {
	local := m.mine[path]
	other, isListed := m.theirs[path]
	isClosed := other.State == dataset.Closed
	switch {
	case local != nil && other.Meta != nil && local.holds(other.Meta):
	case local == nil && (isClosed || m.order.Folder == ""):
		m.carried = append(m.carried, Placed{other, path})
	case m.memory == nil:
	case !m.isChangedHere(path):
		if m.outdated[local] = true; isListed {
			m.carried = append(m.carried, Placed{other, path})
		}
		if was := m.memory.Files[path]; isClosed && was.is(other) {
			local.Identifier = was.ID
		} else {
			m.kept = append(m.kept, path)
		}
	default:
		if was, had := m.memory.Files[path]; had != isListed && !m.wasDeleted(was) || had && isListed && !was.is(other) {
			m.clashes = append(m.clashes, path)
			if isClosed {
				m.closed = append(m.closed, path)
			}
		}
	}
}

// wasDeleted reports whether the last version lacks a file only because an administrator destroyed it.
func (m *merging) wasDeleted(was remembered) bool {
	return slices.ContainsFunc(m.last.Lacking, func(file dataset.File) bool { return file.ID == was.ID })
}

func (m *merging) mergeDocument() (counts bool) {
	last := m.last.Metadata
	switch {
	case m.memory == nil || m.document == nil || m.document.holds(last.Meta):
		return true
	case !m.isDocumentChangedHere():
		m.kept = append(m.kept, m.document.givenName())
		return false
	case m.memory.Metadata == nil && m.memory.VersionID == m.last.VersionID:
	case m.memory.Metadata == nil || !m.memory.Metadata.is(*last):
		m.clashes = append(m.clashes, m.document.givenName())
	}
	return true
}

// checkFolders refuses a file whose path is a folder on the other side.
func (m *merging) checkFolders() error {
	var names dataset.Namer
	for _, file := range m.files {
		names.Name(file.Relative)
	}
	for _, old := range m.carried {
		if old.Meta != nil && names.Name(old.Local) != old.Local {
			return dataone.VersionMismatch.Errorf("nothing was published: the dataset now has %s, and the folder has a file "+
				"where that needs a folder, or the other way round; rename yours", old.Local)
		}
	}
	return nil
}

func (m *merging) refusal() error {
	if len(m.closed) > 0 {
		return dataone.VersionMismatch.Errorf("nothing was published: the dataset has other files, which are closed to you, at %s; "+
			"rename yours, or ask its owner before you replace them with --force", fewNames(m.closed))
	}
	return dataone.VersionMismatch.Errorf("nothing was published: since this folder had them, these were changed both here and in the dataset, "+
		"which is now at version %d: %s. Fetch that into another folder with `cairn dataset get %s --output DIR`, and bring "+
		"its changes into your files; then publish with --force, which keeps yours", m.last.Version, fewNames(m.clashes), m.Identifier)
}

// listed returns the version's files for the CN.
func (p *Plan) listed() (files []dataset.Listed) {
	var names dataset.Namer
	files = []dataset.Listed{}
	for _, file := range p.files {
		files = append(files, dataset.Listed{ID: file.Identifier, Path: names.Name(file.Relative)})
	}
	for _, old := range p.carried {
		file := dataset.Listed{ID: old.ID, Path: cmp.Or(old.Local, old.Path)}
		if old.Meta != nil {
			file.ID = old.Meta.Identifier
		}
		if file.Path != "" {
			file.Path = names.Name(file.Path)
		}
		files = append(files, file)
	}
	return files
}
