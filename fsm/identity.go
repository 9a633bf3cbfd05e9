package fsm

import (
	"cmp"
	"slices"
	"strings"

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

// expand returns every subject that a signed-in subject acts as: itself, its
// equivalents and theirs, and the groups of any of those.
func (v *View) expand(subject string) []string {
	all := []string{subject}
	verified := false
	for i := 0; i < len(all); i++ {
		a := v.account(all[i])
		verified = verified || a.Person != nil && a.Person.Verified
		for _, next := range slices.Concat(a.Equivalents, a.Groups) {
			if !slices.Contains(all, next) {
				all = append(all, next)
			}
		}
	}
	if verified {
		all = append(all, dataone.VerifiedUser)
	}
	return append(all, dataone.AuthenticatedUser, dataone.Public)
}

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
	person, subject := op.Person, dataone.NormalSubject(op.Person.Subject)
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
	t.noteActor(subject)
	t.editAccount(subject, func(a *account) { a.Person = &person })
	return "", nil
}

// VerifyAccount vouches for a person's name.
type VerifyAccount struct {
	Subject string `cbor:"1,keyasint"`
}

func (op *VerifyAccount) apply(t *txn) (string, error) {
	subject := dataone.NormalSubject(op.Subject)
	if err := t.NeedAdmin(t.caller, "verify an account"); err != nil {
		return "", err
	}
	if t.account(subject).Person == nil {
		return "", errNoAccount(subject)
	}
	t.editAccount(subject, func(a *account) { a.Person.Verified = true })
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
	self, other := t.caller.Subject, dataone.NormalSubject(op.Other)
	err := NeedSubject(t.caller, "map identities")
	if op.Step == MapForce {
		self, err = dataone.NormalSubject(op.Primary), t.NeedAdmin(t.caller, "map identities without their consent")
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

// person returns an account as a caller sees it: addresses are for their owner.
func (v *View) person(p principal, subject string, a account) dataone.Person {
	person := *a.Person
	person.IsMemberOf, person.EquivalentIdentities = a.Groups, a.Equivalents
	if p.Role != Administrator && !p.is(subject) {
		person.Emails = nil
	}
	return person
}

func newSubjectInfo() *dataone.SubjectInfo {
	return &dataone.SubjectInfo{Persons: []dataone.Person{}, Groups: []dataone.Group{}}
}

func (v *View) describe(c Caller, named []string) *dataone.SubjectInfo {
	info, p := newSubjectInfo(), v.principal(c)
	for _, subject := range named {
		if a := v.account(subject); a.Person != nil {
			info.Persons = append(info.Persons, v.person(p, subject, a))
		} else if group, found := get[dataone.Group](v, groups.of(subject)); found {
			info.Groups = append(info.Groups, group)
		}
	}
	return info
}

// SubjectInfo describes a person or group, with its equivalents and groups.
func (v *View) SubjectInfo(c Caller, subject string) (*dataone.SubjectInfo, error) {
	subject = dataone.NormalSubject(subject)
	if v.account(subject).Person == nil && !v.has(groups.of(subject)) {
		return nil, errNoAccount(subject)
	}
	return v.describe(c, v.expand(subject)), nil
}

// Credentials describes the caller, with or without an account.
func (v *View) Credentials(c Caller) *dataone.SubjectInfo {
	subject := cmp.Or(c.Subject, dataone.Public)
	info := v.describe(c, v.principal(c).subjects)
	if a := v.account(subject); a.Person == nil {
		unnamed := dataone.Person{Subject: subject, GivenNames: []string{"unregistered"}, FamilyName: "unregistered", IsMemberOf: a.Groups}
		info.Persons = slices.Insert(info.Persons, 0, unnamed)
	}
	return info
}

// PendingMap describes the two ends of a request between the caller and a
// subject or, if that is the caller itself, those it has asked.
func (v *View) PendingMap(c Caller, subject string) (*dataone.SubjectInfo, error) {
	if err := NeedSubject(c, "see pending mappings"); err != nil {
		return nil, err
	}
	subject = dataone.NormalSubject(subject)
	asked := v.account(subject).Asked
	switch {
	case slices.Contains(asked, c.Subject) || slices.Contains(v.account(c.Subject).Asked, subject):
		return v.describe(c, []string{subject, c.Subject}), nil
	case len(asked) > 0 && (subject == c.Subject || c.Role == Administrator):
		return v.describe(c, append([]string{subject}, asked...)), nil
	}
	return nil, dataone.NotFound.Errorf("no mapping is pending between you and %.200s", subject)
}

// ListSubjects finds persons, then groups, whose subject or name holds the
// query. A status of verified or unverified finds persons only.
func (v *View) ListSubjects(c Caller, query, status string, page Page) *dataone.SubjectInfo {
	var named []string
	skip := page.Start
	consider := func(subject string, words ...string) (more bool) {
		if strings.Contains(strings.ToLower(subject+" "+strings.Join(words, " ")), strings.ToLower(query)) {
			if skip--; skip < 0 && len(named) < page.Count {
				named = append(named, subject)
			}
		}
		return len(named) < page.Count
	}
	for k, value := range v.scan(accounts.key(), nil) {
		person := decode[account](v, value).Person
		if person != nil && (status == "" || person.Verified == (status == "verified")) && !consider(k.text(), append(person.GivenNames, person.FamilyName)...) {
			break
		}
	}
	for k, value := range v.scan(groups.key(), nil) {
		if status != "" || !consider(k.text(), decode[dataone.Group](v, value).Name) {
			break
		}
	}
	return v.describe(c, named)
}
