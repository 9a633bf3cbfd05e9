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

// forgetLeapsSince drops the leaps after a time since which a CN has seen no clock jump. Those gaps in the log were
// idle time, in which tokens may have been issued, so a rewind must not let tokens with those dates through.
func (t *txn) forgetLeapsSince(steady dataone.Time) {
	if steady == 0 {
		return
	}
	var kept []leap
	for _, l := range t.counters.Leaps {
		if l.From < steady {
			kept = append(kept, leap{From: l.From, To: min(l.To, steady)})
		}
	}
	t.counters.Leaps = kept
}

// undoLeaps follows a rewind. It sets how far the time from now on is new to the log.
func (t *txn) undoLeaps() {
	c := t.counters
	var newUntil dataone.Time
	if i := slices.IndexFunc(c.Leaps, func(l leap) bool { return l.To > c.Now }); i >= 0 {
		if c.Leaps[i].From <= c.Now {
			newUntil = beforeLeapEnd(c.Leaps[i].To)
		}
		c.Leaps = copyOrNil(c.Leaps[:i])
	}
	if c.Peak > c.Now { // an earlier rewind has left more of the future spent
		newUntil = min(newUntil, c.NewUntil)
	}
	c.NewUntil = newUntil
}

// beforeLeapEnd leaves room for tokens that a wrong clock dated before it had dated a log entry.
func beforeLeapEnd(end dataone.Time) dataone.Time { return end.Add(-RewindFrom / 2) }
