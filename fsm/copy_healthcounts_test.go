package fsm

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// checkCensus compares the counts with what is reported of each object. They may
// differ only while a change has yet to reach every object.
func checkCensus(t *rapid.T, v *View, objects map[string]*Object) {
	var counted, stored int64
	planned := len(v.firstKeys(sweeps.key(), nil, 1)) == 0
	want := api.HealthCounts{Objects: v.objectCount(), Backlog: v.Health().Backlog}
	for _, o := range objects {
		if o.Deleted {
			continue
		}
		if o.Wanted != nil {
			counted++
		}
		r := v.Report(o)
		planned = planned && o.Wanted != nil && *o.Wanted == r.Wanted
		*map[string]*int64{"healthy": &want.Healthy, "under-replicated": &want.UnderReplicated, "lost": &want.Lost}[r.Health]++
		if r.Unreachable {
			want.Unreachable++
		}
		for _, c := range o.Copies {
			if c.Unchecked != 0 {
				want.Unchecked++
			}
		}
	}
	for _, value := range v.scan(censusRows.key(), nil) {
		stored += decode[censusRow](v, value).Objects
	}
	if stored != counted {
		t.Fatalf("the census has %d objects, not %d", stored, counted)
	}
	if got := v.Health(); planned && got != want {
		t.Fatalf("the counts are %+v, but the objects' reports add up to %+v", got, want)
	}
}

func (m *machine) health() (h api.HealthCounts) {
	m.view(func(v *View) { h = v.Health() })
	return h
}

func (m *machine) wantHealth(when string, healthy, short, unreachable, lost int64) {
	m.Helper()
	if h := m.health(); h.Healthy != healthy || h.UnderReplicated != short || h.Unreachable != unreachable || h.Lost != lost {
		m.Fatal(fmt.Sprintf("%s: %+v", when, h))
	}
}

// spread registers objects on a, and gives the even ones a replica on b.
func (m *machine) spread(objects int) {
	for _, id := range []string{"a", "b"} {
		m.do(&RegisterNode{Document: nodeDocument(id)})
	}
	m.pass(0)
	for i := range objects {
		meta := metadata(fmt.Sprint(i))
		meta.ReplicationPolicy = &dataone.ReplicationPolicy{NumberReplicas: new(int32(1 - i%2))}
		m.do(&Register{Meta: meta})
		if i%2 == 0 {
			m.do(&ReportReplica{PID: meta.Identifier, Node: "b", Status: dataone.Completed})
		}
	}
}

func TestHealthFollowsTheOneEntryThatMarksANodeDown(t *testing.T) {
	for name, m := range map[string]*machine{"format 1": newMachine(t), "format 2": upgraded(t)} {
		m.spread(2 * tickWork)
		m.wantHealth(name, 500, 0, 0, 0)
		m.do(&ObserveNode{Node: "a", SilentSince: m.now})
		m.wantHealth(name+", a down", 0, 500, 250, 0)
		m.do(Upgrade(2))
		m.pass(0)
		m.wantHealth(name+", half way through an upgrade", 0, 500, 250, 0)
		m.do(&ObserveNode{Node: "b", SilentSince: m.now})
		m.wantHealth(name+", both down", 0, 500, 500, 0)
		m.do(&ObserveNode{Node: "a"})
		m.wantHealth(name+", a back", 250, 250, 0, 0)
	}
}

func TestACopyThatCannotBeCheckedIsRemadeOnlyAfterRepairAfter(t *testing.T) {
	m := upgraded(t)
	m.spread(1)
	m.do(&RegisterNode{Document: nodeDocument("c")})
	m.do(&Audited{Node: "b", Findings: []Finding{{PID: "0", Since: m.object("0").Copy("b").Since, Problem: "frozen", Unchecked: true}}})
	m.wantHealth("unchecked", 0, 1, 0, 0)
	if m.pass(23 * time.Hour); m.object("0").Copy("c") != nil {
		t.Fatal("it was remade early")
	}
	if m.pass(2 * time.Hour); m.object("0").Copy("c") == nil || !m.object("0").HeldBy("b") {
		t.Fatalf("after repair-after: %+v", m.object("0").Copies)
	}
}

func TestOverdueAuditsAreCounted(t *testing.T) {
	m := upgraded(t)
	m.spread(3)
	m.view(func(v *View) {
		late := m.now.Add(v.Settings().AuditEvery + time.Second)
		if before, after := v.OverdueAudits("a", m.now), v.OverdueAudits("a", late); before != 0 || after != 3 {
			t.Errorf("%d are overdue now and %d later", before, after)
		}
		if o := v.Object("0"); v.Report(o).Copies[0].Caveat != "" || v.ReportAt(o, late).Copies[0].Caveat == "" {
			t.Error("the report does not say so at the right time")
		}
	})
}
