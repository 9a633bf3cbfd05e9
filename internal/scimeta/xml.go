package scimeta

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// A standard says where its documents keep each fact. A path is local names
// joined by slashes, where * is any one element and ** any number. Of paths
// joined by | the first that finds something is used.
type standard struct {
	roots                                         []string
	title, abstract, creators, keywords           string
	publisher, published, language, rights, place string
	begin, end, south, west, north, east          string
}

const (
	isoAbout    = "**/identificationInfo/*/"
	isoCitation = isoAbout + "citation/*/"
)

var standards = []standard{
	{
		roots: []string{"eml"},
		title: "*/title", abstract: "*/abstract", creators: "*/creator", keywords: "*/keywordSet/keyword",
		publisher: "*/publisher", published: "*/pubDate", language: "*/language", rights: "*/licensed/url|*/intellectualRights",
		place: "*/coverage/geographicCoverage/geographicDescription",
		begin: "*/coverage/**/beginDate/calendarDate|*/coverage/**/calendarDate", end: "*/coverage/**/endDate/calendarDate",
		south: "*/coverage/**/southBoundingCoordinate", west: "*/coverage/**/westBoundingCoordinate",
		north: "*/coverage/**/northBoundingCoordinate", east: "*/coverage/**/eastBoundingCoordinate",
	},
	{ // ISO 19115 and 19139
		roots: []string{"MD_Metadata", "MI_Metadata", "DS_Series"},
		title: isoCitation + "title", abstract: isoAbout + "abstract", keywords: isoAbout + "descriptiveKeywords/*/keyword",
		creators:  isoCitation + "citedResponsibleParty/*|" + isoAbout + "pointOfContact/*",
		publisher: "**/distributorContact/*|contact/*", published: isoCitation + "date/*/date|dateStamp",
		language: isoAbout + "language|language", rights: isoAbout + "**/useLimitation|" + isoAbout + "**/otherConstraints",
		place: isoAbout + "extent/*/description", begin: isoAbout + "**/beginPosition", end: isoAbout + "**/endPosition",
		south: "**/southBoundLatitude", west: "**/westBoundLongitude", north: "**/northBoundLatitude", east: "**/eastBoundLongitude",
	},
	{ // DataCite
		roots: []string{"resource"},
		title: "titles/title", abstract: "descriptions/description", creators: "creators/creator/creatorName", keywords: "subjects/subject",
		publisher: "publisher", published: "publicationYear", language: "language", rights: "rightsList/rights|rights", place: "**/geoLocationPlace",
		south: "**/southBoundLatitude", west: "**/westBoundLongitude", north: "**/northBoundLatitude", east: "**/eastBoundLongitude",
	},
	{ // FGDC, whose root is "metadata" like some Dublin Core
		roots: []string{"idinfo"},
		title: "idinfo/citation/citeinfo/title", abstract: "idinfo/descript/abstract", creators: "idinfo/citation/citeinfo/origin",
		keywords: "idinfo/keywords/theme/themekey", publisher: "idinfo/citation/citeinfo/pubinfo/publish", published: "idinfo/citation/citeinfo/pubdate",
		rights: "idinfo/useconst", place: "idinfo/spdom/descgeog|idinfo/keywords/place/placekey",
		begin: "idinfo/timeperd/**/begdate|idinfo/timeperd/**/caldate", end: "idinfo/timeperd/**/enddate",
		south: "idinfo/**/southbc", west: "idinfo/**/westbc", north: "idinfo/**/northbc", east: "idinfo/**/eastbc",
	},
	{ // Dublin Core, simple or qualified
		roots: []string{"dc", "metadata", "simpleDc", "qualifieddc", "dcTerms", "DryadDataPackage", "DryadDataFile"},
		title: "**/title", abstract: "**/abstract|**/description", creators: "**/creator", keywords: "**/subject",
		publisher: "**/publisher", published: "**/issued|**/date|**/dateSubmitted", language: "**/language",
		rights: "**/license|**/rights", place: "**/spatial|**/coverage",
	},
}

