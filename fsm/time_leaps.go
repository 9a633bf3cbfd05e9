package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// A leap is a stretch of time that the log passed over between two entries. A clock that jumps
// ahead makes one, and so does a cluster that is idle or down. The state remembers leaps so that a
// rewind can tell time in which no token was issued from time that the log has been through.
type leap struct {
	From dataone.Time `cbor:"1,keyasint"`
	To   dataone.Time `cbor:"2,keyasint"`
}

// noteLeap records a leap that ends now. It forgets each leap that a corrected clock can no longer
// fall back into. Every leap that stays is longer than all the time since, so few do.
func (t *txn) noteLeap(from dataone.Time) {
	now := t.now()
	if from.Add(RewindFrom) >= now {
		return
	}
	outgrown := func(l leap) bool { return now-l.To >= l.To-l.From }
	kept := slices.DeleteFunc(slices.Clone(t.counters.Leaps), outgrown)
	t.counters.Leaps = append(kept, leap{From: from, To: now})
}

// endOfUnusedTime returns how far the time after an earlier one is new to the log, or zero if it is not.
func (t *txn) endOfUnusedTime(after dataone.Time) dataone.Time {
	c := t.counters
	i := slices.IndexFunc(c.Leaps, func(l leap) bool { return l.From <= after && after < l.To })
	if i < 0 {
		return 0
	}
	end := c.Leaps[i].To.Add(-RewindFrom / 2) // a wrong clock may have dated tokens before it dated a log entry
	if c.Peak > after {                       // an earlier rewind has left more of the future spent
		return min(end, c.NewUntil)
	}
	return end
}

// undoLeaps follows a rewind. It sets how far the time from now on is new to the log.
func (t *txn) undoLeaps() {
	c := t.counters
	c.NewUntil = t.endOfUnusedTime(c.Now)
	if i := slices.IndexFunc(c.Leaps, func(l leap) bool { return l.To > c.Now }); i >= 0 {
		c.Leaps = copyOrNil(c.Leaps[:i])
	}
}
