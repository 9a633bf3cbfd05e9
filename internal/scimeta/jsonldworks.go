package scimeta

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// funding reads the grants, and the funders that the dataset names without one.
func (g *graph) funding(v item) (awards []Award) {
	for _, grant := range g.grants(v) {
		award := Award{
			Number: cmp.Or(identifiers(slices.Concat(grant.fields["identifier"], grant.fields["sameAs"]))...),
			Title:  unlessBlank(grant.name()), URL: grant.address(),
		}
		funders := g.get(grant, "funder")
		if funders == nil {
			funders = g.get(grant, "sponsor")
		}
		if funders == nil {
			awards = append(awards, award)
		}
		for _, funder := range funders[:min(len(funders), 10)] {
			awards = append(awards, award.from(funder))
		}
	}
	for _, i := range v.fields["funding"] {
		if i.text != "" && g.nodes[i.text].fields == nil {
			awards = append(awards, Award{Title: unlessBlank(i.text)})
		}
	}
	return append(awards, mapped(g.get(v, "funder"), Award{}.from)...)
}

func (a Award) from(funder item) Award {
	a.Funder = unlessBlank(funder.name())
	a.FunderID = cmp.Or(append(identifiers(funder.fields["identifier"]), webAddress(funder.literal("@id")))...)
	return a
}

func (g *graph) funders(v item) []item {
	return append(g.get(v, "funder"), g.getAll(g.grants(v), "funder")...)
}

// grants returns those that a dataset names, and those that name it.
func (g *graph) grants(v item) []item {
	found := slices.Concat(g.get(v, "funding", "about"), g.getAll(v.fields["@reverse"], "fundedItem"))
	isUntyped := func(i item) bool { return i.fields != nil && i.fields["@type"] == nil }
	untyped := slices.DeleteFunc(g.get(v, "funding"), func(i item) bool { return !isUntyped(i) })
	for _, id := range slices.Sorted(maps.Keys(g.nodes)) {
		if funded := identifiers(g.nodes[id].fields["fundedItem"]); slices.Contains(distinct(funded), v.literal("@id")) {
			found = append(found, g.nodes[id].item)
		}
	}
	return append(slices.DeleteFunc(found, func(i item) bool { return !i.is("MonetaryGrant") && !i.is("Grant") }), untyped...)
}

// related leaves out a citation that says how to cite the dataset itself, as many do.
func (g *graph) related(v item) (works []RelatedWork) {
	own := map[string]bool{}
	for _, text := range identifiers(slices.Concat(v.fields["@id"], v.fields["identifier"], v.fields["sameAs"], v.fields["url"])) {
		_, bare := identify(text)
		own[strings.ToLower(bare)] = bare != ""
	}
	title := v.literal("name")
	for _, key := range []string{"citation", "isPartOf", "isBasedOn", "wasDerivedFrom"} {
		for _, i := range g.get(v, key) {
			w := i.work(cmp.Or(relationNamed(i.literal("description")), key))
			quotesTitle := key == "citation" && w.Identifier == "" && title != "" && strings.Contains(i.text, title)
			if !own[strings.ToLower(w.Identifier)] && !quotesTitle {
				works = append(works, w)
			}
		}
	}
	for _, i := range g.getAll(v.fields["@reverse"], "citation") {
		works = append(works, i.work("IsReferencedBy"))
	}
	return works
}

// work prefers an identifier of a known kind to the @id, which may be local to the document.
func (i item) work(relation string) RelatedWork {
	stated := append(identifiers(i.fields["identifier"]), unlessBlank(i.text))
	for _, text := range append(stated, i.address()) {
		if kind, _ := identify(text); kind != "" {
			return relatedWork(relation, text, i.literal("name", "headline"))
		}
	}
	return relatedWork(relation, cmp.Or(stated...), i.literal("name", "headline", "@value"))
}
