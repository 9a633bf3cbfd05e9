package fsm

import (
	"cmp"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// A group's members act as its subject, so whoever could name a group after a
// person would gain that person's rights. The subjects table prevents it. It has
// one of these for a name or, while only one caller has granted it anything, that caller.
const (
	hasActed  = ""     // it has a token or a certificate, and so is no group's
	shared    = "\x00" // several have granted it something, perhaps meaning a person
	official  = "\x01" // it is a group that an administrator made
	suspended = "\x02" // it is a group whose members gain nothing until an administrator saves it
)

const orcidPrefix = "http://orcid.org/"

// SaveGroup creates a group or, with Update, replaces one.
type SaveGroup struct {
	Group  dataone.Group `cbor:"1,keyasint"`
	Update bool          `cbor:"2,keyasint,omitempty"`
}

func (op *SaveGroup) apply(t *txn) (string, error) {
	group, subject, p := op.Group, t.Normal(op.Group.Subject), t.principal(t.caller)
	if err := cmp.Or(NeedSubject(t.caller, "keep a group"), group.Validate()); err != nil {
		return "", err
	}
	old, exists := get[dataone.Group](&t.View, groups.of(subject))
	switch {
	case op.Update && !exists:
		return "", dataone.NotFound.Errorf("there is no group %s; make it with createGroup", subject)
	case op.Update && p.Role != Administrator && !slices.ContainsFunc(old.RightsHolders, p.is):
		return "", dataone.NotAuthorized.Errorf("only the group's rights holders may change it")
	case op.Update && p.Role != Administrator && t.isSuspended(subject):
		return "", dataone.NotAuthorized.Errorf("the upgrade suspended this group, because others use its name in another spelling, " +
			"or a restore did, because another group had it; ask an administrator to save it again")
	case !op.Update && p.Role != Administrator && t.checkNewGroupName(subject) != nil:
		return "", t.checkNewGroupName(subject)
	case !op.Update && t.followsGrants() && isKeptFromGroups(subject):
		return "", dataone.IdentifierNotUnique.Errorf("%s has the form of an ORCID or of a node's identifier, which no group may have; choose another subject", subject)
	case !op.Update && (exists || !t.freeForGroup(p, subject)):
		return "", dataone.IdentifierNotUnique.Errorf("%s names a group, a person or a node already, or others' access policies use it; choose another subject", subject)
	}
	if err := t.checkNewGroup(p); err != nil && !op.Update {
		return "", err
	}
	if len(group.RightsHolders) == 0 || !op.Update && p.Role != Administrator && !slices.ContainsFunc(group.RightsHolders, p.is) {
		group.RightsHolders = append(group.RightsHolders, p.Subject)
	}
	if err := t.chargeGroup(subject, old, group); err != nil {
		return "", err
	}
	t.setMembers(subject, old.Members, group.Members)
	t.set(groups.of(subject), encode(group))
	t.noteGroupChange(subject, old, group)
	t.noteGroupGrant(subject, old, group)
	if !op.Update {
		t.noteGroupMade(subject, p.Subject)
	}
	if t.followsGrants() {
		t.noteGrants(normalForms(group.RightsHolders), p.Subject)
		if p.Role == Administrator && !op.Update {
			t.markSubject(subject, official)
		} else if t.isSuspended(subject) {
			t.markSubject(subject, shared)
		}
	}
	return "", nil
}

func isKeptFromGroups(subject string) bool {
	return strings.HasPrefix(subject, "urn:node:") || strings.HasPrefix(subject, orcidPrefix)
}

func (t *txn) freeForGroup(p principal, subject string) bool {
	if isKeptFromGroups(subject) ||
		slices.ContainsFunc(t.registry.nodes, func(n *Node) bool {
			return slices.ContainsFunc(n.Document.Subjects, func(s string) bool { return s == subject || t.Normal(s) == subject })
		}) && p.Role != Administrator {
		return false
	}
	namer, known := get[string](&t.View, subjects.of(subject))
	if existed, isCallers := t.formerGroup(p, subject); existed && p.Role != Administrator {
		return isCallers && (!known || namer != hasActed)
	}
	if t.followsGrants() && p.Role != Administrator && t.mayInherit(p, subject, namer, known) {
		return false
	}
	return !known || namer != hasActed && (p.Role == Administrator || p.is(namer))
}

// mayInherit reports whether anyone but the caller may have granted a name something.
func (t *txn) mayInherit(p principal, subject, namer string, known bool) bool {
	byAnother := known && (!p.isAmong(p.voices, namer) || t.has(groups.of(namer))) // belonging to a granter is not enough
	inOthersGroup := slices.ContainsFunc(t.account(subject).Groups, func(name string) bool {
		group, _ := get[dataone.Group](&t.View, groups.of(name))
		return !slices.ContainsFunc(group.RightsHolders, p.is)
	})
	mayCreate := slices.ContainsFunc(t.registry.nodes, func(n *Node) bool {
		return n.Approved && slices.Contains(normalForms(n.creators()), subject)
	})
	uncounted := known && t.counters.Upgrading // the upgrade has yet to see every policy
	return byAnother || inOthersGroup || mayCreate || uncounted
}

func normalForms(subjects []string) []string {
	forms := make([]string, len(subjects))
	for i, subject := range subjects {
		forms[i] = dataone.NormalSubject(subject)
	}
	return forms
}

func (v *View) isOfficial(group string) bool {
	mark, _ := get[string](v, subjects.of(group))
	return mark == official
}

func (v *View) isSuspended(group string) bool {
	mark, _ := get[string](v, subjects.of(group))
	return mark == suspended
}

// SuspendedGroups returns the groups that wait for an administrator since the upgrade.
func (v *View) SuspendedGroups() (found []string) {
	for k := range v.scan(groups.key(), nil) {
		if v.isSuspended(k.text()) {
			found = append(found, k.text())
		}
	}
	return found
}

func (t *txn) suspend(subject string) {
	if group, found := get[dataone.Group](&t.View, groups.of(subject)); found {
		t.setMembers(subject, group.Members, nil)
		t.markSubject(subject, suspended)
	}
}

func (t *txn) setMembers(group string, old, members []string) {
	for _, member := range old {
		t.editAccount(t.Normal(member), func(a *account) { a.Groups = without(a.Groups, group) })
	}
	for _, member := range members {
		t.editAccount(t.Normal(member), func(a *account) { a.Groups = with(a.Groups, group) })
	}
}

// subjectCache holds part of the subjects table.
type subjectCache = lru.Cache[string, string]

func (t *txn) subjectMark(subject string) (mark string, known bool) {
	if mark, known = t.seen.Get(subject); known {
		return mark, true
	}
	if mark, known = get[string](&t.View, subjects.of(subject)); known {
		t.seen.Add(subject, mark)
	}
	return mark, known
}

func (t *txn) markSubject(subject, mark string) {
	t.set(subjects.of(subject), encode(mark))
	t.seen.Add(subject, mark)
}

// NoteCaller records that the caller exists, as any command does.
type NoteCaller struct{}

func (*NoteCaller) apply(*txn) (string, error) { return "", nil }

// Knows reports whether a subject is known to be a person's or a node's, and if not,
// whether a group has its name.
func (v *View) Knows(subject string) (known, squatted bool) {
	if mark, found := get[string](v, subjects.of(subject)); found && mark == hasActed {
		return true, false
	}
	return false, v.has(groups.of(subject))
}

// noteActor records that a subject has a token of its own. A group that took
// its name beforehand is dissolved.
func (t *txn) noteActor(subject string) {
	if subject == "" {
		return
	}
	if mark, known := t.subjectMark(subject); known && mark == hasActed {
		return
	}
	t.dissolve(subject)
	t.markSubject(subject, hasActed)
}

func (t *txn) dissolve(subject string) {
	if group, found := get[dataone.Group](&t.View, groups.of(subject)); found {
		t.setMembers(subject, group.Members, nil)
		t.delete(groups.of(subject))
		t.unchargeGroup(subject)
		t.noteGroupChange(subject, group, dataone.Group{})
	}
}

// noteNamed records whom a change to an object's metadata grants something.
func (t *txn) noteNamed(old, o *Object) {
	named := access.Named(&o.Meta, t.Normal)
	switch {
	case !t.followsGrants():
		for _, subject := range named {
			if _, known := t.subjectMark(subject); !known {
				t.markSubject(subject, t.caller.Subject)
			}
		}
	case o.Original != "": // which only repeats its original's
	case old.Deleted:
		t.noteGrants(named, t.caller.Subject)
	default:
		by := t.caller.Subject
		if t.caller.isCoordinator() { // the change was made on a node, by whoever
			by = shared
		}
		before := slices.Sorted(slices.Values(access.Named(&old.Meta, t.Normal)))
		t.noteGrants(slices.DeleteFunc(named, func(subject string) bool {
			_, already := slices.BinarySearch(before, subject)
			return already
		}), by)
	}
}

// noteGrants records that one of some callers has granted subjects something.
func (t *txn) noteGrants(granted []string, by ...string) {
	for _, subject := range granted {
		switch mark, known := t.subjectMark(subject); {
		case !known:
			t.markSubject(subject, cmp.Or(by[0], shared))
			t.chargeForEver(subject)
		case !slices.Contains([]string{hasActed, shared, official, suspended}, mark) && !slices.Contains(by, mark):
			t.markSubject(subject, shared)
		}
	}
}
