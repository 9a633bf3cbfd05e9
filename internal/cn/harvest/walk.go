package harvest

import (
	"context"
	"hash/maphash"
)

const pageSize = 1000

// walk shows visit every entry of a node's list, once each.
//
// Pages are cut by position, so a change near the front shifts entries across
// the cut. Each page is therefore asked for a little early, and is accepted only
// if it begins with an entry already seen. A node that orders equal dates
// differently each time can still hide entries; that shows in the count, and
// the list is read again with the cuts elsewhere.
func walk[Entry comparable](ctx context.Context, l list[Entry], visit func([]Entry) error) error {
	seed, seen := maphash.MakeSeed(), map[uint64]bool{}
	for round, fruitless := 0, 0; ; round++ {
		var total int
		before := len(seen)
		for next, overlap := 0, 0; ; {
			start := max(next-overlap, 0)
			p, err := l.page(ctx, start, pageSize-round%7*97)
			if err != nil {
				return err
			}
			joined := start == 0 || overlap == 0 || len(p.entries) > 0 && seen[maphash.Comparable(seed, p.entries[0])]
			total = p.total
			if !joined {
				next, overlap = start, 4*overlap
				continue
			}
			var unseen []Entry
			for _, e := range p.entries {
				if hash := maphash.Comparable(seed, e); !seen[hash] {
					seen[hash], unseen = true, append(unseen, e)
				}
			}
			if err := visit(unseen); err != nil {
				return err
			}
			// The total is not trusted to end the list, but an empty page is.
			if end := start + len(p.entries); len(p.entries) == 0 || end >= total && len(unseen) == 0 {
				break
			}
			next, overlap = start+len(p.entries), min(len(p.entries)/2, 10)
		}
		fruitless++
		if len(seen) > before {
			fruitless = 0
		}
		if len(seen) >= total || fruitless == 3 { // some nodes count what they do not list
			return nil
		}
	}
}