// element keeps its text, its children's included, as a span of the document's.
type element struct {
	name     string
	text     *strings.Builder
	from, to int
	children []*element
}

func (e *element) String() string { return tidy(e.text.String()[e.from:e.to]) }

// Inline markup does not part words; every other element does.
var inline = []string{"emphasis", "subscript", "superscript", "ulink", "citetitle", "i", "b", "em", "sub", "sup"}

func readElement(r *xmltext.Reader, name string, text *strings.Builder) (*element, error) {
	e := &element{name: name, text: text, from: text.Len()}
	err := r.Mixed(func(start xml.StartElement) error {
		name := start.Name.Local
		if name == "value" && len(strings.TrimSpace(text.String()[max(e.from, text.Len()-256):])) > 0 { // EML's translation of the text before it
			return r.Skip()
		}
		gap := " "
		if slices.Contains(inline, name) {
			gap = ""
		}
		text.WriteString(gap)
		child, err := readElement(r, name, text)
		text.WriteString(gap)
		e.children = append(e.children, child)
		return err
	}, func(data string) { text.WriteString(data) })
	e.to = text.Len()
	return e, err
}

func (e *element) find(path []string) (found []*element) {
	if len(path) == 0 {
		return []*element{e}
	}
	if path[0] == "**" {
		found = e.find(path[1:])
	}
	for _, child := range e.children {
		switch path[0] {
		case "**":
			found = append(found, child.find(path)...)
		case "*", child.name:
			found = append(found, child.find(path[1:])...)
		}
	}
	return found
}

// all returns the texts that paths find, each read by the given function.
func (e *element) all(paths string, read func(*element) string) (texts []string) {
	for path := range strings.SplitSeq(paths, "|") {
		for _, found := range e.find(strings.Split(path, "/")) {
			if text := read(found); text != "" {
				texts = append(texts, text)
			}
		}
		if len(texts) > 0 {
			break
		}
	}
	return texts
}

func (e *element) first(paths string) string { return cmp.Or(e.all(paths, (*element).String)...) }

// party names a person or an organisation, without addresses.
func (e *element) party() string {
	if len(e.children) == 0 {
		return e.String()
	}
	person := tidy(strings.Join(e.all("individualName/givenName", (*element).String), " ") + " " + e.first("individualName/surName"))
	return cmp.Or(person, e.first("individualName|organizationName|organisationName|positionName|party/*/name"))
}

var compactDate = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)

func (e *element) date(paths string) string {
	return compactDate.ReplaceAllString(e.first(paths), "$1-$2-$3")
}

func readXML(data []byte) (*Dataset, error) {
	r, start, err := xmltext.OpenLenient(data)
	if err != nil {
		return nil, err
	}
	root, err := readElement(r, start.Name.Local, new(strings.Builder))
	if err != nil {
		return nil, err
	}
	kind := root.name
	if len(root.find([]string{"idinfo"})) > 0 {
		kind = "idinfo"
	}
	for _, s := range standards {
		if slices.Contains(s.roots, kind) {
			return &Dataset{
				Title: root.first(s.title), Abstract: root.first(s.abstract), Keywords: root.all(s.keywords, (*element).String),
				Creators: root.all(s.creators, (*element).party), Publisher: cmp.Or(root.all(s.publisher, (*element).party)...),
				Published: root.date(s.published), Language: root.first(s.language), Rights: root.first(s.rights), Place: root.first(s.place),
				Begin: root.date(s.begin), End: root.date(s.end),
				Box: box(root.first(s.south), root.first(s.west), root.first(s.north), root.first(s.east)),
			}, nil
		}
	}
	return nil, fmt.Errorf("<%.60s> begins none of EML, ISO 19115, FGDC, DataCite or Dublin Core", root.name)
}
