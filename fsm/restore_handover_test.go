package fsm

import (
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// handedOver gives the state the note that one node passed objects to another.
func (h history) handedOver(from, to string) {
	h.do(&RestoreNotes{Node: to, Notes: []Note{{Fact: fact{factAuthority, from, to}, At: h.now}}})
}

// claimedBy returns a later record of x that names a node as its authority, and the stranger as its holder.
func (h history) claimedBy(node string) dataone.SystemMetadata {
	return h.later(10, func(m *dataone.SystemMetadata) {
		m.AuthoritativeMemberNode, m.RightsHolder = node, aStranger.Subject
	})
}

func TestOnlyAnHeirThatHasYetToReportGainsAnObject(t *testing.T) {
	for name, c := range map[string]struct {
		before          func(history)
		node, authority string
	}{
		"an heir":        {func(h history) { h.handedOver("a", "b") }, "b", "b"},
		"an heir's heir": {func(h history) { h.handedOver("gone", "b"); h.handedOver("a", "gone") }, "b", "b"},
		"no note":        {func(history) {}, "b", "a"},
		"another's heir": {func(h history) { h.handedOver("c", "b") }, "b", "a"},
		"a blocked heir": {func(h history) { h.handedOver("a", "c") }, "c", "a"},
		"has reported":   {func(h history) { h.handedOver("a", "b"); h.report("b") }, "b", "a"},
	} {
		h := newHistory(t).restore()
		c.before(h)
		err := h.try(cn, &Synchronize{Node: c.node, Meta: h.claimedBy(c.node)})
		m := h.object("x").Meta
		authority, taken := m.AuthoritativeMemberNode, m.RightsHolder == aStranger.Subject
		if authority != c.authority || taken != (c.authority == c.node) {
			t.Errorf("%s: %s is the authority, and %s holds the object: %v", name, authority, m.RightsHolder, err)
		}
	}
}

func TestAHandoverFromBeforeTheBackupGivesNothing(t *testing.T) {
	h := newHistory(t)
	h.handedOver("a", "b")
	var kept []Note
	h.view(func(v *View) { kept = v.NotesAfter(0, 1<<20) })
	h.restore().do(&RestoreNotes{Node: "b", Notes: kept})
	h.do(&Synchronize{Node: "b", Meta: h.claimedBy("b")})
	if authority := h.object("x").Meta.AuthoritativeMemberNode; authority != "a" {
		t.Errorf("%s is the authority", authority)
	}
}

func TestAnHeirsRecordIsHeldToACeiling(t *testing.T) {
	h := newHistory(t).restore()
	open := h.later(10, func(m *dataone.SystemMetadata) { m.AuthoritativeMemberNode = "b" })
	h.handedOver("a", "b")
	h.narrow("a", h.later(20, readers("CN=friend")))
	h.do(&Synchronize{Node: "b", Meta: open})
	h.report("a", "b", "c")
	h.gets(aStranger, "x", dataone.NotAuthorized)
	if authority := h.object("x").Meta.AuthoritativeMemberNode; authority != "b" {
		t.Errorf("%s is the authority", authority)
	}
}

func TestALinkFromASuccessorGivesWayOnlyToTheAuthoritysOwn(t *testing.T) {
	h := newHistory(t).restore()
	register := func(node, pid string) {
		m := metadata(pid)
		m.AuthoritativeMemberNode, m.Obsoletes = node, "x"
		h.do(&Synchronize{Node: node, Meta: m})
	}
	offer := func(by dataone.Time, next string) {
		h.do(&Synchronize{Node: "a", Meta: h.later(by, func(m *dataone.SystemMetadata) { m.ObsoletedBy = next })})
	}
	leadsTo := func(want string) {
		t.Helper()
		if got := h.object("x").Meta.ObsoletedBy; got != want {
			t.Errorf("x is obsoleted by %q, not %q", got, want)
		}
	}
	register("c", "foreign") // which is blocked from having a copy
	leadsTo("")
	register("b", "y")
	offer(10, "")
	leadsTo("y")
	offer(20, "z")
	leadsTo("z")
}
