package fsm

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Health counts objects by the copies that they have in reach now.
func (v *View) Health() api.HealthCounts {
	counts := api.HealthCounts{Objects: v.objectCount()}
	for _, usage := range v.counters.Usage {
		counts.Backlog += usage.Pending
		counts.Unchecked += usage.Unchecked
	}
	byHealth := v.counters.Health // which is as planned: with nodes that are down, until they are lost
	if counts.Unchecked > 0 || slices.ContainsFunc(v.registry.nodes, v.hasCopiesOutOfReach) {
		byHealth = [3]int64{}
		for _, row := range v.census() {
			p := placement{Object: &row.Sample, registry: v.registry}
			health := p.health(*row.Sample.Wanted)
			byHealth[health] += row.Objects
			if health == UnderReplicated && !p.reachable() {
				counts.Unreachable += row.Objects
			}
		}
	}
	counts.Healthy, counts.UnderReplicated, counts.Lost = byHealth[Healthy], byHealth[UnderReplicated], byHealth[Lost]
	return counts
}

// SingleCopies counts the healthy objects that have one copy in all, since no other is asked for.
func (v *View) SingleCopies() (objects int64) {
	for _, row := range v.censusOfSingles() {
		p := placement{Object: &row.Sample, registry: v.registry}
		if *row.Sample.Wanted == 1 && !p.Preserved && p.count(p.good) == 1 {
			objects += row.Objects
		}
	}
	return objects
}

// censusOfSingles returns at least the rows of the objects that want one copy.
func (v *View) censusOfSingles() (rows []censusRow) {
	if v.counters.Upgrading {
		return v.census()
	}
	for _, value := range v.scan(censusRows.at(1), nil) {
		rows = append(rows, decode[censusRow](v, value))
	}
	return rows
}

func (v *View) objectCount() int64 {
	h := v.counters.Health
	return h[Healthy] + h[UnderReplicated] + h[Lost]
}

func (v *View) hasCopiesOutOfReach(n *Node) bool {
	return !n.reliable() && v.Usage(n.Identifier()).Copies > 0
}

// good reports whether a copy is wanted and in reach.
func (p placement) good(c *Copy) bool { return p.inReach(c) && p.counts(c) }

// health is what is reported. Unlike the stored one, it does not wait for repair-after.
func (p placement) health(wanted int) Health {
	switch {
	case p.count(p.survives) == 0 && !p.Preserved:
		return Lost
	case p.count(p.good) < wanted:
		return UnderReplicated
	}
	return Healthy
}

// censusRow counts the objects that have their completed copies on the same
// nodes, and want as many. They are all as healthy as the sample, whichever nodes
// are down. So the health of all costs a look at each row, and no write.
type censusRow struct {
	Sample  Object `cbor:"1,keyasint"`
	Objects int64  `cbor:"2,keyasint"`
}

// censusSample keeps of an object what its health depends on, and names the row.
func censusSample(o *Object, wanted int) (sample Object, row key) {
	for _, c := range o.Copies {
		if c.Status == dataone.Completed {
			sample.Copies = append(sample.Copies, Copy{Node: c.Node, Status: c.Status, Verified: math.MaxInt64, Unchecked: min(c.Unchecked, 1)})
		}
	}
	slices.SortFunc(sample.Copies, func(a, b Copy) int { return strings.Compare(a.Node, b.Node) })
	sample.Preserved = o.Preserved
	sample.Wanted = new(min(wanted, len(sample.Copies)+1)) // owners choose the number, and must not choose how many rows there are
	row = censusRows.at(int64(*sample.Wanted)).flag(o.Preserved)
	var blocked []string
	for _, c := range sample.Copies {
		isBlocked := placement{Object: o}.blocked(c.Node)
		if isBlocked {
			blocked = append(blocked, c.Node)
		}
		row = row.str(c.Node).flag(isBlocked).flag(c.Unchecked != 0)
	}
	if blocked != nil {
		sample.Meta.ReplicationPolicy = &dataone.ReplicationPolicy{Blocked: blocked}
	}
	return sample, row
}

func (t *txn) indexCensus(old, o *Object) {
	t.counters.saves++
	t.countInCensus(old, -1)
	t.countInCensus(o, 1)
}

func (t *txn) countInCensus(o *Object, change int64) {
	if o.Deleted || o.Wanted == nil {
		return
	}
	sample, k := censusSample(o, *o.Wanted)
	if t.census[string(k)] == nil {
		t.census[string(k)] = &censusRow{Sample: sample}
	}
	t.census[string(k)].Objects += change
}

// saveCensus adds what the batch changed to the stored rows.
func (t *txn) saveCensus() {
	for k, row := range t.census { // distinct keys, so order plays no part
		if row.Objects == 0 {
			continue
		}
		stored, _ := get[censusRow](&t.View, key(k))
		row.Objects += stored.Objects
		if row.Objects > 0 {
			t.set(key(k), encode(row))
		} else {
			t.delete(key(k))
		}
	}
}

// census returns rows that cover every object.
func (v *View) census() (rows []censusRow) {
	var covered int64
	for _, value := range v.scan(censusRows.key(), nil) {
		row := decode[censusRow](v, value)
		rows, covered = append(rows, row), covered+row.Objects
	}
	if covered == v.objectCount() {
		return rows
	}
	return v.counted.take(v)
}

// censusCache holds the last census that was taken by reading every object. That
// is needed while the upgrade from format 1 has yet to reach them all.
type censusCache struct {
	mu    sync.Mutex
	saves int64
	rows  []censusRow
}

func (c *censusCache) take(v *View) []censusRow {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.rows != nil && c.saves == v.counters.saves {
		return c.rows
	}
	rows := v.countObjects()
	if v.err == nil {
		c.saves, c.rows = v.counters.saves, rows
	}
	return rows
}

func (v *View) countObjects() (rows []censusRow) {
	places := map[string]int{}
	for o := range v.Objects("") {
		sample, k := censusSample(o, placement{Object: o, registry: v.registry}.wanted())
		place, known := places[string(k)]
		if !known {
			place = len(rows)
			places[string(k)] = place
			rows = append(rows, censusRow{Sample: sample})
		}
		rows[place].Objects++
	}
	return rows
}
