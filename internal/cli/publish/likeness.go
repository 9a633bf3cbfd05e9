package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// A restricted file that is both renamed and edited has neither its path nor its bytes left, so the
// CNs see one file go and another come. Only this command has the two at hand to compare.

// checkRenamedRestricted refuses to share a new file that looks like a restricted one which the version drops.
func (f Federation) checkRenamedRestricted(ctx context.Context, p *Plan) error {
	dropped := p.droppedRestricted()
	if p.order.Force || len(dropped) == 0 {
		return nil
	}
	added := p.newUnrestricted()
	if len(added) == 0 {
		return nil
	}
	earlier := likeness{map[string][]string{}, map[string]int{}, map[string]string{}}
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
	f.Remark(fmt.Sprintf("Warning: %s was restricted. The new files do not look like it, and so are not, without --restrict.", dropped[0].Local))
	return nil
}

func (p *Plan) pathsThatWere(kinds ...string) map[string]bool {
	paths := map[string]bool{}
	for _, c := range p.Changes {
		paths[c.Path] = paths[c.Path] || slices.Contains(kinds, c.Kind)
	}
	return paths
}

func (p *Plan) droppedRestricted() []Placed {
	removed := p.pathsThatWere("removed")
	return slices.DeleteFunc(slices.Clone(p.lastFiles()), func(old Placed) bool { return !old.Restricted || !removed[old.Local] })
}

// newUnrestricted returns the added and changed files of a dataset's next version, without those that the CNs will
// restrict anyway: files that match a restricted path, or that replace a restricted file or have its bytes.
func (p *Plan) newUnrestricted() []*File {
	isNew, patterns := p.pathsThatWere("added", "changed"), slices.Concat(p.order.Restrict, p.last.Restrictions)
	closedBytes := map[dataone.Checksum]bool{}
	for _, old := range p.lastFiles() {
		if old.Restricted {
			closedBytes[old.Meta.Checksum], isNew[old.Local] = true, false
		}
	}
	return slices.DeleteFunc(slices.Clone(p.files), func(file *File) bool {
		covers := func(pattern string) bool { return dataset.Covers(pattern, file.Relative) }
		return !isNew[file.Relative] || closedBytes[file.Checksum] || slices.ContainsFunc(patterns, covers)
	})
}

// beginningOf fetches the first bytes of a published file, or returns nil if no node gives them.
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

// likeness finds which of some earlier files a new one may have been made from. Texts are alike if the shorter has most
// of its phrases in the other. Any other bytes may all change with a small edit, so there the extension decides.
type likeness struct {
	// pathsByPhrase has the texts that have each phrase, and phraseCounts how many phrases each text has.
	pathsByPhrase map[string][]string
	phraseCounts  map[string]int
	// pathByExtension has the files that are no text, or that could not be read.
	pathByExtension map[string]string
}

func (l *likeness) add(name string, beginning []byte) {
	if beginning == nil || bytes.IndexByte(beginning, 0) >= 0 {
		l.pathByExtension[strings.ToLower(path.Ext(name))] = name
		return
	}
	phrases, _ := phrasesOf(beginning)
	for phrase := range phrases {
		l.pathsByPhrase[phrase] = append(l.pathsByPhrase[phrase], name)
	}
	l.phraseCounts[name] = len(phrases)
}

func (l *likeness) find(name string, beginning []byte) (earlier string) {
	phrases, words := phrasesOf(beginning)
	count, shared := len(phrases), map[string]int{}
	maps.Copy(phrases, words) // a list of single words may have gained a column
	for phrase := range phrases {
		for _, other := range l.pathsByPhrase[phrase] {
			if shared[other]++; 2*shared[other] > min(count, l.phraseCounts[other]) {
				return other
			}
		}
	}
	return l.pathByExtension[strings.ToLower(path.Ext(name))]
}

// phrasesOf returns the pairs of neighbouring words in a text's lines, which outlast other quotes, delimiters and
// columns. A line of one word is a phrase by itself.
func phrasesOf(text []byte) (phrases, words map[string]bool) {
	phrases, words = map[string]bool{}, map[string]bool{}
	for line := range strings.Lines(string(text)) {
		inLine := strings.FieldsFunc(line, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
		for i, word := range inLine {
			words[word] = true
			if i > 0 {
				phrases[inLine[i-1]+" "+word] = true
			} else if len(inLine) == 1 {
				phrases[word] = true
			}
		}
	}
	return phrases, words
}
