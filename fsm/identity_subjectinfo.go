package fsm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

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

// fullDescriptions is how many stored bytes of persons and groups one answer gives in full.
// Anyone can put a person in any number of large groups.
const fullDescriptions = 4 << 20

func (v *View) describe(c Caller, named []string) *dataone.SubjectInfo {
	info, p := newSubjectInfo(), v.principal(c)
	sizes, total := make([]int, len(named)), 0
	for i, subject := range named {
		for _, in := range []table{accounts, groups} {
			v.raw(in.of(subject), func(value []byte) { sizes[i] += len(value) })
		}
		total += sizes[i]
	}
	if !v.admits(min(total, fullDescriptions)) {
		return info
	}
	left := fullDescriptions
	for i, subject := range named {
		abridged := sizes[i] > left && sizes[i] > 2<<10
		if !abridged {
			left -= sizes[i]
		}
		if a := v.account(subject); a.Person != nil {
			info.Persons = append(info.Persons, abridgePerson(v.person(p, subject, a), abridged))
		} else if group, found := get[dataone.Group](v, groups.of(subject)); found {
			info.Groups = append(info.Groups, abridgeGroup(group, abridged))
		}
	}
	return info
}

func abridgePerson(p dataone.Person, abridged bool) dataone.Person {
	if !abridged {
		return p
	}
	return dataone.Person{Subject: p.Subject, GivenNames: []string{short(cmp.Or(p.GivenNames...))}, FamilyName: short(p.FamilyName), Verified: p.Verified}
}

// abridgeGroup leaves out the members. Each person's own entry still names the group.
func abridgeGroup(g dataone.Group, abridged bool) dataone.Group {
	if !abridged {
		return g
	}
	return dataone.Group{Subject: g.Subject, Name: short(g.Name), RightsHolders: []string{cmp.Or(g.RightsHolders...)}}
}

func short(text string) string {
	characters := []rune(text[:min(len(text), 800)])
	return string(characters[:min(len(characters), 200)])
}

// SubjectInfo describes a person or group, with its equivalents and groups.
func (v *View) SubjectInfo(c Caller, subject string) (*dataone.SubjectInfo, error) {
	subject = v.Normal(subject)
	if v.account(subject).Person == nil && !v.has(groups.of(subject)) {
		return nil, errNoAccount(subject)
	}
	return v.describe(c, v.identityOf(subject).subjects), nil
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
// subject or, if that is the caller itself, those it has asked and those who have asked it.
func (v *View) PendingMap(c Caller, subject string) (*dataone.SubjectInfo, error) {
	if err := NeedSubject(c, "see pending mappings"); err != nil {
		return nil, err
	}
	subject = v.Normal(subject)
	asked := v.account(subject).Asked
	switch {
	case slices.Contains(asked, c.Subject) || slices.Contains(v.account(c.Subject).Asked, subject):
		return v.describe(c, []string{subject, c.Subject}), nil
	case subject == c.Subject || c.Role == Administrator:
		if others := append(v.askersOf(subject), asked...); len(others) > 0 {
			return v.describe(c, append([]string{subject}, others...)), nil
		}
	}
	return nil, dataone.NotFound.Errorf("no mapping is pending between you and %.200s", subject)
}

// askersOf returns the first who wait for a subject to confirm a mapping.
func (v *View) askersOf(subject string) (askers []string) {
	for k, value := range v.scan(accounts.key(), nil) {
		if len(askers) == maxEquivalents {
			break
		}
		if slices.Contains(decode[account](v, value).Asked, subject) {
			askers = append(askers, k.text())
		}
	}
	return askers
}

// ListSubjects finds persons, then groups, whose subject or name holds the
// query. A status of verified or unverified finds persons only.
func (v *View) ListSubjects(c Caller, query, status string, page Page) *dataone.SubjectInfo {
	var named []string
	skip := page.Start
	consider := func(subject string, words ...string) (more bool) {
		if strings.Contains(pinned.Lower(subject+" "+strings.Join(words, " ")), pinned.Lower(query)) {
			skip--
			if skip < 0 && len(named) < page.Count {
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
