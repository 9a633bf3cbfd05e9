package datasets

import (
	"context"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// ChangesSince compares the files with those of an earlier version, as far as the caller may know their names.
func (t *Tree) ChangesSince(ctx context.Context, earlier *Tree) (changes dataset.FileChanges, err error) {
	err = t.s.scan(ctx, func(v *fsm.View) error {
		l := &listing{View: v, caller: t.caller}
		before, now := earlier.shown(l, "", nil), t.shown(l, "", nil)
		had, has := idsByPath(before), idsByPath(now)
		vacated := map[string][]string{} // the paths that are gone, by the file that was there
		for _, m := range before {
			if has[m.path] == "" {
				vacated[m.id] = append(vacated[m.id], m.path)
			}
		}
		for _, m := range now {
			switch old := had[m.path]; {
			case old == m.id, old != "" && l.haveSameBytes(old, m.id):
				changes.Unchanged++
			case old != "":
				changes.Changed.Add(dataset.FileChange{Path: m.path})
			case len(vacated[m.id]) > 0:
				changes.Moved.Add(dataset.FileChange{Path: m.path, From: vacated[m.id][0]})
				has[vacated[m.id][0]], vacated[m.id] = m.id, vacated[m.id][1:]
			default:
				changes.Added.Add(dataset.FileChange{Path: m.path})
			}
		}
		for _, m := range before {
			if has[m.path] == "" {
				changes.Removed.Add(dataset.FileChange{Path: m.path})
			}
		}
		return l.waiting
	})
	return changes, err
}

func idsByPath(members []*member) map[string]string {
	ids := make(map[string]string, len(members))
	for _, m := range members {
		ids[m.path] = m.id
	}
	return ids
}

// haveSameBytes is false if the caller may not read both objects.
func (l *listing) haveSameBytes(a, b string) bool {
	first, _ := l.find(a)
	second, _ := l.find(b)
	return first != nil && second != nil && first.Meta.Checksum.Equal(second.Meta.Checksum)
}
