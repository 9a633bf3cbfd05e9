package datasets

import (
	"context"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/text/fold"
)

// This file gives a dataset's page its tree of files.

// inNaturalOrder returns the places of the members, in the order in which a tree shows them. The list is shared.
func (t *Tree) inNaturalOrder() []int32 {
	if order, known := t.s.orders.Get(t.key); known && len(order) == len(t.members) {
		return order
	}
	order := make([]int32, len(t.members))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return dataset.ComparePaths(t.members[a].path, t.members[b].path) })
	if t.key != "" && len(order) >= manyFiles {
		t.s.orders.Add(t.key, order)
	}
	return order
}

// shown returns the files under a folder that have all of some words in their paths, in natural order.
func (t *Tree) shown(l *listing, folder string, words []string) (found []*member) {
	for _, i := range t.inNaturalOrder() {
		m := &t.members[i]
		if strings.HasPrefix(m.path, folder) && !t.isMetadata(m) && hasAll(m.path, words) && l.isNamedTo(*m) {
			found = append(found, m)
		}
	}
	return found
}

func (t *Tree) isMetadata(m *member) bool {
	return t.metadata != nil && (m.id == t.metadata.Identifier || m.id == t.metadata.SeriesID)
}

func folded(text string) string { return strings.ToLower(fold.Text(text)) }

func hasAll(path string, words []string) bool {
	if len(words) > 0 {
		path = folded(path)
	}
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(path, word) })
}

// filterWords takes a star for a space, so that *.csv finds what people mean by it.
func filterWords(filter string) []string {
	return strings.Fields(strings.NewReplacer("*", " ", `\`, "/").Replace(folded(filter)))
}

// Browse returns a page of what lies in a folder or, with a filter, of the files anywhere under it that match.
func (t *Tree) Browse(ctx context.Context, at dataset.Browsing) (branch *dataset.Branch, err error) {
	err = t.s.scan(ctx, func(v *fsm.View) error {
		l := &listing{View: v, caller: t.caller, record: v.DatasetOf(v.Object(t.versionID))}
		words := filterWords(at.Filter)
		found := t.shown(l, at.Folder, words)
		switch {
		case len(words) > 0:
			branch = l.matches(found, at)
		case len(found) == 0 && at.Folder != "":
			return t.errNothingAt(at.Folder)
		default:
			branch = l.branch(found, at)
		}
		return l.waiting
	})
	return branch, err
}

func (l *listing) matches(found []*member, at dataset.Browsing) *dataset.Branch {
	b := &dataset.Branch{Browsing: at, Count: len(found), Rows: len(found)}
	for _, m := range found[min(at.Start, len(found)):min(at.Start+dataset.RowsPerPage, len(found))] {
		b.Files = append(b.Files, l.files([]member{*m})...)
	}
	return b
}

// branch takes all the files under a folder. If they fit on one page, it fills the inner folders too.
func (l *listing) branch(under []*member, at dataset.Browsing) *dataset.Branch {
	b := &dataset.Branch{Browsing: at, Count: len(under)}
	for rest := under; len(rest) > 0; b.Rows++ {
		name, _, isFolder := strings.Cut(rest[0].path[len(at.Folder):], "/")
		inner, inside := dataset.Browsing{}, 1
		if isFolder {
			inner.Folder = rest[0].path[:len(at.Folder)+len(name)+1]
			for inside < len(rest) && strings.HasPrefix(rest[inside].path, inner.Folder) {
				inside++
			}
		}
		switch {
		case b.Rows < at.Start || b.Rows >= at.Start+dataset.RowsPerPage:
		case !isFolder:
			b.Files = append(b.Files, l.files([]member{*rest[0]})...)
		case len(under) <= dataset.RowsPerPage && strings.Count(inner.Folder, "/") < dataset.MaxUnfolded:
			b.Folders = append(b.Folders, l.branch(rest[:inside], inner))
		default:
			b.Folders = append(b.Folders, &dataset.Branch{Browsing: inner, Count: inside})
		}
		rest = rest[inside:]
	}
	return b
}

// Readme returns the file at the top that introduces the dataset, if there is one that the caller may read.
func (t *Tree) Readme(ctx context.Context) (file *fsm.Object, path string) {
	for _, name := range []string{"readme.md", "readme.markdown", "readme.txt", "readme"} {
		for _, initial := range []string{"R", "r"} {
			for _, m := range t.from(initial) {
				if !strings.HasPrefix(m.path, initial) {
					break
				}
				if !strings.EqualFold(m.path, name) {
					continue
				}
				if file, _, _ := t.Find(ctx, m.path); file != nil {
					return file, m.path
				}
			}
		}
	}
	return nil, ""
}
