package scimeta

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Party is a person or an organisation.
type Party struct {
	Name     string
	IsPerson bool
	Family   string // the end of a person's name, if the document sets it apart
	ORCID    string // as a URL
}

func (p Party) size() int { return len(p.Name) + len(p.Family) + len(p.ORCID) }

var organisationWords = strings.Fields(`administration agency and archive association bureau center centre college commission committee
	company consortium corporation council data department division federal for foundation group inc institut institute institution
	lab laboratory library ltd ministry museum national network observatory of office program programme project repository research
	service society station survey team the universidad universität université university`)

// guessParty is for the standards that give a name without saying whose it is.
// A person has an ORCID, or a few words, none of which is usual for an organisation.
func guessParty(name, orcid string) Party {
	const mostWords = 5
	if name == "" {
		return Party{}
	}
	words := strings.FieldsFunc(strings.ToLower(clip(name, 200)), func(r rune) bool { return !unicode.IsLetter(r) })
	personal := len(words) > 1 && len(words) <= mostWords &&
		!slices.ContainsFunc(words, func(word string) bool { return slices.Contains(organisationWords, word) })
	return Party{Name: name, IsPerson: personal || orcid != "", ORCID: orcid}
}

// parts splits a person's name, at a comma or else before its last word.
func (p Party) parts() (given, family string) {
	if given, cut := strings.CutSuffix(p.Name, p.Family); cut && p.Family != "" {
		return strings.TrimSpace(given), p.Family
	}
	if family, given, cut := strings.Cut(p.Name, ","); cut && family != "" {
		return strings.TrimSpace(given), strings.TrimSpace(family)
	}
	words := strings.Fields(p.Name)
	last := len(words) - 1
	for last > 1 && words[last-1] == strings.ToLower(words[last-1]) { // as in Ada van der Example
		last--
	}
	return strings.Join(words[:max(last, 0)], " "), strings.Join(words[max(last, 0):], " ")
}

// party reads an element that holds only a name.
func (e *element) party() Party { return guessParty(e.String(), "") }

var orcidNumber = regexp.MustCompile(`\b\d{4}-\d{4}-\d{4}-\d{3}[\dXx]\b`)

// orcidIn needs the word ORCID in the text, since other registries' numbers look the same.
func orcidIn(text string) string {
	if !strings.Contains(strings.ToLower(text), "orcid") {
		return ""
	}
	if number := orcidNumber.FindString(text); number != "" {
		return "https://orcid.org/" + strings.ToUpper(number)
	}
	return ""
}

// orcid finds an ORCID anywhere in a party's element.
func (e *element) orcid() string {
	for _, part := range e.find("**") {
		var text string
		if len(part.children) == 0 {
			text = part.String()
		}
		for _, a := range part.attributes {
			text += " " + a.value
		}
		if orcid := orcidIn(text); orcid != "" {
			return orcid
		}
	}
	return ""
}
