package record

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/scimeta"
)

// This file maps a record to DataCite's schema 4.7, under the names that its JSON has. A list is never nil,
// since the agency keeps whatever a request leaves out.

type resource struct {
	DOI             string        `json:"doi,omitempty"`
	URL             string        `json:"url"`
	Types           resourceTypes `json:"types"`
	Creators        []creator     `json:"creators"`
	Titles          []title       `json:"titles"`
	Publisher       string        `json:"publisher"`
	PublicationYear int           `json:"publicationYear"`
	particulars
	SchemaVersion string `json:"schemaVersion"`
}

// particulars are all that a citation does without.
type particulars struct {
	Subjects             []subject     `json:"subjects"`
	Dates                []date        `json:"dates"`
	Language             *string       `json:"language"`
	AlternateIdentifiers []alternate   `json:"alternateIdentifiers"`
	RelatedIdentifiers   []related     `json:"relatedIdentifiers"`
	Version              *string       `json:"version"`
	Rights               []rights      `json:"rightsList"`
	Descriptions         []description `json:"descriptions"`
	GeoLocations         []geoLocation `json:"geoLocations"`
	Funding              []funding     `json:"fundingReferences"`
}

func noParticulars() particulars {
	return particulars{
		Subjects: []subject{}, Dates: []date{}, AlternateIdentifiers: []alternate{}, RelatedIdentifiers: []related{},
		Rights: []rights{}, Descriptions: []description{}, GeoLocations: []geoLocation{}, Funding: []funding{},
	}
}

type resourceTypes struct {
	General string `json:"resourceTypeGeneral" xml:"resourceTypeGeneral,attr"`
	Type    string `json:"resourceType" xml:",chardata"`
}

type creator struct {
	Name         string           `json:"name"`
	Type         string           `json:"nameType,omitempty"`
	Given        string           `json:"givenName,omitempty"`
	Family       string           `json:"familyName,omitempty"`
	Identifiers  []nameIdentifier `json:"nameIdentifiers,omitempty"`
	Affiliations []affiliation    `json:"affiliation,omitempty"`
}

type nameIdentifier struct {
	Value     string `json:"nameIdentifier" xml:",chardata"`
	Scheme    string `json:"nameIdentifierScheme" xml:"nameIdentifierScheme,attr"`
	SchemeURI string `json:"schemeUri" xml:"schemeURI,attr"`
}

type affiliation struct {
	Name       string `json:"name" xml:",chardata"`
	Identifier string `json:"affiliationIdentifier,omitempty" xml:"affiliationIdentifier,attr,omitempty"`
	Scheme     string `json:"affiliationIdentifierScheme,omitempty" xml:"affiliationIdentifierScheme,attr,omitempty"`
}

type title struct {
	Text string `json:"title" xml:",chardata"`
}

type subject struct {
	Text string `json:"subject" xml:",chardata"`
}

type date struct {
	Value string `json:"date" xml:",chardata"`
	Type  string `json:"dateType" xml:"dateType,attr"`
}

type alternate struct {
	Value string `json:"alternateIdentifier" xml:",chardata"`
	Type  string `json:"alternateIdentifierType" xml:"alternateIdentifierType,attr"`
}

type related struct {
	Value    string `json:"relatedIdentifier" xml:",chardata"`
	Type     string `json:"relatedIdentifierType" xml:"relatedIdentifierType,attr"`
	Relation string `json:"relationType" xml:"relationType,attr"`
}

type rights struct {
	Text       string `json:"rights,omitempty" xml:",chardata"`
	URI        string `json:"rightsUri,omitempty" xml:"rightsURI,attr,omitempty"`
	Identifier string `json:"rightsIdentifier,omitempty" xml:"rightsIdentifier,attr,omitempty"`
	Scheme     string `json:"rightsIdentifierScheme,omitempty" xml:"rightsIdentifierScheme,attr,omitempty"`
}

type description struct {
	Text string `json:"description" xml:",chardata"`
	Type string `json:"descriptionType" xml:"descriptionType,attr"`
}

type geoLocation struct {
	Place string  `json:"geoLocationPlace,omitempty" xml:"geoLocationPlace,omitempty"`
	Box   *geoBox `json:"geoLocationBox,omitempty" xml:"geoLocationBox"`
}

type geoBox struct {
	West  float64 `json:"westBoundLongitude" xml:"westBoundLongitude"`
	East  float64 `json:"eastBoundLongitude" xml:"eastBoundLongitude"`
	South float64 `json:"southBoundLatitude" xml:"southBoundLatitude"`
	North float64 `json:"northBoundLatitude" xml:"northBoundLatitude"`
}

type funding struct {
	Funder         string `json:"funderName"`
	Identifier     string `json:"funderIdentifier,omitempty"`
	IdentifierType string `json:"funderIdentifierType,omitempty"`
	AwardNumber    string `json:"awardNumber,omitempty"`
	AwardURI       string `json:"awardUri,omitempty"`
	AwardTitle     string `json:"awardTitle,omitempty"`
}

