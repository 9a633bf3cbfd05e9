package fsm

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/cairn-federation/cairn/dataone"
)

// checkResolve compares resolve with what the stored object says.
func checkResolve(t tester, v *View, pid string) {
	t.Helper()
	for _, c := range []Caller{{}, {Subject: "CN=other"}, {Subject: "CN=owner"}, {Subject: "CN=owner", Via: "b"}, {Subject: "a", Role: MemberNode}, {Subject: "c", Role: MemberNode}} {
		got, refusal := v.Resolve(c, pid)
		o, err := v.Lookup(c, pid, dataone.Read)
		switch {
		case err != nil && fmt.Sprint(refusal) != err.Error(), err == nil && len(v.holders(o)) == 0 && !errors.Is(refusal, dataone.NotFound):
			t.Fatal(pid, "resolves for", c, "to", got, refusal, "and not to a refusal:", err)
		case err == nil && len(v.holders(o)) > 0 && fmt.Sprint(got) != fmt.Sprint(locate(pid, v.holders(o))):
			t.Fatal(pid, "resolves for", c, "to", got, refusal)
		}
	}
}

func withPublicObject(t *testing.T) *machine {
	m := newMachine(t)
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Store: "one"}))
	meta := metadata("p")
	meta.AccessPolicy = new(readBy(dataone.Public))
	m.do(&Register{Meta: meta})
	m.view(func(v *View) {
		if v.resolved.find(v, "p") == nil {
			t.Fatal("a new object is not in the cache")
		}
	})
	return m
}

func TestASlowReaderDoesNotUndoARevocation(t *testing.T) {
	m := withPublicObject(t)
	m.view(func(old *View) {
		m.do(&SetAccess{Target: Target{"p", 1}})
		if _, err := old.Resolve(Caller{}, "p"); err != nil {
			t.Error("a view saw a later change:", err)
		}
	})
	m.view(func(v *View) {
		if _, err := v.Resolve(Caller{}, "p"); !errors.Is(err, dataone.NotAuthorized) {
			t.Error("after the revocation:", err)
		}
	})
}

func TestAWipedNodeLeavesResolveAtOnce(t *testing.T) {
	m := withPublicObject(t)
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Store: "two"}))
	m.view(func(v *View) {
		if _, err := v.Resolve(Caller{}, "p"); !errors.Is(err, dataone.NotFound) {
			t.Error("after the wipe:", err)
		}
	})
}

func TestPIDsThatShareASetStayApart(t *testing.T) {
	m := withPublicObject(t)
	pids, first := []string{"p"}, fingerprintOf([]byte("p"))
	for i := 0; len(pids) <= len(recentSet[name]{}.entries)+1; i++ {
		if pid := fmt.Sprint(i); [2]byte(new(fingerprintOf([]byte(pid)))[:]) == [2]byte(first[:]) {
			pids = append(pids, pid)
			m.do(&Register{Meta: metadata(pid)})
		}
	}
	m.do(&Delete{ID: pids[3]})
	m.view(func(v *View) {
		for _, pid := range slices.Concat(pids, pids[2:], pids) {
			checkResolve(t, v, pid)
		}
	})
}

func TestResolveKnowsEveryReaderOfEveryObject(t *testing.T) {
	m := withPublicObject(t)
	var readers []string
	for count := range 40 { // the last lists are too long to be kept
		readers = append(readers, fmt.Sprint("CN=reader", count))
		meta := metadata(fmt.Sprint(count))
		meta.AccessPolicy = new(readBy(readers...))
		m.do(&Register{Meta: meta})
	}
	m.view(func(v *View) {
		if v.resolved.find(v, "10") == nil || v.resolved.find(v, "39") != nil {
			t.Error("the cache is to have short lists, and no long ones")
		}
		for count := range readers {
			for i, reader := range readers {
				if _, err := v.Resolve(Caller{Subject: reader}, fmt.Sprint(count)); (err == nil) != (i <= count) {
					t.Errorf("object %d, %s: %v", count, reader, err)
				}
			}
		}
	})
}

func TestAForgottenNumberIsNotGivenToAnotherValue(t *testing.T) {
	n, given := newNumbering[int](2), map[uint32]int{}
	for _, value := range []int{1, 2, 3, 1, 2, 2, 4, 1} {
		number := n.number(key{byte(value)}, func() int { return value })
		if earlier, used := given[number]; used && earlier != value {
			t.Errorf("%d stood for %d, and now for %d", number, earlier, value)
		}
		if kept, _ := n.values.Get(number); kept != value {
			t.Errorf("%d stands for %d, not %d", number, kept, value)
		}
		given[number] = value
	}
}

func TestAKeptReaderHoldsOnToNoPadding(t *testing.T) {
	padded := "reader" + strings.Repeat("\u00a0", 500)
	m := withPublicObject(t)
	m.do(&upgrade{Format: 2, Settings: DefaultSettings()})
	m.view(func(v *View) {
		o := v.Object("p")
		o.Meta.AccessPolicy = new(readBy(padded))
		v.resolved.add(v, o)
		readers := v.resolved.find(v, "p").Readers
		kept := slices.Index(readers, "reader")
		if kept < 0 || unsafe.StringData(readers[kept]) == unsafe.StringData(padded) {
			t.Errorf("the readers %q lack a copy of their own of the padded one", readers)
		}
	})
}

func TestObjectsDoNotShareTheNodesThatDropThem(t *testing.T) {
	m := withPublicObject(t)
	m.view(func(v *View) {
		dropped := v.Object("p")
		dropped.Meta.Identifier, dropped.Dropping = "dropped", []string{"urn:node:other"}
		v.resolved.add(v, v.Object("p"))
		v.resolved.add(v, dropped)
		if got := v.resolved.find(v, "dropped").Object.Dropping; !slices.Equal(got, dropped.Dropping) {
			t.Errorf("the nodes that drop it are %v", got)
		}
	})
}
