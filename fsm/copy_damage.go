package fsm

import (
	"iter"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Events expire, but the record of damage and repair is kept for ever. It has one row for each copy and
// day on which that copy was found bad, so a node that fails again and again does not swell it.

// maxProblem is about how many bytes of a cause a row keeps.
const maxProblem = 200

type damageRow struct {
	PID     string       `cbor:"1,keyasint"`
	Node    string       `cbor:"2,keyasint"`
	Found   dataone.Time `cbor:"3,keyasint"`
	Problem string       `cbor:"4,keyasint,omitempty"`
	// Times is how often the copy was found bad on that day, and Repairs how often it was made good.
	Times   int64 `cbor:"5,keyasint"`
	Repairs int64 `cbor:"6,keyasint,omitempty"`
	// The rest is empty while the last damage is open.
	Outcome    api.DamageOutcome `cbor:"7,keyasint,omitempty"`
	Ended      dataone.Time      `cbor:"8,keyasint,omitempty"`
	RepairedOn string            `cbor:"9,keyasint,omitempty"`
}

// openDamage leads from an object to a row that has no outcome yet.
type openDamage struct {
	Node string `cbor:"1,keyasint"`
	Day  int64  `cbor:"2,keyasint"`
}

func dayOf(at dataone.Time) int64 { return max(int64(at), 0) / (24 * time.Hour).Milliseconds() }

func (d openDamage) key(o *Object) key { return damages.at(d.Day).str(o.Meta.Identifier).str(d.Node) }

// RecordsDamage reports whether the format keeps the record of damage, and counts audits.
func (v *View) RecordsDamage() bool { return v.ClusterFormat() >= 3 }

// noteDamage is the part of saving an object that comes before its plan, which may replace or drop a bad copy.
func (t *txn) noteDamage(old, o *Object) {
	if old == nil || o.Deleted || !t.RecordsDamage() {
		return
	}
	for i := range o.Copies {
		c := &o.Copies[i]
		switch was := old.HeldBy(c.Node); {
		case was && c.Status == dataone.Invalidated:
			t.openDamage(o, c.Node, c.Problem)
		case was && t.registry.wasWiped(c):
			t.openDamage(o, c.Node, wipedProblem)
		}
	}
}

// settleDamage follows the plan. A new copy on the same node repairs damage. One elsewhere does so only as far as
// the object is no longer short of copies, since it may have been on its way already.
func (t *txn) settleDamage(old, o *Object) {
	if len(o.Damage) == 0 {
		return
	}
	p := placement{o, t.registry, t.counters.Usage, t.now()}
	outcome, repairedOn := api.NotNeeded, ""
	for _, c := range o.Copies {
		if c.Status != dataone.Completed || old == nil || old.HeldBy(c.Node) {
			continue
		}
		outcome, repairedOn = api.Repaired, c.Node
		if own := slices.IndexFunc(o.Damage, func(d openDamage) bool { return d.Node == c.Node }); own >= 0 {
			t.endDamage(o, own, api.Repaired, c.Node)
			outcome, repairedOn = api.NotNeeded, ""
		}
	}
	missing := max(p.wanted()-p.count(p.counts), 0)
	if o.Deleted {
		outcome, missing = api.ObjectDeleted, 0
	}
	for len(o.Damage) > missing {
		t.endDamage(o, 0, outcome, repairedOn)
	}
}

func (t *txn) openDamage(o *Object, node, problem string) {
	open := openDamage{Node: node, Day: dayOf(t.now())}
	row, found := get[damageRow](&t.View, open.key(o))
	if !found {
		row = damageRow{PID: o.Meta.Identifier, Node: node, Found: t.now()}
	}
	row.Problem = startOfProblem(problem)
	row.Times, row.Outcome, row.Ended, row.RepairedOn = row.Times+1, "", 0, ""
	t.set(open.key(o), encode(row))
	if !slices.Contains(o.Damage, open) {
		o.Damage = append(slices.Clone(o.Damage), open)
	}
}

// startOfProblem cuts a long cause between two characters.
func startOfProblem(problem string) string {
	for i := range problem {
		if i >= maxProblem {
			return problem[:i]
		}
	}
	return problem
}

func (t *txn) endDamage(o *Object, i int, outcome api.DamageOutcome, repairedOn string) {
	k := o.Damage[i].key(o)
	row, _ := get[damageRow](&t.View, k)
	row.Outcome, row.Ended, row.RepairedOn = outcome, t.now(), repairedOn
	if outcome == api.Repaired {
		row.Repairs++
	}
	t.set(k, encode(row))
	o.Damage = copyOrNil(slices.Concat(o.Damage[:i], o.Damage[i+1:]))
}

// DamageIn yields the damage that was found in a period, day by day.
func (v *View) DamageIn(period api.Period) iter.Seq[api.Damage] {
	return func(yield func(api.Damage) bool) {
		for _, value := range v.scanDays(damages, period) {
			row := decode[damageRow](v, value)
			damage := api.Damage{
				Identifier: row.PID, Node: row.Node, Found: row.Found, Problem: row.Problem, Times: row.Times,
				Repairs: row.Repairs, Outcome: row.Outcome, Ended: row.Ended, RepairedOn: row.RepairedOn,
			}
			if damage.Outcome == "" {
				damage.Outcome = api.Unrepaired
			}
			if period.Has(row.Found) && !yield(damage) {
				return
			}
		}
	}
}

// scanDays yields the rows of the days that a period touches.
func (v *View) scanDays(rows table, period api.Period) iter.Seq2[key, []byte] {
	if period.To == 0 {
		return v.scan(rows.key(), key{}.num(dayOf(period.From)))
	}
	return v.scanTo(rows.key(), key{}.num(dayOf(period.From)), rows.at(dayOf(period.To-1)+1))
}

// auditCount is of one node's audits on one day.
type auditCount struct {
	Good      int64 `cbor:"1,keyasint,omitempty"`
	Bad       int64 `cbor:"2,keyasint,omitempty"`
	Unchecked int64 `cbor:"3,keyasint,omitempty"`
}

func (a *auditCount) add(f Finding) {
	switch {
	case f.Problem == "":
		a.Good++
	case f.Unchecked:
		a.Unchecked++
	default:
		a.Bad++
	}
}

func (a auditCount) plus(b auditCount) auditCount {
	return auditCount{a.Good + b.Good, a.Bad + b.Bad, a.Unchecked + b.Unchecked}
}

func (t *txn) countAudits(node string, more auditCount) {
	if !t.RecordsDamage() || more == (auditCount{}) {
		return
	}
	k := auditCounts.at(dayOf(t.now())).str(node)
	before, _ := get[auditCount](&t.View, k)
	t.set(k, encode(before.plus(more)))
}

// AuditsIn counts each node's audits on the days that a period touches.
func (v *View) AuditsIn(period api.Period) map[string]api.Audits {
	const dayBytes = 8
	byNode := map[string]api.Audits{}
	for k, value := range v.scanDays(auditCounts, period) {
		node := k[dayBytes:].text()
		byNode[node] = api.Audits(auditCount(byNode[node]).plus(decode[auditCount](v, value)))
	}
	return byNode
}
