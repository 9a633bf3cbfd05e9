package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

const maxEquivalents = 50 // confirmed or pending, for each subject

// account is what is known of a subject. One that is only in a group has no Person.
type account struct {
	Person      *dataone.Person `cbor:"1,keyasint,omitempty"`
	Equivalents []string        `cbor:"2,keyasint,omitempty"`
	Asked       []string        `cbor:"3,keyasint,omitempty"` // whom it wants as an equivalent
	Groups      []string        `cbor:"4,keyasint,omitempty"`
}

func (v *View) account(subject string) account {
	a, _ := get[account](v, accounts.of(subject))
	return a
}

func (t *txn) editAccount(subject string, edit func(*account)) {
	a := t.account(subject)
	edit(&a)
	t.set(accounts.of(subject), encode(a))
	t.editRegistry().identities = newIdentityCache()
}

func with(list []string, item string) []string { return append(without(list, item), item) }

func without(list []string, item string) []string {
	return slices.DeleteFunc(list, func(s string) bool { return s == item })
}

// identityOf returns every subject that a signed-in subject acts as: itself, its
// equivalents and theirs, and the groups of any of those.
func (v *View) identityOf(subject string) identity {
	all := []string{subject}
	seen, isGroup := map[string]bool{subject: true}, map[string]bool{}
	verified := false
	for i := 0; i < len(all); i++ {
		a := v.account(all[i])
		verified = verified || a.Person != nil && a.Person.Verified
		for _, group := range a.Groups {
			isGroup[group] = true
		}
		for _, next := range slices.Concat(a.Equivalents, a.Groups) {
			if !seen[next] {
				all, seen[next] = append(all, next), true
			}
		}
	}
	voices := slices.DeleteFunc(slices.Clone(all), func(s string) bool { return isGroup[s] && !v.isOfficial(s) })
	if verified {
		all = append(all, dataone.VerifiedUser)
	}
	all = append(all, dataone.AuthenticatedUser, dataone.Public)
	if v.letsAnyGroupSpeak() {
		voices = all
	}
	return identity{all, voices}
}

// Person returns a subject's account, or nil.
func (v *View) Person(subject string) *dataone.Person { return v.account(subject).Person }

func errNoAccount(subject string) error {
	return dataone.NotFound.Errorf("%.200s has no account; it must call registerAccount first", subject)
}

// SaveAccount registers a person, or with Update changes one. The subject alone
// may, or an administrator. Verification, groups and equivalents are not theirs to state.
type SaveAccount struct {
	Person dataone.Person `cbor:"1,keyasint"`
	Update bool           `cbor:"2,keyasint,omitempty"`
}

func (op *SaveAccount) apply(t *txn) (string, error) {
	person, subject := op.Person, t.Normal(op.Person.Subject)
	if err := cmp.Or(NeedSubject(t.caller, "keep an account"), person.Validate()); err != nil {
		return "", err
	}
	old := t.account(subject).Person
	switch {
	case t.caller.Subject != subject && t.caller.Role != Administrator:
		return "", dataone.NotAuthorized.Errorf("%s may not keep the account of %s", t.caller.Subject, subject)
	case dataone.IsSymbolic(subject):
		return "", dataone.InvalidRequest.Errorf("%s is a class of callers, not a person", subject)
	case op.Update && old == nil:
		return "", errNoAccount(subject)
	case !op.Update && (old != nil || t.has(groups.of(subject))):
		return "", dataone.IdentifierNotUnique.Errorf("%s is registered already; change it with updateAccount", subject)
	}
	person.IsMemberOf, person.EquivalentIdentities = nil, nil
	person.Verified = old != nil && old.Verified && old.FamilyName == person.FamilyName && slices.Equal(old.GivenNames, person.GivenNames)
	if old != nil && old.Verified && !person.Verified {
		t.noteEnded(fact{Kind: factVerified, Name: subject})
	}
	t.noteActor(subject)
	t.editAccount(subject, func(a *account) { a.Person = &person })
	return "", nil
}

// VerifyAccount vouches for a person's name.
type VerifyAccount struct {
	Subject string `cbor:"1,keyasint"`
}

func (op *VerifyAccount) apply(t *txn) (string, error) {
	subject := t.Normal(op.Subject)
	if err := t.NeedAdmin(t.caller, "verify an account"); err != nil {
		return "", err
	}
	if t.account(subject).Person == nil {
		return "", errNoAccount(subject)
	}
	t.editAccount(subject, func(a *account) { a.Person.Verified = true })
	t.noteGranted(fact{Kind: factVerified, Name: subject})
	return "", nil
}

// MapStep is a step in making two subjects equivalent.
type MapStep uint8

// One subject requests and the other confirms or denies; either may remove.
// An administrator can force.
const (
	MapRequest MapStep = iota + 1
	MapConfirm
	MapDeny
	MapRemove
	MapForce
)

// MapIdentity takes a step between the caller, or for MapForce Primary, and Other.
type MapIdentity struct {
	Step    MapStep `cbor:"1,keyasint"`
	Other   string  `cbor:"2,keyasint"`
	Primary string  `cbor:"3,keyasint,omitempty"`
}

func (op *MapIdentity) apply(t *txn) (string, error) {
	self, other := t.caller.Subject, t.Normal(op.Other)
	err := NeedSubject(t.caller, "map identities")
	if op.Step == MapForce {
		self, err = t.Normal(op.Primary), t.NeedAdmin(t.caller, "map identities without their consent")
	}
	if err != nil {
		return "", err
	}
	mine, theirs := t.account(self), t.account(other)
	mapped, asked := slices.Contains(mine.Equivalents, other), slices.Contains(theirs.Asked, self)
	switch {
	case op.Step == MapRequest || op.Step == MapForce:
		err = checkMappable(self, other, mine, theirs)
	case op.Step == MapConfirm && !asked, op.Step == MapDeny && !asked && !slices.Contains(mine.Asked, other):
		err = dataone.NotFound.Errorf("%.200s has not asked to be mapped to %s", other, self)
	case op.Step == MapRemove && !mapped:
		err = dataone.NotFound.Errorf("%.200s is not mapped to %s", other, self)
	}
	if err != nil {
		return "", err
	}
	if op.Step == MapRequest {
		t.editAccount(self, func(a *account) { a.Asked = with(a.Asked, other) })
		return "", nil
	}
	if op.Step == MapConfirm || op.Step == MapForce {
		t.noteGranted(mappingFact(self, other))
	} else {
		t.noteEnded(mappingFact(self, other))
	}
	for _, pair := range [][2]string{{self, other}, {other, self}} {
		t.editAccount(pair[0], func(a *account) {
			a.Asked, a.Equivalents = without(a.Asked, pair[1]), without(a.Equivalents, pair[1])
			if op.Step == MapConfirm || op.Step == MapForce {
				a.Equivalents = append(a.Equivalents, pair[1])
			}
		})
	}
	return "", nil
}

func checkMappable(self, other string, mine, theirs account) error {
	switch {
	case self == other:
		return dataone.InvalidRequest.Errorf("a subject cannot be mapped to itself")
	case mine.Person == nil:
		return errNoAccount(self)
	case theirs.Person == nil:
		return errNoAccount(other)
	case slices.Contains(mine.Equivalents, other):
		return dataone.IdentifierNotUnique.Errorf("the two subjects are mapped already")
	case len(mine.Equivalents)+len(mine.Asked) >= maxEquivalents:
		return dataone.InvalidRequest.Errorf("a subject may have %d equivalents, pending ones included", maxEquivalents)
	}
	return nil
}
