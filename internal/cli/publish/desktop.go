package publish

import (
	"fmt"
	"maps"
	"path"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// This file deals with what desktops do to a folder, and with what they cannot take back.

// sameAs returns what a path has in common with its other spellings, and with the name that it is published under.
func sameAs(relative string) string { return norm.NFC.String(dataset.Clean(relative)) }

// knownPaths returns those of the last version, and then those that the folder remembers.
func (p *Plan) knownPaths() (paths []string) {
	if p.last == nil {
		return nil
	}
	for _, old := range p.last.Placed {
		paths = append(paths, old.Local)
	}
	for _, lacking := range p.last.Lacking {
		paths = append(paths, lacking.Path)
	}
	if p.memory != nil {
		paths = append(paths, slices.Sorted(maps.Keys(p.memory.Files))...)
	}
	return paths
}

// keepSpellings gives files and folders the names that the dataset has for them. On its way through macOS
// the é in a name may become an e and an accent, or the other way round, which is no change.
func (p *Plan) keepSpellings() {
	isKnown, spellings := map[string]bool{}, map[string]string{}
	for _, known := range slices.Backward(p.knownPaths()) {
		isKnown[known] = true
		for ; path.Dir(known) != known; known = path.Dir(known) {
			spellings[norm.NFC.String(known)] = known
		}
	}
	isTaken := map[string]bool{}
	for _, file := range p.files {
		isTaken[file.Relative] = true
	}
	for _, file := range p.files {
		if isKnown[file.Relative] {
			continue
		}
		if name := respell(file.Relative, spellings); !isTaken[name] {
			file.Relative, isTaken[name] = name, true
		}
	}
}

// respell replaces the longest beginning of a path that has a known spelling.
func respell(relative string, spellings map[string]string) string {
	for start := relative; path.Dir(start) != start; start = path.Dir(start) {
		if known, found := spellings[norm.NFC.String(start)]; found {
			return known + relative[len(start):]
		}
	}
	return relative
}

// remarkOnZipNames names the files that get other names in a zip.
func (f Federation) remarkOnZipNames(files []*File) {
	var renamed []string
	names := dataset.Namer{Folding: true, Portable: true}
	for _, portable := range []bool{true, false} { // which is the order that a zip has
		for _, file := range files {
			if dataset.IsPortable(file.Relative) != portable {
				continue
			}
			if name := names.Name(file.Relative); name != file.Relative {
				renamed = append(renamed, fmt.Sprintf("%q as %q", file.Relative, name))
			}
		}
	}
	if len(renamed) > 0 {
		f.Remark("Windows cannot have some of these names, so the dataset keeps them but its zip has " + fewNames(renamed) + ".")
	}
}
