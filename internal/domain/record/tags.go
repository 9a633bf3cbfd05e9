package record

import "strings"

// Tag is a meta element of a landing page.
type Tag struct{ Name, Content string }

// Tags returns what reference managers and scholarly search engines read in a page: Highwire's tags, and Dublin Core.
func (r *Record) Tags() (tags []Tag) {
	add := func(name string, contents ...string) {
		for _, content := range contents {
			if content != "" {
				tags = append(tags, Tag{name, oneLine(content)})
			}
		}
	}
	var creators []string
	for _, party := range r.Creators {
		creators = append(creators, party.Indivisible())
	}
	add("description", r.Summary())
	add("citation_title", r.Title)
	add("citation_author", creators...)
	add("citation_publication_date", strings.Join(r.dateParts(), "/"))
	add("citation_publisher", r.Publisher)
	add("citation_doi", string(r.Cited.DOI))
	add("citation_keywords", strings.Join(r.Keywords, "; "))
	add("citation_language", r.Language)
	add("citation_public_url", r.Page)

	add("DC.identifier", r.Address())
	add("DC.type", "Dataset")
	add("DC.title", r.Title)
	for _, party := range r.Creators {
		add("DC.creator", party.FamilyFirst())
	}
	add("DC.publisher", r.Publisher)
	add("DC.date", r.Date())
	add("DC.description", r.Summary())
	add("DC.subject", r.Keywords...)
	add("DC.language", r.Language)
	for _, license := range r.Licenses {
		add("DCTERMS.license", license.URL)
	}
	access, _ := r.Access.term()
	add("DCTERMS.accessRights", access)
	return tags
}
