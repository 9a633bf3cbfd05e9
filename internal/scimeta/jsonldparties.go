package scimeta

import (
	"cmp"
	"slices"
	"strings"
)

// unwrap returns a creator, or those whom a Role wraps.
func (g *graph) unwrap(creator item) []item {
	if inner := g.get(creator, "creator", "author"); inner != nil {
		return inner
	}
	return []item{creator}
}

// creators takes the authors too, unless they are the creators again.
func (g *graph) creators(v item, doubts *notes) (parties []Party) {
	keyOf := map[string]string{} // the key under which each name was first seen
	linked := map[string]bool{}
	for _, key := range []string{"creator", "author"} {
		for _, creator := range g.get(v, key) {
			for _, i := range g.unwrap(creator) {
				if linked[i.link()] {
					continue
				}
				linked[i.link()] = i.link() != ""
				for _, p := range g.parties(i) {
					if p.Name == "" && i.link() != "" {
						doubts.add("The creator %.80q was left out, since the document gives it no name.", i.link())
					}
					if keyOf[p.Name] = cmp.Or(keyOf[p.Name], key); keyOf[p.Name] == key {
						parties = append(parties, p)
					}
				}
			}
		}
	}
	return parties
}

func (g *graph) parties(i item) []Party {
	name, identifiers := unlessBlank(i.name()), g.identifierTexts(i)
	var p Party
	switch {
	case name == "" || name == i.address(): // a link that leads nowhere
		if p.Name = i.address(); mentionsORCID(p.Name) {
			p = person("", p.Name, "")
		}
	case i.is("Person") || i.literal("familyName") != "" ||
		i.fields["@type"] == nil && slices.ContainsFunc(identifiers, mentionsORCID):
		given := spaced(i.literal("givenName"), i.literal("additionalName"))
		p = personNamed(cmp.Or(i.text, i.literal("@value", "name")), given, i.literal("familyName")).writtenAs(name)
		if suffix := i.literal("honorificSuffix"); p.Suffix == "" && isSuffix(suffix, true) {
			p = person(p.Given, p.Family, suffix).writtenAs(name)
		}
	case i.fields["@type"] != nil:
		p = Party{Name: name}
	default:
		guessed := guessParties(name)
		if len(guessed) > 1 {
			return guessed
		}
		p = guessed[0]
	}
	for _, text := range identifiers {
		p = p.identifiedBy(text)
	}
	return []Party{p.belongingTo(mapped(g.get(i, "affiliation"), func(organisation item) Affiliation {
		ror := rorIn(strings.Join(g.identifierTexts(organisation), " "))
		return Affiliation{Name: unlessBlank(organisation.label()), ROR: ror}
	})...)}
}

// identifierTexts returns, for each thing that may identify a party, all that is said of it.
func (g *graph) identifierTexts(party item) []string {
	return append(mapped(g.get(party, "identifier", "sameAs", "url"), func(i item) string {
		return spaced(i.text, i.literal("@id"), i.literal("propertyID"), i.literal("value"), i.literal("url"))
	}), party.link())
}
