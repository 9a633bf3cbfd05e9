package publish

import (
	"bytes"
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// A restricted file that is both renamed and edited has neither its path nor its bytes left, so the
// CNs see one file go and another come. Only this command has the two at hand to compare.

// checkRenamedRestricted refuses to share an added file that looks like a restricted one which the version drops.
func (f Federation) checkRenamedRestricted(ctx context.Context, p *Plan) error {
	added, dropped := p.addedUnrestricted(), p.droppedRestricted()
	if p.order.Force || len(added) == 0 || len(dropped) == 0 {
		return nil
	}
	var earlier likeness
	for _, old := range dropped {
		earlier.add(old.Local, f.beginningOf(ctx, old.File))
	}
	for _, file := range added {
		var beginning []byte
		err := file.read(func(content *io.SectionReader) (err error) {
			beginning, err = io.ReadAll(io.LimitReader(content, comparedBytes))
			return err
		})
		if err != nil {
			return file.blame(err)
		}
		if old := earlier.find(file.Relative, beginning); old != "" {
			return dataone.VersionMismatch.Errorf("nothing was published: %s may be the restricted %s under a new name; "+
				"add --restrict %[1]s to keep it closed, or --force to share it with the rest", file.Relative, old)
		}
	}
	return nil
}

func (p *Plan) pathsThatWere(kind string) map[string]bool {
	paths := map[string]bool{}
	for _, c := range p.Changes {
		paths[c.Path] = paths[c.Path] || c.Kind == kind
	}
	return paths
}

func (p *Plan) droppedRestricted() []Placed {
	removed := p.pathsThatWere("removed")
	return slices.DeleteFunc(slices.Clone(p.lastFiles()), func(old Placed) bool { return !old.Restricted || !removed[old.Local] })
}

// addedUnrestricted leaves out the files that the CNs will restrict, by a pattern or by their bytes.
func (p *Plan) addedUnrestricted() []*File {
	if p.last == nil {
		return nil
	}
	added, patterns := p.pathsThatWere("added"), slices.Concat(p.order.Restrict, p.last.Restrictions)
	closedBytes := map[dataone.Checksum]bool{}
	for _, old := range p.droppedRestricted() {
		closedBytes[old.Meta.Checksum] = true
	}
	return slices.DeleteFunc(slices.Clone(p.files), func(file *File) bool {
		covers := func(pattern string) bool { return dataset.Covers(pattern, file.Relative) }
		return !added[file.Relative] || closedBytes[file.Checksum] || slices.ContainsFunc(patterns, covers)
	})
}

// beginningOf returns nil if no node gives the file.
func (f Federation) beginningOf(ctx context.Context, file dataset.File) []byte {
	for _, at := range foundAs(file).Locations {
		content, err := f.open(ctx, file.Meta, at, 0)
		if err != nil {
			continue
		}
		beginning, err := io.ReadAll(io.LimitReader(content, comparedBytes))
		if errors.Join(err, content.Close()) == nil {
			return beginning
		}
	}
	return nil
}

// comparedBytes is how much of each file is compared.
const comparedBytes = 64 << 10

// likeness finds which of some earlier files a new one may have been made from. Texts are alike if the shorter
// has most of its lines in the other. Any other bytes may all change with a small edit, so there the extension decides.
type likeness struct {
	// pathsByLine has the texts that have each line, and lineCounts how many lines each text has.
	pathsByLine map[string][]string
	lineCounts  map[string]int
	// pathByExtension has the files that are no text, or that could not be read.
	pathByExtension map[string]string
}

func (l *likeness) add(name string, beginning []byte) {
	if l.lineCounts == nil {
		*l = likeness{map[string][]string{}, map[string]int{}, map[string]string{}}
	}
	if beginning == nil || bytes.IndexByte(beginning, 0) >= 0 {
		l.pathByExtension[strings.ToLower(path.Ext(name))] = name
		return
	}
	for line := range linesOf(beginning) {
		l.pathsByLine[line] = append(l.pathsByLine[line], name)
		l.lineCounts[name]++
	}
}

func (l *likeness) find(name string, beginning []byte) (earlier string) {
	lines, shared := linesOf(beginning), map[string]int{}
	for line := range lines {
		for _, other := range l.pathsByLine[line] {
			if shared[other]++; 2*shared[other] > min(len(lines), l.lineCounts[other]) {
				return other
			}
		}
	}
	return l.pathByExtension[strings.ToLower(path.Ext(name))]
}

func linesOf(text []byte) map[string]bool {
	lines := map[string]bool{}
	for line := range strings.Lines(string(text)) {
		lines[strings.TrimSpace(line)] = true
	}
	delete(lines, "")
	return lines
}
