package publish

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Selection says which of a folder's files to take.
type Selection struct {
	Hidden bool
	// Exclude has shell patterns. One with a slash is for the path within the folder, and any other for a name.
	Exclude []string

	// inherited are further patterns, from an earlier version.
	inherited []string
	// published has the paths, and their folders, that are taken even if hidden, as sameAs gives them.
	published map[string]bool
}

// scanning is one pass over the paths that were given.
type scanning struct {
	Selection
	remark func(string)
	files  []*File
	used   map[string]bool // patterns
	// root is the folder that is being read, without links in its path.
	root string
}

// Scan lists a file, or the files under a folder, and remarks on each thing that it leaves out.
// Several paths are taken as the entries of one folder.
func (sel Selection) Scan(paths []string, remark func(string)) ([]*File, error) {
	s := &scanning{Selection: sel, remark: remark, used: map[string]bool{}}
	for _, pattern := range sel.Exclude {
		if _, err := path.Match(pattern, ""); err != nil {
			return nil, dataone.InvalidRequest.Errorf("--exclude %q is no pattern; write one such as '*.tmp' or 'raw/scans'", pattern)
		}
	}
	named := map[string]string{}
	for _, root := range paths {
		whole, err := filepath.Abs(root)
		if err != nil {
			return nil, err
		}
		var name string
		if len(paths) > 1 {
			name = filepath.Base(whole)
		}
		if other := named[name]; other == whole {
			continue
		} else if other != "" {
			return nil, dataone.InvalidRequest.Errorf("%s and %s have the same name; give the folder that holds both, or one at a time", other, whole)
		}
		named[name] = whole
		if err := s.add(root, name); err != nil {
			return nil, err
		}
	}
	for _, pattern := range sel.Exclude {
		if !s.used[pattern] {
			remark(fmt.Sprintf("--exclude %q matches nothing.", pattern))
		}
	}
	if len(s.files) == 0 {
		return nil, fmt.Errorf("%s has no files to publish", strings.Join(paths, ", "))
	}
	return s.files, nil
}

func (s *scanning) add(root, name string) error {
	info, err := os.Stat(root)
	switch {
	case err != nil:
		return err
	case name != "" && s.excludes(name):
		s.leave(root, "excluded")
	case info.Mode().IsRegular():
		s.files = append(s.files, scanned(root, name, info))
	case info.IsDir():
		s.root = realPath(root)
		return s.addFolder(root, name)
	default:
		return fmt.Errorf("%s is neither a file nor a folder; save the data to a file first", root)
	}
	return nil
}

func (s *scanning) addFolder(folder, relative string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	if len(entries) == 0 && relative != "" {
		s.leave(folder, "an empty folder")
	}
	for _, entry := range entries {
		if err := s.addEntry(filepath.Join(folder, entry.Name()), path.Join(relative, entry.Name()), entry); err != nil {
			return err
		}
	}
	return nil
}

func (s *scanning) addEntry(where, relative string, entry fs.DirEntry) error {
	info, err := os.Stat(where)
	whyLeftOut := dataset.WhyLeftOut(entry.Name())
	switch {
	case entry.Name() == MemoryName:
	case s.excludes(relative) && len(s.inherited) > 0:
		s.leave(where, "excluded, now or earlier; --forget-excludes drops the earlier patterns")
	case s.excludes(relative):
		s.leave(where, "excluded")
	case whyLeftOut != "" && !s.takesHidden(relative):
		s.leave(where, whyLeftOut+"; --hidden takes it")
	case entry.IsDir():
		return s.addFolder(where, relative)
	case err != nil && entry.Type() == fs.ModeSymlink:
		s.leave(where, "a link to nothing")
	case err != nil:
		return err
	case info.IsDir():
		s.leave(where, "a link to a folder; copy the folder here to take it")
	case !info.Mode().IsRegular():
		s.leave(where, "neither a file nor a folder")
	default:
		s.files = append(s.files, scanned(where, relative, info))
		if entry.Type() == fs.ModeSymlink {
			s.remarkOnLink(where)
		}
	}
	return nil
}

func (s *scanning) takesHidden(relative string) bool {
	return s.Hidden || s.published[sameAs(relative)]
}

func (s *scanning) remarkOnLink(where string) {
	target := realPath(where)
	if within, err := filepath.Rel(s.root, target); err != nil || !filepath.IsLocal(within) {
		s.remark(fmt.Sprintf("Taking %s (a link to %s, outside the folder).", where, target))
	}
}

// realPath returns where a file really is, or "" if it has just gone, which reading it will report.
func realPath(where string) string {
	whole, _ := filepath.Abs(where)
	actual, _ := filepath.EvalSymlinks(whole)
	return actual
}

func (s *scanning) leave(where, why string) {
	s.remark(fmt.Sprintf("Leaving out %s (%s).", where, why))
}

func (sel Selection) patterns() []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(sel.Exclude, sel.inherited))))
}

func excludesOf(resourceMap *dataone.SystemMetadata) (patterns []string) {
	for _, p := range cmp.Or(resourceMap.MediaType, new(dataone.MediaType)).Properties {
		if p.Name == dataset.ExcludeProperty {
			patterns = append(patterns, p.Value)
		}
	}
	return patterns
}

func (s *scanning) excludes(relative string) (excluded bool) {
	for _, pattern := range slices.Concat(s.Exclude, s.inherited) {
		if dataset.Names(pattern, relative) {
			s.used[pattern], excluded = true, true
		}
	}
	return excluded
}
