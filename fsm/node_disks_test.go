package fsm

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func (m *machine) node(id string) (n *Node) {
	m.view(func(v *View) { n = v.registry.node(id) })
	return n
}

func (m *machine) object(pid string) (o *Object) {
	m.view(func(v *View) { o = v.Object(pid) })
	return o
}

// report enrols node a.
func (m *machine) report(op Enrol) {
	m.Helper()
	op.Document, op.Free = nodeDocument("a"), op.Free+1<<40
	if n := m.node("a"); n != nil {
		op.Replaces = n.Run
	}
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &op))
}

func TestADiskIsToldByItsNameAndCounter(t *testing.T) {
	for name, c := range map[string]struct {
		next     Enrol
		incident string
	}{
		"a restart":             {Enrol{Store: "disk", Run: "second", Counter: 5}, ""},
		"an overtaken report":   {Enrol{Store: "disk", Run: "first", Counter: 4}, ""},
		"a report with no run":  {Enrol{Store: "disk"}, ""},
		"an older copy":         {Enrol{Store: "disk", Run: "second", Counter: 4}, "rolled back"},
		"another disk":          {Enrol{Store: "other", Run: "second", Counter: 9}, "swapped"},
		"the disk from earlier": {Enrol{Store: "former", Run: "second"}, "had before"},
	} {
		m := upgraded(t)
		m.report(Enrol{Store: "former", Run: "first"})
		m.report(Enrol{Store: "disk", Run: "first", Counter: 5})
		m.must(m.try(admin, &ManageNode{Node: "a", Action: "approve"}))
		m.pass(0)
		m.report(Enrol{Store: "disk", Run: "first", Counter: 5, Reconciled: m.node("a").Session})
		m.do(&Register{Meta: metadata("x")})
		m.report(c.next)
		n := m.node("a")
		if named := n.Incident != nil; named != (c.incident != "") || named && !strings.Contains(n.Incident.Text, c.incident) {
			t.Errorf("%s is called %+v", name, n.Incident)
		}
		if unreachable := m.health().Unreachable == 1; unreachable != (c.incident != "") {
			t.Errorf("%s: %+v", name, m.health())
		}
	}
}

func TestWhatWasLearntOfAnEarlierRunIsVoid(t *testing.T) {
	m := upgraded(t)
	m.report(Enrol{Store: "disk", Run: "first"})
	m.do(&Register{Meta: metadata("x")})
	before := *m.object("x").Copy("a")
	m.report(Enrol{Store: "empty", Run: "second"})
	good := Finding{PID: "x", Since: before.Since}
	m.do(&Audited{Node: "a", Run: "first", Findings: []Finding{good}})
	claims := []Claim{{Finding: good, Status: before.Status, Checksum: metadata("x").Checksum}}
	for want, err := range map[dataone.Exception]error{
		dataone.VersionMismatch: m.try(cn, &Reconcile{Node: "a", Run: "first", Claims: claims}),
		dataone.InvalidRequest:  m.try(cn, &ReportReplica{PID: "x", Node: "a", Status: dataone.Completed, Run: "first"}),
	} {
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	m.pass(0)
	m.do(&Reconcile{Node: "a", Run: "second", Claims: claims}) // of a copy that has changed since
	m.wantHealth("after them", 0, 0, 0, 1)
	m.must(m.try(admin, &ManageNode{Node: "a", Action: "approve"}))
	if err := m.try(Caller{Subject: "CN=owner", Via: "a"}, &Create{Meta: metadata("y"), Run: "first"}); !IsGivenUp(err) {
		t.Errorf("a create: %v", err)
	}
}

func TestARisingCounterPlansNothingAgain(t *testing.T) {
	m := upgraded(t)
	m.report(Enrol{Store: "disk", Run: "first"})
	m.pass(0)
	m.report(Enrol{Store: "disk", Run: "first", Counter: 1, Free: 4096})
	m.view(func(v *View) {
		if v.Due(m.now) {
			t.Error("a sweep has begun")
		}
	})
}

// A node keeps a damaged file that is no longer listed, while it may be all that is left.
func TestADeleteReachesNodesThatOnceHadACopy(t *testing.T) {
	m := upgraded(t)
	for _, id := range []string{"a", "b"} {
		m.must(m.try(Caller{Subject: id, Role: MemberNode}, &Enrol{Document: nodeDocument(id), Free: 1 << 40}))
	}
	m.do(&Register{Meta: metadata("doc")})
	m.do(&Audited{Node: "a", Findings: []Finding{{PID: "doc", Since: m.object("doc").Copy("a").Since, Problem: "damaged"}}})
	if o := m.object("doc"); !slices.Equal(o.Former, []string{"b"}) {
		t.Fatalf("the replica's node is not a former holder: %+v", o)
	}
	m.must(m.try(admin, &Delete{ID: "doc"}))
	if told := m.object("doc").Dropping; !slices.Contains(told, "b") {
		t.Errorf("only %v are told", told)
	}
}
