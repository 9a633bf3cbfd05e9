package scimeta

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

// thing is any of schema.org's that a Dataset refers to.
type thing struct {
	Type        string  `json:"@type,omitempty"`
	Name        string  `json:"name,omitempty"`
	Given       string  `json:"givenName,omitempty"`
	Family      string  `json:"familyName,omitempty"`
	Suffix      string  `json:"honorificSuffix,omitempty"`
	Identifier  string  `json:"identifier,omitempty"`
	SameAs      string  `json:"sameAs,omitempty"`
	URL         string  `json:"url,omitempty"`
	Description string  `json:"description,omitempty"`
	Affiliation []thing `json:"affiliation,omitempty"`
	MemberOf    []thing `json:"memberOf,omitempty"`
	Funder      *thing  `json:"funder,omitempty"`
	Box         string  `json:"box,omitempty"`
	Geo         *thing  `json:"geo,omitempty"`
	Contains    []thing `json:"containsPlace,omitempty"`
}

// oneOrMany is written as a plain value if it has only one, as most programs expect of a licence.
type oneOrMany []string

// MarshalJSON does that.
func (values oneOrMany) MarshalJSON() ([]byte, error) {
	if len(values) == 1 {
		return json.Marshal(values[0])
	}
	return json.Marshal([]string(values))
}

func (p Party) thing() thing {
	affiliations := mapped(p.Affiliations, func(a Affiliation) thing { return Party{Name: a.Name, ROR: a.ROR}.thing() })
	if !p.IsPerson {
		return thing{Type: "Organization", Name: p.Name, SameAs: p.ROR, MemberOf: affiliations}
	}
	return thing{
		Type: "Person", Name: p.Name, Given: p.Given, Family: p.Family, Suffix: p.Suffix, SameAs: p.ORCID,
		Affiliation: affiliations,
	}
}

func (a Award) thing() thing {
	grant := thing{Type: "MonetaryGrant", Name: a.Title, Identifier: a.Number, URL: a.URL}
	if a.Funder+a.FunderID != "" {
		grant.Funder = &thing{Type: "Organization", Name: a.Funder, Identifier: a.FunderID}
	}
	return grant
}

// thing gives the relation in words, since schema.org has terms for only a few.
func (w RelatedWork) thing() thing {
	work := thing{Type: "CreativeWork", Name: w.Title, Identifier: w.Identifier, URL: w.URL(), Description: w.Label()}
	if uri := w.URI(); uri != "" && !doi.LeadsNowhere(uri) {
		work.Identifier = uri
	}
	return work
}

func (p Place) thing() thing {
	place := thing{Type: "Place", Name: p.Name}
	if p.Box.Known {
		place.Geo = &thing{Type: "GeoShape", Box: p.Box.String()}
	}
	return place
}

// coverage returns one place, which contains the dataset's if they are several.
func (d *Description) coverage() *thing {
	switch len(d.Places) {
	case 0:
		return nil
	case 1:
		return new(d.Places[0].thing())
	}
	var names []string
	var parts []thing
	for _, place := range d.Places {
		names, parts = append(names, place.Name), append(parts, place.thing())
	}
	whole := Place{Name: strings.Join(distinct(names), "; "), Box: d.Bounds()}.thing()
	whole.Contains = parts
	return &whole
}

// SchemaOrgTerms are the properties of a schema.org Dataset that a description fills.
type SchemaOrgTerms struct {
	Name        string    `json:"name"`
	Description string    `json:"description,omitempty"`
	Creator     []thing   `json:"creator,omitempty"`
	Keywords    []string  `json:"keywords,omitempty"`
	Publisher   *thing    `json:"publisher,omitempty"`
	Published   string    `json:"datePublished,omitempty"`
	Language    string    `json:"inLanguage,omitempty"`
	Version     string    `json:"version,omitempty"`
	License     oneOrMany `json:"license,omitempty"`
	Rights      string    `json:"conditionsOfAccess,omitempty"`
	Period      string    `json:"temporalCoverage,omitempty"`
	Place       *thing    `json:"spatialCoverage,omitempty"`
	Funding     []thing   `json:"funding,omitempty"`
	BasedOn     []thing   `json:"isBasedOn,omitempty"`
	PartOf      []thing   `json:"isPartOf,omitempty"`
	Parts       []thing   `json:"hasPart,omitempty"`
	Citation    []thing   `json:"citation,omitempty"`
}

// SchemaOrgTerms returns them.
func (d *Description) SchemaOrgTerms() SchemaOrgTerms {
	doc := SchemaOrgTerms{
		Name: d.Title, Description: d.Abstract.String(), Keywords: d.Keywords, Published: d.Published, Language: d.Language,
		Version: d.Version, Period: d.Span().String(), Place: d.coverage(), Rights: d.Rights,
		Creator: mapped(d.Creators, Party.thing), Funding: mapped(d.Funding, Award.thing),
	}
	// Versions are the parts of a whole dataset, and each is based on the one before.
	lists := map[string]*[]thing{
		"IsDerivedFrom": &doc.BasedOn, "IsPartOf": &doc.PartOf, "HasPart": &doc.Parts,
		"IsNewVersionOf": &doc.BasedOn, "IsVersionOf": &doc.PartOf, "HasVersion": &doc.Parts,
	}
	for _, l := range d.Licenses {
		if l.URL != "" {
			doc.License = append(doc.License, l.URL)
		} else {
			doc.Rights = strings.Join(distinct([]string{doc.Rights, l.Name}), "; ")
		}
	}
	for _, w := range d.Related {
		list := cmp.Or(lists[w.Relation], &doc.Citation)
		*list = append(*list, w.thing())
	}
	if d.Publisher != "" {
		doc.Publisher = new(Party{Name: d.Publisher}.thing())
	}
	return doc
}
