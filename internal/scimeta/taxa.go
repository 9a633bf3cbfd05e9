package scimeta

import (
	"slices"
	"strings"
)

// ranks are those that have a field, which is named after them.
var ranks = strings.Fields("kingdom phylum class order family genus species")

// A taxonomy names the elements in which a standard writes taxa, each within the one above it.
type taxonomy struct{ taxon, rank, value string }

func (f Fields) addTaxa(root *element, t taxonomy) {
	found := Fields{}
	t.gather(found, root, "")
	for name, values := range found {
		f.addDistinct(name, values...)
	}
}

func (t taxonomy) gather(found Fields, e *element, genus string) {
	const longestGenus = 100 // it is repeated for each species
	if e.name == t.taxon {
		rank, value := strings.ToLower(e.first(t.rank)), e.first(t.value)
		switch rank {
		case "division":
			rank = "phylum"
		case "genus":
			genus = clip(value, longestGenus)
		case "species":
			found.add("scientificName", binomial(genus, value))
		}
		if slices.Contains(ranks, rank) {
			found.add(rank, value)
		}
	}
	for _, child := range e.children {
		t.gather(found, child, genus)
	}
}

// binomial allows for a species that is written with its genus, as EML advises.
func binomial(genus, species string) string {
	first, _, several := strings.Cut(species, " ")
	switch {
	case several && (genus == "" || strings.EqualFold(first, genus)):
		return species
	case genus == "" || species == "":
		return ""
	}
	return spaced(genus, species)
}
