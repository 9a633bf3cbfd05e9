package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// RestoreNotes takes notes that a member node has handed back, the newest first. The CN has opened
// their seals. None gives a user access: a lifted note just keeps older ones from taking it away.
type RestoreNotes struct {
	Node  string `cbor:"1,keyasint"`
	Notes []Note `cbor:"2,keyasint"`
}

// LacksNote reports whether a note may tell the state anything.
func (v *View) LacksNote(n Note) bool { return v.isLatest(n) || v.isOverlooked(n) }

// isLatest reports whether a note is later than what the state has on its fact.
func (v *View) isLatest(n Note) bool {
	known, found := v.noteOn(n.Fact)
	return !found || !known.Deleted && (n.At > known.At || n.Deleted)
}

func (op *RestoreNotes) apply(t *txn) (string, error) {
	t.caller.Node = op.Node
	defer t.inMode(recalled, true)()
	leaving := map[fact]bool{}
	for _, n := range op.Notes {
		if !t.LacksNote(n) {
			continue
		}
		if t.isLatest(n) {
			t.saveNote(n)
		}
		switch f := n.Fact; {
		case n.Lifted:
		case f.Kind == factMember, f.Kind == factGroupHolder:
			leaving[f] = true
		default:
			t.endAgain(op.Node, n)
		}
	}
	t.leaveGroups(leaving)
	return "", nil
}

// endAgain does once more what a note says was done.
func (t *txn) endAgain(node string, n Note) {
	switch f := n.Fact; f.Kind {
	case factTokens:
		t.saveRevocation(n.Fact.Name, n.At, n.Reopened)
	case factMapping:
		t.unmap(f.Name, f.Other)
		t.unmap(f.Other, f.Name)
	case factVerified:
		if t.account(f.Name).Person != nil {
			t.editAccount(f.Name, func(a *account) { a.Person.Verified = false })
		}
	case factNode:
		t.retireAgain(f.Name)
	case factOrigin:
		s := t.Settings()
		s.BrowserOrigins = copyOrNil(without(slices.Clone(s.BrowserOrigins), f.Other))
		t.saveSettings(s)
	case factWebhookHost:
		s := t.Settings()
		s.WebhookHosts = copyOrNil(without(slices.Clone(s.WebhookHosts), f.Other))
		t.saveSettings(s)
	case factObject:
		t.closeAgain(node, n)
	case factDecisions:
		t.decideAgain(n)
	case factWatch:
		t.delete(watches.of(f.Name).str(f.Other))
	case factAuthority:
		t.takeHandover(handover{From: f.Name, To: f.Other})
	case factUnjoined:
		t.learnOfNode(node, f.Name)
	case factUnminted:
		t.mintAgain(n)
	case factUncurated:
		t.curateAgain(n)
	case factFreeName:
		t.reclaimName(node, n)
	}
}

// leaveGroups writes each group once, since thousands may have left it.
func (t *txn) leaveGroups(leaving map[fact]bool) {
	var subjects []string
	for f := range leaving {
		subjects = append(subjects, f.Name)
	}
	slices.Sort(subjects)
	for _, subject := range slices.Compact(subjects) {
		t.leaveGroup(subject, leaving)
	}
}

func (t *txn) leaveGroup(subject string, leaving map[fact]bool) {
	group, found := get[dataone.Group](&t.View, groups.of(subject))
	if !found {
		return
	}
	var staying, gone []string
	for _, member := range group.Members {
		if leaving[fact{factMember, subject, t.Normal(member)}] {
			gone = append(gone, member)
		} else {
			staying = append(staying, member)
		}
	}
	t.setMembers(subject, gone, nil)
	group.Members = staying
	group.RightsHolders = slices.DeleteFunc(group.RightsHolders, func(holder string) bool {
		return leaving[fact{factGroupHolder, subject, t.Normal(holder)}]
	})
	if len(group.RightsHolders) == 0 { // the schema demands one
		group.RightsHolders = []string{access.Unclaimed}
	}
	t.set(groups.of(subject), encode(group))
}

func (t *txn) unmap(subject, other string) {
	if t.has(accounts.of(subject)) {
		t.editAccount(subject, func(a *account) {
			a.Asked, a.Equivalents = without(a.Asked, other), without(a.Equivalents, other)
		})
	}
}

// retireAgain also lists a node that joined and left since the backup, whose token may still be valid.
func (t *txn) retireAgain(id string) {
	n := standIn(id, "Retired before a restore", "https://retired.invalid")
	if known := t.registry.node(id); known != nil {
		n = *known
	}
	if n.Retired || n.Coordinating() {
		return
	}
	n.Retired = true
	t.stopAwaiting(&n)
	t.changeNode(n)
}

func (t *txn) closeAgain(node string, n Note) {
	switch r := n.Rights; {
	case r == nil:
		return
	case n.Deleted:
		t.deleteAgain(node, Deletion{PID: r.PID, Checksum: r.Checksum, Uploaded: r.Uploaded})
	default:
		t.lowerCeiling(node, *r)
	}
	t.takeNotedTerms(n)
	if n.Deleted && n.WasPublic && n.Place != nil {
		t.listAsGone(cmp.Or(n.Place.SeriesID, n.Rights.PID), "")
	}
}
