package fsm

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// RewindFrom is how far the log's time must be ahead to be taken back. A smaller lead soon passes by itself.
const RewindFrom = 30 * time.Second

// Rewind takes the log's time back, after clocks that were ahead have been corrected. Whatever
// waits for a time that is now in the future is brought back too.
//
// The state cannot tell a corrected clock from one that has just gone wrong. So a rewind destroys
// nothing and lowers no revocation: if it is a mistake, it costs some audits and sign-ins.
type Rewind struct {
	To dataone.Time `cbor:"1,keyasint"`
}

// rewindsTime reports whether the format has Rewind.
func (v *View) rewindsTime() bool { return v.ClusterFormat() >= 3 }

func (op *Rewind) apply(t *txn) (string, error) {
	c := t.counters
	if op.To <= 0 || op.To.Add(RewindFrom) >= c.Now {
		return "", nil
	}
	peak := max(c.Peak, c.Now)
	c.Now, c.Rewound = op.To, op.To
	t.undoLeaps()
	c.Peak = peak
	c.GenerationEnds = min(c.GenerationEnds, c.Now.Add(resultLife))
	t.bringBack(&c.Restored)
	if c.Staging != nil {
		staged := *c.Staging
		t.bringBack(&staged.Until)
		c.Staging = &staged
	}
	for _, old := range t.registry.nodes {
		n := *old
		t.bringBack(&n.DownSince, &n.VerifyBefore, &n.Wiped, &n.Harvest.Finished, &n.Harvest.Complete)
		t.saveNode(n)
	}
	t.extendReopenings()
	t.endFutureSessions()
	t.bringBack(&c.DatasetsSince)
	t.resumeEmbargoes()
	t.bringBackDOIJobs()
	t.reviewErrands(false)
	t.sweep(unhealthy.key())
	t.sweep(names.key())
	return "", nil
}

func (t *txn) bringBack(times ...*dataone.Time) {
	for _, at := range times {
		*at = min(*at, t.now())
	}
}

// bringBackCopies is the part of a rewind that reaches each object when it is next saved.
func (t *txn) bringBackCopies(o *Object) {
	if t.counters.Peak <= t.now() {
		return
	}
	t.bringBack(&o.TrimSince)
	for i := range o.Copies {
		c := &o.Copies[i]
		c.Check = c.Check || c.Status == dataone.Completed && c.Verified > t.now() // nobody knows when it was last read
		t.bringBack(&c.Since, &c.Verified, &c.Unchecked)
	}
}

// endFutureSessions signs out those who signed in under the wrong clock, since their sessions would last too long.
func (t *txn) endFutureSessions() {
	changed := map[string][]session{}
	for k, value := range t.scan(sessions.key(), nil) {
		list := decode[[]session](&t.View, value)
		for i := range list {
			if s := &list[i]; s.Began > t.now() {
				s.Began, s.Ended = t.now(), true
				changed[k.text()] = list
			}
		}
	}
	for subject, list := range changed { // distinct keys, so order plays no part
		t.set(sessions.of(subject), encode(list))
	}
}
