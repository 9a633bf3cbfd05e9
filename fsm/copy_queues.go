package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Queue is one of a node's lists of copies, each ordered by time.
type Queue byte

// Every copy is in one queue.
const (
	// Audits holds completed and invalidated copies, longest unverified first.
	Audits Queue = 'a'
	// Transfers holds copies on their way: those said to have arrived, then the oldest.
	Transfers Queue = 't'
	// Rechecks holds completed copies that could not be read.
	Rechecks Queue = 'u'
	failures Queue = 'f'
)

// beforeWorkPID is the length of the queue and the time in a node's keys.
const beforeWorkPID = 9

func workKey(pid string, c *Copy) key {
	queue, at := Audits, max(c.Verified, c.Since)
	switch {
	case c.Claimed:
		queue, at = Transfers, 0
	case c.Pending():
		queue, at = Transfers, c.Since
	case c.Status == dataone.Failed:
		queue = failures
	case c.Unchecked != 0:
		queue = Rechecks
	case c.Check:
		at = 0
	}
	return work.of(c.Node).tag(byte(queue)).num(int64(at)).str(pid)
}

// Task is an entry of a queue.
type Task struct {
	PID  string
	Time dataone.Time
}

// Tasks returns up to limit entries of a node's queue that follow after. The
// zero Task comes before all.
func (v *View) Tasks(node string, queue Queue, after Task, limit int) (tasks []Task) {
	for _, k := range v.firstKeys(work.of(node).tag(byte(queue)), key{}.num(int64(after.Time)).str(after.PID).tag(0), limit) {
		tasks = append(tasks, Task{k[8:].text(), dataone.Time(k.number())})
	}
	return tasks
}

// CopiesOn returns the PIDs of up to limit of a node's copies in any state, from a
// cursor on. The next cursor is nil at the end.
func (v *View) CopiesOn(node string, cursor []byte, limit int) (pids []string, next []byte) {
	keys := v.firstKeys(work.of(node), cursor, limit+1)
	if len(keys) > limit {
		keys, next = keys[:limit], keys[limit]
	}
	for _, k := range keys {
		pids = append(pids, k[beforeWorkPID:].text())
	}
	return pids, next
}

// indexCopies updates the nodes' queues, usage and notices.
func (t *txn) indexCopies(old, o *Object, metadataChanged bool) {
	pid := o.Meta.Identifier
	sameNodes := slices.EqualFunc(old.Copies, o.Copies, func(a, b Copy) bool { return a.Node == b.Node }) && slices.Equal(old.Dropping, o.Dropping)
	if !old.Deleted && !sameNodes {
		t.counters.placements++
	}
	for i := range old.Copies {
		c := &old.Copies[i]
		t.addUsage(old, c, -1)
		if now := o.Copy(c.Node); now == nil || !slices.Equal(workKey(pid, c), workKey(pid, now)) {
			t.delete(workKey(pid, c))
		}
	}
	for i := range o.Copies {
		c := &o.Copies[i]
		t.addUsage(o, c, 1)
		was := old.Copy(c.Node)
		if was == nil || !slices.Equal(workKey(pid, was), workKey(pid, c)) {
			t.set(workKey(pid, c), nil)
		}
		standard := t.registry.follows(c.Node)
		arrived := was != nil && was.Status != dataone.Completed && c.Status == dataone.Completed // with the metadata of when it was asked
		if metadataChanged && t.registry.node(c.Node) != nil && (c.Status != dataone.Failed || standard) || arrived && standard {
			t.set(notices.of(c.Node).str(pid), encode(Notice{Number: t.nextChange()}))
		}
	}
	for _, node := range o.Dropping {
		if !slices.Contains(old.Dropping, node) {
			t.set(notices.of(node).str(pid), encode(Notice{Number: t.nextChange(), Drop: true}))
		}
	}
}

func (t *txn) addUsage(o *Object, c *Copy, sign int64) {
	u := t.counters.Usage[c.Node]
	if c.Status == dataone.Completed {
		u.Copies += sign
	}
	if c.Sole {
		u.Sole += sign
	}
	if c.Unchecked != 0 {
		u.Unchecked += sign
	}
	if c.Last {
		u.Lost += sign
	}
	if c.Pending() {
		u.Pending += sign
		u.PendingBytes += sign * o.Meta.Size
	}
	if c.Node != o.Meta.AuthoritativeMemberNode && (c.Pending() || c.Status == dataone.Completed) {
		u.ReplicaBytes += sign * o.Meta.Size
	}
	t.saveUsage(c.Node, u)
}

func (t *txn) saveUsage(node string, u Usage) {
	t.counters.Usage[node] = u
	if u == (Usage{}) {
		delete(t.counters.Usage, node)
	}
}

// indexHealth updates the counts and the lists of objects that need attention.
func (t *txn) indexHealth(old, o *Object) {
	pid := o.Meta.Identifier
	if old.Deleted != o.Deleted || old.Health != o.Health {
		if !old.Deleted {
			t.counters.Health[old.Health]--
			if old.Health != Healthy {
				t.delete(unhealthy.key().tag(byte(old.Health)).str(pid))
			}
		}
		if !o.Deleted {
			t.counters.Health[o.Health]++
			if o.Health != Healthy {
				t.set(unhealthy.key().tag(byte(o.Health)).str(pid), nil)
			}
		}
	}
	if old.Retry != o.Retry && old.Retry != 0 {
		t.delete(retries.at(int64(old.Retry)).str(pid))
	}
	if old.Retry != o.Retry && o.Retry != 0 {
		t.set(retries.at(int64(o.Retry)).str(pid), nil)
	}
	if o.WantsConversion {
		t.set(conversions.of(pid), nil)
	} else if old.WantsConversion {
		t.delete(conversions.of(pid))
	}
}

// Notice is what a node has yet to hear about an object: that its metadata
// changed, or that the bytes are to go.
type Notice struct {
	Number int64  `cbor:"1,keyasint"` // tells it from a later notice
	Drop   bool   `cbor:"2,keyasint,omitempty"`
	PID    string `cbor:"3,keyasint,omitempty"`
}

// Notices returns up to limit of a node's notices for PIDs that follow after.
func (v *View) Notices(node, after string, limit int) (due []Notice) {
	for k, value := range v.scan(notices.of(node), key{}.str(after).tag(0)) {
		notice := decode[Notice](v, value)
		notice.PID = k.text()
		due = append(due, notice)
		if len(due) == limit {
			break
		}
	}
	return due
}

// Delivered records that a node has acted on notices.
type Delivered struct {
	Node    string   `cbor:"1,keyasint"`
	Notices []Notice `cbor:"2,keyasint"`
}

func (op *Delivered) apply(t *txn) (string, error) {
	for _, notice := range op.Notices {
		k := notices.of(op.Node).str(notice.PID)
		if current, _ := get[Notice](&t.View, k); current.Number != notice.Number {
			continue
		}
		t.delete(k)
		switch old := t.Object(notice.PID); {
		case old == nil:
		case notice.Drop:
			o := old.clone()
			o.Dropping, o.Strays = without(o.Dropping, op.Node), without(o.Strays, op.Node)
			t.save(old, o)
		case t.authorityTakesOver(old):
			t.save(old, old.clone())
		}
	}
	return "", nil
}
