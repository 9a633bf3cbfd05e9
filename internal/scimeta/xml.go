package scimeta

import (
	"bufio"
	"cmp"
	"fmt"
	"iter"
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

func (s standard) paths() []string {
	all := []string{s.title, s.abstract, s.creators, s.keywords, s.publisher, s.published, s.language, s.rights, s.place, s.begin, s.end, s.south, s.west, s.north, s.east}
	return strings.FieldsFunc(strings.Join(all, "|"), func(r rune) bool { return r == '|' })
}

// texts yields what paths find, each read by the given function.
func (e *element) texts(paths string, read func(*element) string) iter.Seq[string] {
	return func(yield func(string) bool) {
		some := false
		for path := range strings.SplitSeq(paths, "|") {
			if some || path == "" {
				return
			}
			for found := range e.find(path) {
				text := read(found)
				if text != "" && !yield(text) {
					return
				}
				some = some || text != ""
			}
		}
	}
}

// all stops at maxText, since elements that nest would repeat their text.
func (e *element) all(paths string, read func(*element) string) (texts []string) {
	size := 0
	for text := range e.texts(paths, read) {
		if size += len(text); size > maxText || len(texts) == maxFound {
			break
		}
		texts = append(texts, text)
	}
	return texts
}

func (e *element) first(paths string) string {
	for text := range e.texts(paths, (*element).String) {
		return text
	}
	return ""
}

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

func readXML(text *bufio.Reader) (*Dataset, error) {
	r, start, err := xmltext.OpenStream(text)
	if err != nil {
		return nil, err
	}
	kind := start.Name.Local
	var paths []string
	for _, s := range standards {
		if slices.Contains(s.roots, kind) || slices.Contains(s.roots, "idinfo") {
			paths = append(paths, s.paths()...)
		}
	}
	root, err := readTree(r, kind, paths)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(root.children, func(e *element) bool { return e.name == "idinfo" }) {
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
