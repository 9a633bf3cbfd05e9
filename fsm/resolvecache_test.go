package fsm

import (
	"errors"
	"fmt"
	"slices"
	"testing"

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
	meta.AccessPolicy = &dataone.AccessPolicy{Allow: []dataone.AccessRule{{Subjects: []string{dataone.Public}, Permissions: []dataone.Permission{dataone.Read}}}}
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
	for i := 0; len(pids) <= len(resolveSet{}.entries)+1; i++ {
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
