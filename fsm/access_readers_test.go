package fsm

import (
	"context"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// sees returns, for each way of learning of an object, whether it shows it to the caller.
func sees(t tester, v *View, c Caller, o *Object) map[string]bool {
	pid := o.Meta.Identifier
	_, refusal := v.Lookup(c, pid, dataone.Read)
	_, unresolved := v.Resolve(c, pid)
	list, err1 := v.ListObjects(context.Background(), c, ObjectFilter{Page: Page{Count: 99}})
	total, err2 := v.ListObjects(context.Background(), c, ObjectFilter{})
	log, err3 := v.Log(context.Background(), c, LogFilter{Page: Page{Count: 99}, Event: terms.EventCreate, IDPrefix: pid})
	if err := errors.Join(err1, err2, err3); err != nil || total.Total != len(list.Objects) {
		t.Fatal("the listing fails, or miscounts:", err)
	}
	events, _ := v.Events(c, Topic{ID: pid}, 0, 999)
	keys, readsAll := v.ReaderKeys(c)
	seen := map[string]bool{
		"search":  readsAll || slices.ContainsFunc(v.AudienceKeys(o), func(key string) bool { return slices.Contains(keys, key) }),
		"get":     refusal == nil,
		"resolve": !errors.Is(unresolved, dataone.NotAuthorized),
		"listing": slices.ContainsFunc(list.Objects, func(info dataone.ObjectInfo) bool { return info.Identifier == pid }),
		"watch":   v.CheckTopic(c, Topic{ID: pid}) == nil,
		"events":  slices.ContainsFunc(events, func(e Event) bool { return e.Name == terms.EventCreate }),
		"log":     slices.ContainsFunc(log.Entries, func(e dataone.LogEntry) bool { return e.Identifier == pid }),
	}
	if o.Health != Healthy && v.Report(o).Health != Healthy.String() { // the stored health lags a change to a node
		seen["at risk"] = slices.ContainsFunc(v.AtRisk(c, 99), func(r api.Report) bool { return r.Identifier == pid })
	}
	return seen
}

func TestEveryWayOfReadingFollowsOneRule(t *testing.T) {
	callers := []Caller{{}, admin, {Subject: "CN=owner"}, {Subject: "CN=other"}, {Subject: "CN=a"}, {Subject: "CN=b"}, {Subject: "b"}, {Subject: "CN=std"},
		{Subject: "a", Role: MemberNode}, {Subject: "b", Role: MemberNode}, {Subject: "c", Role: MemberNode}}
	rapid.Check(t, func(t *rapid.T) {
		m, below := upgraded(t), chooser(t)
		for range 60 {
			_, _ = m.apply(m.drawNext(below, NewestFormat()))
			m.view(func(v *View) {
				c := callers[below(len(callers))]
				for _, o := range objects(v) {
					created, _ := v.Events(admin, Topic{ID: o.Meta.Identifier}, 0, 1)
					if o.Deleted || len(created) == 0 || created[0].Name != terms.EventCreate || created[0].Node != "" { // a node sees its own events in any case
						continue
					}
					seen := sees(t, v, c, o)
					for way, shown := range seen {
						if shown != seen["get"] {
							t.Fatalf("%s and get disagree about %+v reading %+v: %v", way, c, o, seen)
						}
					}
				}
			})
		}
	})
}

func TestANodeReadsWhatItIsToHoldAndNothingElse(t *testing.T) {
	m := newMachine(t)
	target, bystander := Caller{Subject: "b", Role: MemberNode}, Caller{Subject: "c", Role: MemberNode}
	for _, id := range []string{"a", "b", "c"} {
		doc := nodeDocument(id)
		doc.Replicate = id == "b"
		m.must(m.try(Caller{Subject: id, Role: MemberNode}, &Enrol{Document: doc, Free: 1 << 40}))
	}
	m.do(&Register{Meta: metadata("private")})
	m.do(&Tick{}) // so that no sweep is left to do the upgrade's work
	m.do(Upgrade(2))
	m.do(&Tick{}) // which rewrites the row
	expect := func(when string, c Caller, want bool) {
		m.view(func(v *View) {
			for way, shown := range sees(t, v, c, v.Object("private")) {
				if shown != want {
					t.Errorf("%s, %s shows it to %s: %v", when, way, c.Subject, shown)
				}
			}
		})
	}
	expect("while queued", target, true)
	expect("while queued", bystander, false)
	expect("while queued", Caller{Subject: "b"}, false)
	m.do(&ManageNode{Node: "b", Action: "drain"})
	m.do(&Tick{})
	expect("once called off", target, false)
}
