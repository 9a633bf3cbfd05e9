package scimeta

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// The files named typed… read details as people type them. Each reader refuses what it cannot read, and adds
// a note wherever it had to choose.

// typed tidies a detail, and drops the invisible characters that come with text that is pasted.
func typed(text string) string {
	return tidy(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && !unicode.IsSpace(r) || strings.ContainsRune("\u200b\u200e\u200f\u202a\u202c\u00ad\ufeff", r) {
			return -1
		}
		return r
	}, text))
}

func isNone(text string) bool { return strings.EqualFold(typed(text), None) }

func (n *notes) readCreators(entries []Entry[Party]) (creators []Party, err error) {
	for _, entry := range entries {
		var p Party
		if entry.Parts != nil {
			p, err = checkedParty(*entry.Parts)
		} else {
			p, err = n.readCreator(entry.Text)
		}
		if err != nil {
			return nil, err
		}
		creators = append(creators, p)
	}
	n.noteParties(creators)
	if slices.ContainsFunc(creators, func(p Party) bool { return p.origin.isUnsure }) {
		n.add("To leave no doubt, write a person as '{Family name}, Given names (Affiliation)' and an organisation as '{Name}'.")
	}
	return creators, nil
}

func (n *notes) readCreator(text string) (Party, error) {
	if strings.Contains(strings.TrimSpace(text), "\n") {
		return Party{}, fmt.Errorf("--creator %.200q has several lines; repeat the flag for each creator", text)
	}
	r := readName(typed(text), false)
	switch {
	case r.origin.badORCID != "":
		return Party{}, errWrongORCID(r.origin.badORCID)
	case r.isSeveral:
		return Party{}, fmt.Errorf("--creator %.200q seems to name more than one; repeat the flag for each, "+
			"or put an organisation's name in braces, as in '{Fish and Game}'", text)
	case r.mayBeTwo:
		return Party{}, fmt.Errorf("--creator %.200q may name two people; repeat the flag for each, "+
			"or for one person write '{%s}, %s'",
			text, r.Family, r.Given)
	case r.ORCID == "" && brokenORCID.MatchString(text):
		return Party{}, fmt.Errorf("--creator %.200q has no whole ORCID, which looks like 0000-0002-1825-0097", text)
	case !strings.ContainsFunc(r.Name, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }):
		return Party{}, fmt.Errorf("--creator %.200q has no name", text)
	}
	if r.IsPerson && len(r.leftOut) > 0 {
		n.add("%q is no part of the name %s, and was left out.", strings.Join(r.leftOut, " "), r.Name)
	}
	return r.Party, nil
}

func errWrongORCID(number string) error {
	return fmt.Errorf("%.60q is nobody's ORCID, since its check digit is wrong; look for a mistyped digit", number)
}

// checkedParty takes a party with a family name for a person, and one with only a name for an organisation.
func checkedParty(given Party) (Party, error) {
	suffix := typed(given.Suffix)
	p := person(typed(given.Given), typed(given.Family), suffix)
	switch {
	case p.Name == "" && (given.IsPerson || typed(given.Name) == ""):
		return p, fmt.Errorf("a creator needs a person's family name, or an organisation's name")
	case suffix != "" && !isSuffix(suffix, true):
		return p, fmt.Errorf("%.50q is no suffix such as Jr. or III", suffix)
	case p.Name == "":
		p = Party{Name: typed(given.Name)}
	}
	if p = p.identifiedBy("orcid " + given.ORCID).identifiedBy(given.ROR); given.ORCID != "" && p.ORCID == "" {
		return p, errWrongORCID(given.ORCID)
	}
	if !p.IsPerson && len(given.Affiliations) > 0 {
		return p, fmt.Errorf("%.80q has an affiliation, so give it a family name", p.Name)
	}
	for _, a := range given.Affiliations {
		p = p.belongingTo(Affiliation{Name: typed(a.Name), ROR: rorIn(a.ROR)})
	}
	return p, nil
}
