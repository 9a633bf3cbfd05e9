package search

import "time"

// wave is the work that one take of the feed has left: bytes to read, and chores. Searches wait
// for it until its deadline.
type wave struct {
	// after is the sequence of the feed before its changes.
	after    uint64
	deadline time.Time
	open     int
}

// hold adds a piece of work. A nil wave is that of work which nobody waits for.
func (w *wave) hold() *wave {
	if w != nil {
		w.open++
	}
	return w
}

func (w *wave) release() {
	if w != nil {
		w.open--
	}
}

// waves are in the order of the feed.
type waves []*wave

func (all *waves) begin(after uint64) *wave {
	w := &wave{after: after, deadline: time.Now().Add(contentPatience)}
	*all = append(*all, w)
	return w
}

// settled returns how much of the feed that has been followed leaves nothing to wait for.
func (all *waves) settled(followed uint64) uint64 {
	for now := time.Now(); len(*all) > 0; *all = (*all)[1:] {
		if first := (*all)[0]; first.open > 0 && now.Before(first.deadline) {
			return first.after
		}
	}
	return followed
}