// unavailable is DataCite's code for a value that the schema demands, and that cannot be given.
const unavailable = "(:unav)"

var (
	datasetType = resourceTypes{"Dataset", "Dataset"}
	languageTag = regexp.MustCompile(`^[a-zA-Z]{2,3}(-[a-zA-Z0-9]{1,8})*$`)
)

func (r *Record) resource() resource {
	out := resource{
		DOI: string(r.DOI), URL: r.Page, Types: datasetType, Titles: []title{{r.Title}}, Publisher: r.Publisher,
		PublicationYear: r.Year(), particulars: r.particulars(), SchemaVersion: DataCiteNamespace,
	}
	for _, party := range r.Creators {
		out.Creators = append(out.Creators, creatorOf(party))
	}
	if out.Creators == nil {
		out.Creators = []creator{{Name: unavailable}}
	}
	return out
}

func (r *Record) particulars() particulars {
	out := noParticulars()
	out.Dates, out.Rights, out.Version = r.dates(), r.rights(), new(r.VersionText())
	for _, keyword := range r.Keywords {
		out.Subjects = append(out.Subjects, subject{keyword})
	}
	if languageTag.MatchString(r.Language) {
		out.Language = &r.Language
	}
	if r.DOI == "" || DOIOf(r.Identifier).Fold() != r.DOI.Fold() {
		out.AlternateIdentifiers = append(out.AlternateIdentifiers, alternate{r.Identifier, "DataONE"})
	}
	for _, work := range slices.Concat(r.Kin, r.Related) {
		if work.Kind != "" && work.Identifier != "" {
			out.RelatedIdentifiers = append(out.RelatedIdentifiers, related{work.Identifier, work.Kind, work.Relation})
		}
	}
	if abstract := r.Abstract.String(); abstract != "" {
		out.Descriptions = append(out.Descriptions, description{abstract, "Abstract"})
	}
	for _, place := range r.Places {
		if location := locationOf(place); location != (geoLocation{}) {
			out.GeoLocations = append(out.GeoLocations, location)
		}
	}
	for _, award := range r.Funding {
		out.Funding = append(out.Funding, fundingOf(award))
	}
	return out
}

func creatorOf(party scimeta.Party) creator {
	c := creator{Name: cmp.Or(party.FamilyFirst(), unavailable), Type: "Organizational"}
	if party.IsPerson {
		c.Type, c.Given, c.Family = "Personal", party.Given, party.Family
	}
	if party.ORCID != "" {
		c.Identifiers = append(c.Identifiers, nameIdentifier{party.ORCID, "ORCID", "https://orcid.org"})
	}
	if party.ROR != "" {
		c.Identifiers = append(c.Identifiers, nameIdentifier{party.ROR, "ROR", "https://ror.org"})
	}
	for _, a := range party.Affiliations {
		one := affiliation{Name: cmp.Or(a.Name, a.ROR, unavailable)}
		if a.ROR != "" {
			one.Identifier, one.Scheme = a.ROR, "ROR"
		}
		c.Affiliations = append(c.Affiliations, one)
	}
	return c
}

// dates gives an embargo as OpenAIRE asks: it begins when the dataset is accepted, and ends when that is available.
func (r *Record) dates() []date {
	dates := []date{{r.Date(), "Issued"}}
	if r.Access.Until != 0 {
		dates = append(dates, date{day(r.Issued), "Accepted"}, date{day(r.Access.Until), "Available"})
	}
	for _, period := range r.Periods {
		dates = append(dates, date{strings.ReplaceAll(period.String(), "..", ""), "Coverage"})
	}
	return dates
}

func (r *Record) rights() (list []rights) {
	for _, license := range r.Licenses {
		one := rights{Text: license.Name, URI: license.URL}
		if license.ID != "" {
			one.Identifier, one.Scheme = license.ID, "SPDX"
		}
		list = append(list, one)
	}
	if r.Rights != "" {
		list = append(list, rights{Text: r.Rights})
	}
	uri, label := r.Access.term()
	return append(list, rights{Text: label, URI: uri})
}

func locationOf(place scimeta.Place) geoLocation {
	location, b := geoLocation{Place: place.Name}, place.Box
	if b.Known && max(math.Abs(b.West), math.Abs(b.East)) <= 180 && max(math.Abs(b.South), math.Abs(b.North)) <= 90 {
		location.Box = &geoBox{b.West, b.East, b.South, b.North}
	}
	return location
}

func fundingOf(award scimeta.Award) funding {
	f := funding{
		Funder: cmp.Or(award.Funder, unavailable), Identifier: award.FunderID, AwardNumber: award.Number, AwardURI: award.URL,
		AwardTitle: award.Title,
	}
	switch {
	case strings.Contains(f.Identifier, "ror.org/"):
		f.IdentifierType = "ROR"
	case strings.Contains(f.Identifier, "10.13039/"):
		f.IdentifierType = "Crossref Funder ID"
	case f.Identifier != "":
		f.IdentifierType = "Other"
	}
	return f
}
