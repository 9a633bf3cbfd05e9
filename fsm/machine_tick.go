package fsm

import (
	"bytes"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// tickWork bounds what one Tick does of each kind, so that requests never wait long.
const tickWork = 250

// Tick moves the log's time on and does a share of what has fallen due.
type Tick struct{}

func (*Tick) apply(t *txn) (string, error) {
	t.tendStaging()
	t.expireReservations()
	t.continueClearings()
	t.expireEvents()
	t.expireVisits()
	t.continueRecounts()
	t.loseNodes()
	t.extendReopenings()
	t.endEmbargoes()
	t.continueErrands()
	t.continueVerdicts()
	for _, k := range t.dueKeys(retries, t.now(), tickWork) {
		t.replan(k[8:].text())
	}
	for _, prefix := range t.nextSweeps() {
		t.continueSweep(prefix)
	}
	t.finishGathering()
	return "", nil
}

// Due reports whether a Tick at this time would have work.
func (v *View) Due(now dataone.Time) bool {
	return len(v.dueReopenings(now)) > 0 || len(v.firstKeys(clearings.key(), nil, 1)) > 0 ||
		v.stagingDue(now) || len(v.firstKeys(sweeps.key(), nil, 1)) > 0 || len(v.dueKeys(expiries, now, 1)) > 0 ||
		len(v.dueKeys(retries, now, 1)) > 0 || len(v.dueEmbargoes(now, 1)) > 0 || len(v.dueErrands(now)) > 0 ||
		len(v.expiredHours(now, 1)) > 0 || len(v.dueVerdicts()) > 0 ||
		len(v.nextRecounts(1)) > 0 || len(v.expiredEvents(now, 1)) > 0 || slices.ContainsFunc(v.registry.nodes, func(n *Node) bool { return v.overdue(n, now) })
}

// dueKeys returns keys of a table that is ordered by time, up to now.
func (v *View) dueKeys(t table, now dataone.Time, limit int) (due []key) {
	for k := range v.scanTo(t.key(), nil, t.at(int64(now)+1)) {
		if len(due) == limit {
			break
		}
		due = append(due, slices.Clone(k))
	}
	return due
}

func (t *txn) replan(pid string) {
	old := t.Object(pid)
	if old == nil {
		t.chargeEarlierDraft(pid)
		return
	}
	t.upgradeRow(old)
	t.reviewOutward(old)
	t.save(old, old.clone())
}

func sweepKey(prefix key) key { return append(sweeps.key(), prefix...) }

// sweeping reports whether a change to a node has yet to reach all its copies.
func (v *View) sweeping(node string) bool { return v.has(sweepKey(work.of(node))) }

// Replanning reports whether a change of settings or formats has yet to reach every object, and so the counts of health.
func (v *View) Replanning() bool { return v.has(sweepKey(names.key())) }

// sweep has every object under a key prefix planned again, over the next ticks.
// The prefix is names, unhealthy, or one node's work or waits.
func (t *txn) sweep(prefix key) {
	underWay := false
	t.raw(sweepKey(prefix), func(place []byte) { underWay = len(place) > 0 })
	if underWay && t.sweepsTakeTurns() { // or whatever keeps asking would keep it from ever reaching the end
		t.set(resweepKey(prefix), nil)
	} else {
		t.set(sweepKey(prefix), nil)
	}
}

func resweepKey(prefix key) key { return append(resweeps.key(), prefix...) }

// nextSweeps returns those whose turn it is.
func (t *txn) nextSweeps() []key {
	const atOnce = 4
	turn := t.firstKeys(sweeps.key(), key(t.counters.NextSweep), atOnce)
	if len(turn) == 0 {
		turn = t.firstKeys(sweeps.key(), nil, atOnce)
	}
	t.counters.NextSweep = ""
	if len(turn) == atOnce && t.sweepsTakeTurns() {
		t.counters.NextSweep = cbor.ByteString(turn[atOnce-1]) + "\x00"
	}
	return turn
}

func (t *txn) continueSweep(prefix key) {
	var from key
	t.raw(sweepKey(prefix), func(value []byte) { from = bytes.Clone(value) })
	keys := t.firstKeys(prefix, from, tickWork+1)
	switch {
	case len(keys) > tickWork:
		t.set(sweepKey(prefix), keys[tickWork])
	case t.has(resweepKey(prefix)):
		t.delete(resweepKey(prefix))
		t.set(sweepKey(prefix), nil)
	default:
		t.delete(sweepKey(prefix))
		t.counters.Upgrading = t.counters.Upgrading && table(prefix[0]) != names
	}
	before := map[table]int{unhealthy: 1, work: beforeWorkPID}[table(prefix[0])] // bytes ahead of the PID
	for _, k := range keys[:min(len(keys), tickWork)] {
		t.replan(k[before:].text())
	}
}
