package fsm

import (
	"errors"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// After a restore, an object waits while any node that holds it is awaited, since that node may have
// the only record that says the object was closed. A waiting object has no readers, so every index
// that follows from save hides it. It is not changed, copied or trimmed either.

// Waiting reports whether the object waits for a node to report after a restore.
func (o *Object) Waiting() bool { return len(o.Waits) > 0 }

// noteWaits brings Waits up to date. A node stays in it until it is no longer awaited, even if its
// copy is no longer listed. A conversion has the Waits of its original.
func (t *txn) noteWaits(o *Object) {
	candidates := o.Waits
	o.Waits = nil
	if o.Deleted {
		return
	}
	add := func(id string) {
		if n := t.registry.node(id); n != nil && n.Awaited && !slices.Contains(o.Waits, id) {
			o.Waits = append(o.Waits, id)
		}
	}
	for _, id := range candidates {
		add(id)
	}
	if o.Original != "" {
		return
	}
	for _, c := range o.Copies {
		add(c.Node)
	}
}

func (v *View) isOnAwaitedNode(c Copy) bool {
	n := v.registry.node(c.Node)
	return n != nil && n.Awaited
}

// indexWaits keeps the list and the count of the objects that wait for each node.
func (t *txn) indexWaits(old, o *Object) {
	pid := o.Meta.Identifier
	for _, node := range old.Waits {
		if !slices.Contains(o.Waits, node) {
			t.delete(waits.of(node).str(pid))
			t.countWaiting(node, -1)
		}
	}
	for _, node := range o.Waits {
		if !slices.Contains(old.Waits, node) {
			t.set(waits.of(node).str(pid), nil)
			t.countWaiting(node, 1)
		}
	}
}

func (t *txn) countWaiting(node string, change int64) {
	u := t.counters.Usage[node]
	u.Waiting += change
	t.saveUsage(node, u)
}

// PIDsOn returns every object that a node holds in any state, or that waits for it.
func (v *View) PIDsOn(node string) (pids []string) {
	for k := range v.scan(work.of(node), nil) {
		pids = append(pids, k[beforeWorkPID:].text())
	}
	for k := range v.scan(waits.of(node), nil) {
		pids = append(pids, k.text())
	}
	slices.Sort(pids)
	return slices.Compact(pids)
}

// checkWaiting refuses the use of a waiting object, which may be nil. Administrators and Cairn's
// own nodes may still read it, by the usual rule.
func checkWaiting(c Caller, o *Object, wanted dataone.Permission) error {
	if o == nil || !o.Waiting() {
		return nil
	}
	if wanted == dataone.Read && (c.Role == Administrator || c.Role == MemberNode) {
		return nil
	}
	return errAwaiting("this object", o.Waits).About(o.Meta.Identifier)
}

// awaitingCode is the detail code of the refusals that end once nodes have reported.
const awaitingCode = "awaiting"

func errAwaiting(what string, nodes []string) *dataone.Error {
	const text = "the CNs were restored, and %s waits for %s to say what has changed since the backup; " +
		"an administrator can start what is down, or go on without it by `cairn cluster resume`"
	err := dataone.Unavailable(text, what, strings.Join(nodes, ", "))
	err.DetailCode = awaitingCode
	return err
}

// IsAwaiting reports whether a request was refused, for certain, because nodes have yet to report.
func IsAwaiting(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal != nil && refusal.DetailCode == awaitingCode
}

// awaitedReason is why an awaited node is given no objects.
const awaitedReason = "it has yet to report since the CNs were restored"
