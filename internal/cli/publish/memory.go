package publish

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// MemoryName is the file in which a folder remembers what it had when it was last fetched or published.
const MemoryName = dataset.MemoryName

// memory is that for one dataset.
type memory struct {
	Identifier string `json:"identifier"`
	Version    int    `json:"version"`
	VersionID  string `json:"versionIdentifier"`
	// Older is set if a newer version existed when this one was fetched.
	Older bool `json:"older,omitempty"`
	// Metadata is nil if the folder had no document.
	Metadata     *remembered           `json:"metadata,omitempty"`
	MetadataPath string                `json:"metadataPath,omitempty"`
	Files        map[string]remembered `json:"files"`
}

// remembered is one file's bytes, and the object that had them, unless the file was out of date.
type remembered struct {
	ID       string           `json:"id,omitempty"`
	Size     int64            `json:"size"`
	Checksum dataone.Checksum `json:"checksum"`
	// Stray is set if the version that was fetched lacks the file.
	Stray bool `json:"stray,omitempty"`
}

func rememberedAs(m *dataone.SystemMetadata) remembered {
	return remembered{ID: m.Identifier, Size: m.Size, Checksum: m.Checksum}
}

// rebase is for a memory of a version that is gone. Whatever the folder had of that then counts as a change to the last one.
func (m *memory) rebase(last *Contents) {
	had := maps.Clone(m.Files)
	maps.DeleteFunc(m.Files, func(_ string, file remembered) bool { return file.ID != "" })
	for _, p := range last.files() {
		if had[p.Local].ID != "" {
			m.Files[p.Local] = rememberedAs(p.Meta)
		}
	}
	if m.Metadata != nil && m.Metadata.ID != "" {
		m.Metadata = new(rememberedAs(last.Metadata.Meta))
	}
}

func (r remembered) isIn(file *File) bool {
	return file.holds(&dataone.SystemMetadata{Size: r.Size, Checksum: r.Checksum})
}

func (r remembered) is(file dataset.File) bool {
	return r.ID == file.ID || file.Meta != nil && r.Checksum.Equal(file.Meta.Checksum)
}

func (m *memory) isOf(d *dataset.Dataset) bool {
	isIt := func(v dataset.Version) bool { return v.Identifier == m.VersionID }
	return m.Identifier == d.Identifier || slices.ContainsFunc(d.Versions, isIt)
}

// readMemories returns one for each dataset that a folder has been.
func readMemories(folder string) (all []*memory, err error) {
	path := filepath.Join(folder, MemoryName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &all)
	}
	if err != nil {
		return nil, fmt.Errorf("%s cannot be read: %w; remove it to have the folder taken as the whole of the next version", path, err)
	}
	return slices.DeleteFunc(all, func(m *memory) bool { return m == nil }), nil
}

// memoryOf returns what a folder remembers of a dataset, or nil.
func memoryOf(folder string, d *dataset.Dataset) (*memory, error) {
	all, err := readMemories(folder)
	if i := slices.IndexFunc(all, func(m *memory) bool { return m.isOf(d) }); i >= 0 {
		return all[i], nil
	}
	return nil, err
}

// remember replaces what a folder remembers of a dataset. The work is done even if that fails.
func (f Federation) remember(folder string, d *dataset.Dataset, m *memory) {
	all, _ := readMemories(folder) // what cannot be read is replaced
	all = slices.DeleteFunc(all, func(old *memory) bool { return old.Identifier == m.Identifier || d != nil && old.isOf(d) })
	text, err := json.Marshal(append(all, m))
	if err == nil {
		err = writeMemory(filepath.Join(folder, MemoryName), text)
	}
	if err != nil {
		f.Remark(fmt.Sprintf("Warning: the folder cannot remember its version, so publishing it would undo what others change meanwhile: %v.", err))
	}
}

// writeMemory lets a co-author who shares the folder read the file.
func writeMemory(path string, text []byte) error {
	if err := disk.WriteFile(path, text); err != nil {
		return err
	}
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	return os.Chmod(path, folder.Mode().Perm()&0o666)
}

// rememberFetched keeps what the folder remembers of files that the version lacks, or that are closed,
// so that one which is still there does not come back as an addition.
func (f Federation) rememberFetched(c *Contents, folder string, failed []*Download) {
	if c.Metadata == nil {
		return
	}
	m := &memory{Identifier: c.Identifier, Version: c.Version, VersionID: c.VersionID, Older: c.Newer() != nil, Files: map[string]remembered{}}
	if earlier, _ := memoryOf(folder, c.Dataset); earlier != nil {
		for path, file := range earlier.Files {
			if _, err := os.Lstat(filepath.Join(folder, path)); err == nil {
				file.Stray = true
				m.Files[path] = file
			}
		}
	}
	lacks := map[string]bool{} // what did not arrive must not count as removed
	for _, d := range failed {
		lacks[d.Meta.Identifier] = true
	}
	for _, p := range c.files() {
		if !lacks[p.Meta.Identifier] {
			m.Files[p.Local] = rememberedAs(p.Meta)
		}
	}
	document := c.Placed[len(c.Placed)-1]
	m.Metadata, m.MetadataPath = new(rememberedAs(document.Meta)), document.Local
	f.remember(folder, c.Dataset, m)
}

// rememberPublished records the folder as it is, which may lack what others have changed.
func (f Federation) rememberPublished(p *Plan) {
	if p.order.Folder == "" {
		return
	}
	m := &memory{Identifier: p.Identifier, Version: p.Version, VersionID: p.VersionID, Files: map[string]remembered{}}
	for _, file := range p.scanned {
		if file != p.document {
			m.Files[file.Relative] = remembered{ID: file.Identifier, Size: file.Size, Checksum: file.Checksum}
		}
	}
	if document := p.document; document != nil {
		m.Metadata, m.MetadataPath = &remembered{Size: document.Size, Checksum: document.Checksum}, document.Relative
		if document == p.metadata {
			m.Metadata.ID = document.Identifier
		}
	}
	var last *dataset.Dataset
	if p.last != nil {
		last = p.last.Dataset
	}
	f.remember(p.order.Folder, last, m)
}
