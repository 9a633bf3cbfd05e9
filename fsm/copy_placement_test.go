package fsm

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// placeOn plans a new object of node a's among nodes a to d, and names the
// nodes that are to get replicas.
func placeOn(pid string, edit func(m *dataone.SystemMetadata, nodes map[string]*Node, usage map[string]Usage)) string {
	r, nodes, usage := &registry{settings: DefaultSettings()}, map[string]*Node{}, map[string]Usage{}
	r.settings.ReplicateUpTo = 1 << 30
	for _, id := range []string{"a", "b", "c", "d"} {
		nodes[id] = &Node{Document: nodeDocument(id), Approved: true, Enrolled: true, Free: 1 << 40}
		nodes[id].Document.ReplicationPolicy = new(dataone.NodeReplicationPolicy)
		r.nodes = append(r.nodes, nodes[id])
	}
	o := &Object{Meta: metadata(pid), Copies: []Copy{{Node: "a", Status: dataone.Completed}}}
	o.Meta.ReplicationPolicy = new(dataone.ReplicationPolicy)
	edit(&o.Meta, nodes, usage)
	plan(o, r, usage, 1, false)
	var chosen []string
	for _, c := range o.Copies[1:] {
		chosen = append(chosen, c.Node)
	}
	slices.Sort(chosen)
	return strings.Join(chosen, "")
}

func TestPlacement(t *testing.T) {
	type meta = dataone.SystemMetadata
	type nodes = map[string]*Node
	type usage = map[string]Usage
	for name, c := range map[string]struct {
		want string
		edit func(*meta, nodes, usage)
	}{
		"forbidden": {"", func(m *meta, _ nodes, _ usage) {
			m.ReplicationPolicy.ReplicationAllowed, m.ReplicationPolicy.NumberReplicas = new(false), new(int32(2))
		}},
		"larger than replicate-up-to": {"", func(m *meta, _ nodes, _ usage) { m.ReplicationPolicy, m.Size = nil, 2<<30 }},
		"large, but asked for":        {"bcd", func(m *meta, _ nodes, _ usage) { m.ReplicationPolicy.NumberReplicas, m.Size = new(int32(9)), 2<<30 }},
		"preferred": {"d", func(m *meta, _ nodes, _ usage) {
			m.ReplicationPolicy.NumberReplicas, m.ReplicationPolicy.Preferred = new(int32(1)), []string{"x", "d", "b"}
		}},
		"blocked beats preferred": {"bc", func(m *meta, _ nodes, _ usage) {
			m.ReplicationPolicy.Preferred, m.ReplicationPolicy.Blocked = []string{"d"}, []string{"d"}
		}},
		"no replicas":    {"cd", func(_ *meta, n nodes, _ usage) { n["b"].Document.Replicate = false }},
		"down, draining": {"d", func(_ *meta, n nodes, _ usage) { n["b"].DownSince, n["c"].Draining = 1, true }},
		"unapproved":     {"bd", func(_ *meta, n nodes, _ usage) { n["c"].Approved = false }},
		"maxObjectSize":  {"cd", func(_ *meta, n nodes, _ usage) { n["b"].Document.ReplicationPolicy.MaxObjectSize = new(uint64(999)) }},
		"allowedNode":    {"cd", func(_ *meta, n nodes, _ usage) { n["b"].Document.ReplicationPolicy.AllowedNodes = []string{"c"} }},
		"allowed formats": {"cd", func(_ *meta, n nodes, _ usage) {
			n["b"].Document.ReplicationPolicy.AllowedFormats = []string{"image/png"}
		}},
		"disk promised": {"cd", func(_ *meta, _ nodes, u usage) { u["b"] = Usage{PendingBytes: 1 << 40} }},
		"spaceAllocated": {"cd", func(_ *meta, n nodes, u usage) {
			n["b"].Document.ReplicationPolicy.SpaceAllocated, u["b"] = new(uint64(1500)), Usage{ReplicaBytes: 501}
		}},
		"zones": {"cd", func(_ *meta, n nodes, _ usage) {
			for id, zone := range map[string]string{"a": "east", "b": "east", "c": "west", "d": "north"} {
				n[id].Document.Properties = []dataone.Property{{Key: terms.ZoneProperty, Value: zone}}
			}
		}},
	} {
		for i := range 20 {
			if got := placeOn(fmt.Sprint(i), c.edit); got != c.want {
				t.Errorf("%s: object %d goes to %q, want %q", name, i, got, c.want)
			}
		}
	}
}

func TestPlacementFollowsFreeSpace(t *testing.T) {
	counts := map[string]int{}
	for i := range 8000 {
		counts[placeOn(fmt.Sprint("object-", i), func(m *dataone.SystemMetadata, n map[string]*Node, _ map[string]Usage) {
			m.ReplicationPolicy.NumberReplicas, n["c"].Free, n["d"].Free = new(int32(1)), 2<<40, 5<<40
		})]++
	}
	for node, want := range map[string]int{"b": 1000, "c": 2000, "d": 5000} {
		if got := counts[node]; got < want*9/10 || got > want*11/10 {
			t.Errorf("%s got %d replicas, want about %d", node, got, want)
		}
	}
}

func TestSurplusGoesOnlyAfterTheRestIsVerified(t *testing.T) {
	m := newMachine(t)
	for _, id := range []string{"a", "b"} {
		m.do(&RegisterNode{Document: nodeDocument(id)})
	}
	m.do(&Register{Meta: metadata("x")})
	m.do(&ReportReplica{PID: "x", Node: "b", Status: dataone.Completed})
	m.do(&SetReplicationPolicy{Target: Target{"x", 1}, Policy: dataone.ReplicationPolicy{ReplicationAllowed: new(false)}})
	var o *Object
	if m.view(func(v *View) { o = v.Object("x") }); !o.HeldBy("b") || !o.Copy("a").Check {
		t.Fatalf("before the audit: %+v", o.Copies)
	}
	m.do(&Audited{Node: "a", Findings: []Finding{{PID: "x", Since: o.Copy("a").Since, Problem: "rotten"}}})
	if m.view(func(v *View) { o = v.Object("x") }); !o.HeldBy("b") || !o.Copy("a").Pending() {
		t.Fatalf("the original was rotten, so the replica must stay and mend it: %+v", o.Copies)
	}
}
