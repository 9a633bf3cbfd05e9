package replication

import "time"

// backoff spaces the tries of one piece of work. The zero value is due.
type backoff struct {
	pause time.Duration
	next  time.Time
}

func (b *backoff) due() bool { return !time.Now().Before(b.next) }

func (b *backoff) grow(first time.Duration, factor float64, longest time.Duration) {
	b.pause = min(max(time.Duration(float64(b.pause)*factor), first), longest)
	b.next = time.Now().Add(b.pause)
}
