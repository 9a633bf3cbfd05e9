package scimeta

import (
	"cmp"
	"slices"
)

func (g *graph) fields(f Fields, v item, d *Dataset) {
	f.set("author", names(d.Creators)...)
	g.addCreators(f, v)
	f.set("label", v.literal("alternateName"))
	f.addDistinct("hasPart", labels(g.get(v, "hasPart"))...)
	f.addDistinct("parameter", labels(g.get(v, "variableMeasured"))...)
	f.addDistinct("namedLocation", itemNames(slices.DeleteFunc(g.get(v, "spatialCoverage"), func(i item) bool { return i.is("Place") }))...)
	licenses := g.get(v, "license")
	f.addDistinct("licenseName", labels(licenses)...)
	f.addDistinct("licenseUrl", addresses(licenses)...)
	f.addDistinct("serviceEndpoint", addresses(append(g.get(v, "url"), g.getAll(g.get(v, "distribution"), "contentUrl")...))...)
	f.addDistinct("funderIdentifier", identifiers(g.getAll(g.funders(v), "identifier"))...)
	g.addProvenance(f, v)
}

func (g *graph) getAll(from []item, keys ...string) (found []item) {
	for _, i := range from {
		found = append(found, g.get(i, keys...)...)
	}
	return found
}

func (g *graph) addCreators(f Fields, v item) {
	var surnames []string
	for _, creator := range g.get(v, "creator", "author") {
		for _, person := range g.unwrap(creator) {
			surnames = append(surnames, person.literal("familyName"))
			if len(surnames) == 1 {
				f.setAuthor("", person.literal("givenName"), surnames[0])
			}
		}
	}
	f.addDistinct("authorLastName", surnames...)
	f.addDistinct("investigator", surnames...)
}

func (g *graph) addProvenance(f Fields, v item) {
	generating, using := g.get(v, "wasGeneratedBy"), g.get(v, "wasUsedBy")
	f.addDistinct("prov_wasDerivedFrom", identifiers(g.get(v, "isBasedOn", "wasDerivedFrom"))...)
	f.addDistinct("prov_hasDerivations", identifiers(g.get(v, "hadDerivation"))...)
	f.addDistinct("prov_generatedByExecution", identifiers(generating)...)
	f.addDistinct("prov_generatedByProgram", identifiers(g.getAll(generating, "hadPlan"))...)
	f.addDistinct("prov_usedByExecution", identifiers(using)...)
	f.addDistinct("prov_usedByProgram", identifiers(g.getAll(using, "hadPlan"))...)
	if generating != nil || using != nil {
		f.add("prov_instanceOfClass", "http://purl.dataone.org/provone/2015/01/15/ontology#Data")
	}
}

// identifiers leaves out a blank node's, which means nothing outside its document.
func identifiers(items []item) []string {
	return mapped(items, func(i item) string {
		return cmp.Or(unlessBlank(i.text), unlessBlank(i.literal("@id")), i.literal("@value", "value", "url", "identifier"))
	})
}

func itemNames(items []item) []string {
	return mapped(items, func(i item) string { return unlessBlank(i.name()) })
}

func addresses(items []item) []string { return mapped(items, item.address) }

func unlessBlank(text string) string {
	if isBlank(text) {
		return ""
	}
	return text
}
