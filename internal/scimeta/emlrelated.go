package scimeta

import (
	"cmp"
	"regexp"
	"strings"
)

// emlRelated reads the citations, and those annotations of the dataset whose property is a relation.
func emlRelated(root *element) (works []RelatedWork) {
	for _, e := range fitting(root.find("dataset/annotation")) {
		stated := relationNamed(e.firstAttribute("label", "propertyURI"))
		if relation := cmp.Or(stated, relationNamed(localName(e.first("propertyURI")))); relation != "" {
			w := relatedWork(relation, e.first("valueURI"), tidy(e.firstAttribute("label", "valueURI")))
			if w.Title == w.Identifier {
				w.Title = ""
			}
			works = append(works, w)
		}
	}
	for _, cited := range []struct{ path, relation string }{
		{"*/referencePublication", "IsDescribedBy"}, {"*/usageCitation", "IsCitedBy"},
		{"*/literatureCited/citation", "Cites"}, {"*/literatureCited", "Cites"},
	} {
		for _, e := range fitting(root.find(cited.path)) {
			identifier := e.first("alternateIdentifier", "distribution/online/url")
			works = append(works, relatedWork(cited.relation, identifier, e.first("title")))
			works = append(works, worksInBibTeX(cited.relation, e.texts("bibtex"))...)
		}
	}
	return works
}

var (
	bibTeXEntry = regexp.MustCompile(`@\w+\s*\{`)
	bibTeXField = regexp.MustCompile(`(?i), ?(title|doi|url) ?= ?(?:\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}|"([^"]*)")`)
	texMarks    = strings.NewReplacer("{", "", "}", "", `\&`, "&", `\_`, "_", `\%`, "%")
)

// worksInBibTeX takes from each entry only its title and its DOI or URL.
func worksInBibTeX(relation string, bibliographies []string) (works []RelatedWork) {
	for _, entry := range bibTeXEntry.Split(strings.Join(bibliographies, " "), maxFound) {
		fields := map[string]string{}
		for _, found := range bibTeXField.FindAllStringSubmatch(entry, 3) {
			fields[strings.ToLower(found[1])] = tidy(texMarks.Replace(found[2] + found[3]))
		}
		works = append(works, relatedWork(relation, cmp.Or(fields["doi"], fields["url"]), fields["title"]))
	}
	return works
}
