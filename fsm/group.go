package fsm

import (
	"cmp"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
)

// A group's members act as its subject, so whoever could name a group after a
// person would gain that person's rights. The subjects table prevents it: a
// name that has acted is a person's, and one that appears in an access policy
// is kept for whoever put it there first.

// SaveGroup creates a group or, with Update, replaces one.
type SaveGroup struct {
	Group  dataone.Group `cbor:"1,keyasint"`
	Update bool          `cbor:"2,keyasint,omitempty"`
}

func (op *SaveGroup) apply(t *txn) (string, error) {
	group, subject, p := op.Group, dataone.NormalSubject(op.Group.Subject), t.principal(t.caller)
	if err := cmp.Or(NeedSubject(t.caller, "keep a group"), group.Validate()); err != nil {
		return "", err
	}
	old, exists := get[dataone.Group](&t.View, groups.of(subject))
	switch {
	case op.Update && !exists:
		return "", dataone.NotFound.Errorf("there is no group %s; make it with createGroup", subject)
	case op.Update && p.Role != Administrator && !slices.ContainsFunc(old.RightsHolders, p.is):
		return "", dataone.NotAuthorized.Errorf("only the group's rights holders may change it")
	case !op.Update && (exists || !t.freeForGroup(p, subject)):
		return "", dataone.IdentifierNotUnique.Errorf("%s names a group, a person or a node already, or others' access policies use it; choose another subject", subject)
	}
	if len(group.RightsHolders) == 0 || !op.Update && p.Role != Administrator && !slices.ContainsFunc(group.RightsHolders, p.is) {
		group.RightsHolders = append(group.RightsHolders, p.Subject)
	}
	t.setMembers(subject, old.Members, group.Members)
	t.set(groups.of(subject), encode(group))
	return "", nil
}

func (t *txn) freeForGroup(p principal, subject string) bool {
	if strings.HasPrefix(subject, "urn:node:") || strings.HasPrefix(subject, "http://orcid.org/") ||
		slices.ContainsFunc(t.registry.nodes, func(n *Node) bool {
			return slices.ContainsFunc(n.Document.Subjects, principal{subjects: []string{subject}}.is)
		}) && p.Role != Administrator {
		return false
	}
	namer, known := get[string](&t.View, subjects.of(subject))
	return !known || namer != "" && (p.Role == Administrator || p.is(namer))
}

func (t *txn) setMembers(group string, old, members []string) {
	for _, member := range old {
		t.editAccount(dataone.NormalSubject(member), func(a *account) { a.Groups = without(a.Groups, group) })
	}
	for _, member := range members {
		t.editAccount(dataone.NormalSubject(member), func(a *account) { a.Groups = with(a.Groups, group) })
	}
}

// subjectCache holds part of the subjects table: true if the subject has acted.
type subjectCache = lru.Cache[string, bool]

// noteActor records that a subject has a token of its own. A group that took
// its name beforehand is dissolved.
func (t *txn) noteActor(subject string) {
	if acted, _ := t.seen.Get(subject); acted || subject == "" {
		return
	}
	if group, squats := get[dataone.Group](&t.View, groups.of(subject)); squats {
		t.setMembers(subject, group.Members, nil)
		t.delete(groups.of(subject))
	}
	t.set(subjects.of(subject), encode(""))
	t.seen.Add(subject, true)
}

func (t *txn) noteNamed(m *dataone.SystemMetadata) {
	for _, subject := range access.Named(m) {
		if t.seen.Contains(subject) {
			continue
		}
		if !t.has(subjects.of(subject)) {
			t.set(subjects.of(subject), encode(t.caller.Subject))
		}
		t.seen.Add(subject, false)
	}
}
