package scimeta

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// Party is a person or an organisation.
type Party struct {
	// Name is the whole name, in the order in which the document has its parts.
	Name     string `json:"name,omitempty"`
	IsPerson bool   `json:"isPerson,omitempty"`
	// A person always has a Family name. It has any particle, as in "van der Berg", and is all of a name that
	// is not divided. Suffix is one such as "Jr." or "III".
	Given  string `json:"given,omitempty"`
	Family string `json:"family,omitempty"`
	Suffix string `json:"suffix,omitempty"`
	// ORCID and an organisation's ROR are URLs.
	ORCID        string        `json:"orcid,omitempty"`
	ROR          string        `json:"ror,omitempty"`
	Affiliations []Affiliation `json:"affiliations,omitempty"`

	// origin holds what only the reading of a document needs, and is cleared after that.
	origin origin
}

// origin is how a party came to be read.
type origin struct {
	// written is the document's text, where that is not the Name.
	written string
	// isGuessed is set if the text did not mark the family name, and isUnsure if it could well be read otherwise.
	isGuessed, isUnsure bool
	// badORCID is one that was given, and has a wrong check digit.
	badORCID string
}

// Affiliation is an organisation to which a person, or a group, belongs.
type Affiliation struct {
	Name string `json:"name"`
	ROR  string `json:"ror,omitempty"`
}

func (p Party) size() int {
	return lengths(p.Name, p.Given, p.Family, p.ORCID, p.ROR) + sizeOf(p.Affiliations, func(a Affiliation) int { return len(a.Name) })
}

// FamilyFirst returns the name as a citation has it, such as "Sample, John A., Jr.".
func (p Party) FamilyFirst() string {
	if !p.IsPerson || p.Given == "" {
		return p.Name
	}
	return p.Family + ", " + strings.TrimSuffix(p.Given+", "+p.Suffix, ", ")
}

// AffiliationNames returns the names alone.
func (p Party) AffiliationNames() (names []string) {
	for _, a := range p.Affiliations {
		names = append(names, a.Name)
	}
	return names
}

// String returns all that is known of the party, in a form that --creator takes.
func (p Party) String() string {
	text := p.FamilyFirst()
	if p.Affiliations != nil {
		text += " (" + strings.Join(p.AffiliationNames(), "; ") + ")"
	}
	return spaced(text, p.ORCID, p.ROR)
}

// longestName is the most text that is taken apart as a name.
const longestName = 500

// person makes a party of a name whose parts a document sets apart. Since few standards have a place for
// a suffix, that may follow either part.
func person(given, family, suffix string) Party {
	if family == "" {
		given, family = "", given
	}
	if len(given)+len(family) > longestName {
		return Party{IsPerson: true, Name: clip(spaced(given, family), longestName), Family: clip(family, longestName)}
	}
	given, afterGiven := cutSuffix(given)
	if isSuffix(given, false) {
		given, afterGiven = "", given
	}
	family, afterFamily := cutSuffix(family)
	p := Party{IsPerson: family != "", Given: given, Family: family, Suffix: cmp.Or(suffix, afterGiven, afterFamily)}
	if p.Name = spaced(given, family, p.Suffix); isEastAsian(given) && isEastAsian(family) {
		p.Name = spaced(family, given)
	}
	return p
}

func cutSuffix(part string) (rest, suffix string) {
	if i := strings.LastIndex(part, " "); i > 0 && isSuffix(part[i+1:], true) {
		return strings.TrimSuffix(part[:i], ","), part[i+1:]
	}
	return part, ""
}

// personNamed is for the standards that give a person's whole name, and perhaps its parts as well.
func personNamed(whole, given, family string) Party {
	read := readName(whole, true).Party
	if family == "" && read.Name != "" {
		if rest, begins := strings.CutPrefix(read.Name, given+" "); begins && given != "" {
			return person(given, rest, "").writtenAs(whole)
		}
		return read
	}
	p := person(given, family, "")
	rest, ends := strings.CutSuffix(read.Name, " "+p.Family)
	switch {
	case read.Family == p.Family && strings.HasPrefix(read.Given, p.Given): // which may have a middle name too
		p.Name, p.Given, p.Suffix = read.Name, read.Given, cmp.Or(p.Suffix, read.Suffix)
	case ends && p.Given == "":
		p = person(rest, family, "")
	}
	p.ORCID = read.ORCID
	return p.writtenAs(whole)
}

func (p Party) writtenAs(text string) Party {
	if text != p.Name {
		p.origin.written = text
	}
	return p
}

// belongingTo adds to the affiliations.
func (p Party) belongingTo(affiliations ...Affiliation) Party {
	const most = 20
	all := distinctBy(slices.Concat(p.Affiliations, affiliations), func(a Affiliation) string { return a.Name })
	p.Affiliations = mapped(all[:min(len(all), most)], func(a Affiliation) Affiliation {
		return Affiliation{Name: clip(a.Name, longestName), ROR: a.ROR}
	})
	return p
}

func affiliationsNamed(names ...string) (affiliations []Affiliation) {
	for _, name := range names {
		affiliations = append(affiliations, Affiliation{Name: name})
	}
	return affiliations
}

// identifiedBy takes an ORCID, or an organisation's ROR, from a text that says which it is.
func (p Party) identifiedBy(text string) Party {
	if !p.IsPerson {
		p.ROR = cmp.Or(p.ROR, rorIn(text))
	}
	if p.ORCID != "" || !mentionsORCID(text) {
		return p
	}
	if number := orcidNumber.FindString(text); number != "" {
		if p.ORCID = orcidURL(number); p.ORCID == "" {
			p.origin.badORCID = number
		}
	}
	return p
}

var rorAddress = regexp.MustCompile(`(?i)(?:https?://)?\bror\.org/(0[a-z\d]{6}\d\d)\b/?`)

func rorIn(text string) string {
	if !strings.Contains(text, "ror.org") {
		return ""
	}
	if found := rorAddress.FindStringSubmatch(text); found != nil {
		return "https://ror.org/" + strings.ToLower(found[1])
	}
	return ""
}

// distinctParties keeps namesakes, since two authors are often both "Wang, Y.". A person who is listed twice
// shows by the ORCID.
func distinctParties(parties []Party) (kept []Party) {
	seen := map[string]bool{}
	for _, p := range parties {
		key := p.Name + " " + p.ORCID
		if p.Name != "" && (!seen[key] || p.IsPerson && p.ORCID == "") {
			kept = append(kept, p)
		}
		seen[key] = true
	}
	return kept
}

// parties reads an element that holds only a name.
func (e *element) parties() []Party { return guessParties(e.String()) }

// identified takes an identifier from anywhere in the party's element but its affiliations.
func (e *element) identified(p Party) Party {
	if e.name == "affiliation" {
		return p
	}
	var text string
	if len(e.children) == 0 {
		text = e.String()
	}
	for _, a := range e.attributes {
		text += " " + a.value
	}
	p = p.identifiedBy(text)
	for _, child := range e.children {
		p = child.identified(p)
	}
	return p
}
