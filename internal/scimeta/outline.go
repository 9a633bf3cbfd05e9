package scimeta

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// EMLFormat is the format, and the namespace, of what an Outline writes.
const EMLFormat = "https://eml.ecoinformatics.org/eml-2.2.0"

// Details describe a dataset as they are typed. Empty ones leave an outline as it is.
type Details struct {
	Title     string `json:"title,omitempty"`
	Abstract  string `json:"abstract,omitempty"`
	Publisher string `json:"publisher,omitempty"`
	// A creator may be followed by an ORCID. One in braces is an organisation.
	Creators []string `json:"creators,omitempty"`
	Keywords []string `json:"keywords,omitempty"`
	// License is an SPDX identifier, a URL or words.
	License string `json:"license,omitempty"`
	// From and To are years or days. Box is south,west,north,east.
	From  string `json:"from,omitempty"`
	To    string `json:"to,omitempty"`
	Place string `json:"place,omitempty"`
	Box   string `json:"box,omitempty"`
}

// IsEmpty reports whether no detail is given.
func (d Details) IsEmpty() bool {
	return d.Title+d.Abstract+d.Publisher+d.License+d.From+d.To+d.Place+d.Box == "" && len(d.Creators)+len(d.Keywords) == 0
}

// Outline is the part of EML that can be made of Details. Its fields are in the schema's order.
type Outline struct {
	Title     string           `xml:"title"`
	Creators  []outlineParty   `xml:"creator"`
	Abstract  *paragraphs      `xml:"abstract"`
	Keywords  *keywordSet      `xml:"keywordSet"`
	Rights    *paragraphs      `xml:"intellectualRights"`
	Licensed  *licensed        `xml:"licensed"`
	Coverage  *outlineCoverage `xml:"coverage"`
	Contact   *outlineParty    `xml:"contact"`
	Publisher *outlineParty    `xml:"publisher"`
}

type (
	paragraphs struct {
		Each []string `xml:"para"`
	}
	keywordSet struct {
		Each []string `xml:"keyword"`
	}
	licensed struct {
		Name string `xml:"licenseName"`
		URL  string `xml:"url"`
	}
	outlineParty struct {
		Person       *individual `xml:"individualName"`
		Organisation string      `xml:"organizationName,omitempty"`
		ID           *userID     `xml:"userId"`
	}
	individual struct {
		Given  string `xml:"givenName,omitempty"`
		Family string `xml:"surName"`
	}
	userID struct {
		Directory string `xml:"directory,attr"`
		Value     string `xml:",chardata"`
	}
	outlineCoverage struct {
		Place  *outlinePlace  `xml:"geographicCoverage"`
		Period *outlinePeriod `xml:"temporalCoverage"`
	}
	outlinePlace struct {
		Name  string `xml:"geographicDescription"`
		West  string `xml:"boundingCoordinates>westBoundingCoordinate"`
		East  string `xml:"boundingCoordinates>eastBoundingCoordinate"`
		North string `xml:"boundingCoordinates>northBoundingCoordinate"`
		South string `xml:"boundingCoordinates>southBoundingCoordinate"`
	}
	outlinePeriod struct {
		Begin string `xml:"rangeOfDates>beginDate>calendarDate"`
		End   string `xml:"rangeOfDates>endDate>calendarDate"`
	}
)

type outlineDocument struct {
	Namespace string `xml:"xmlns:eml,attr"`
	// Instance is for MetacatUI, whose editor uses the prefix and does not declare it.
	Instance  string  `xml:"xmlns:xsi,attr"`
	PackageID string  `xml:"packageId,attr"`
	System    string  `xml:"system,attr"`
	Dataset   Outline `xml:"dataset"`
}

// EML writes the document. It always speaks of rights, or MetacatUI's editor would give them up.
func (o Outline) EML(packageID string) []byte {
	if o.Rights == nil {
		o.Rights = &paragraphs{[]string{cmp.Or(o.Licensed, &licensed{Name: "No licence has been stated."}).Name}}
	}
	out := bytes.NewBufferString(xml.Header)
	encoder := xml.NewEncoder(out)
	encoder.Indent("", "  ")
	_ = encoder.EncodeElement(outlineDocument{EMLFormat, "http://www.w3.org/2001/XMLSchema-instance", packageID, "cairn", o}, xml.StartElement{Name: xml.Name{Local: "eml:eml"}}) // strings cannot fail
	return append(out.Bytes(), '\n')
}

// OutlineOf returns what a document was written from, if writing it again would lose nothing.
func OutlineOf(document []byte) (o Outline, whole bool) {
	var read outlineDocument
	if xml.Unmarshal(document, &read) != nil {
		return o, false
	}
	return read.Dataset, bytes.Equal(read.Dataset.EML(read.PackageID), document)
}

var blankLine = regexp.MustCompile(`\n\s*\n`)

// With returns the outline with the details that are given, or says which of them is wrong.
func (o Outline) With(d Details) (Outline, error) {
	o.Title = cmp.Or(tidy(d.Title), o.Title)
	if text := tidyAll(blankLine.Split(d.Abstract, -1)); len(text) > 0 {
		o.Abstract = &paragraphs{text}
	}
	if words := tidyAll(d.Keywords); len(words) > 0 {
		o.Keywords = &keywordSet{words}
	}
	if len(d.Creators) > 0 {
		o.Creators = nil
	}
	for _, typed := range d.Creators {
		creator, err := parseCreator(typed)
		if err != nil {
			return o, err
		}
		o.Creators = append(o.Creators, creator)
		o.Contact = &o.Creators[0]
	}
	if name := tidy(d.Publisher); name != "" {
		o.Publisher = &outlineParty{Organisation: name}
	}
	if license := tidy(d.License); license != "" {
		o.Rights, o.Licensed = parseLicense(license)
	}
	coverage := *cmp.Or(o.Coverage, new(outlineCoverage))
	if err := cmp.Or(coverage.setPlace(tidy(d.Place), d.Box), coverage.setPeriod(tidy(d.From), tidy(d.To))); err != nil {
		return o, err
	}
	if coverage != (outlineCoverage{}) {
		o.Coverage = &coverage
	}
	return o, nil
}

func tidyAll(texts []string) (tidied []string) {
	for _, text := range texts {
		tidied = append(tidied, tidy(text))
	}
	return distinct(tidied)
}

var typedORCID = regexp.MustCompile(`(?i)[<(]?(https?://)?(orcid\.org/)?` + orcidNumber.String() + `[>)]?`)

func parseCreator(typed string) (creator outlineParty, err error) {
	orcid := orcidIn("orcid " + typedORCID.FindString(typed))
	p := guessParty(strings.Trim(tidy(typedORCID.ReplaceAllString(typed, "")), " ,"), orcid)
	if strings.HasPrefix(p.Name, "{") && strings.HasSuffix(p.Name, "}") {
		p = Party{Name: tidy(p.Name[1 : len(p.Name)-1])}
	}
	switch given, family := p.parts(); {
	case p.Name == "":
		return creator, fmt.Errorf("--creator %q has no name", typed)
	case p.IsPerson:
		creator.Person = &individual{given, family}
	default:
		creator.Organisation = p.Name
	}
	if orcid != "" {
		creator.ID = &userID{"https://orcid.org", orcid}
	}
	return creator, nil
}

var spdxIdentifier = regexp.MustCompile(`^(CC0-1\.0|CC-BY(-NC)?(-SA|-ND)?-[34]\.0|ODbL-1\.0|ODC-By-1\.0|PDDL-1\.0|MIT|Apache-2\.0)$`)

func parseLicense(typed string) (*paragraphs, *licensed) {
	switch {
	case spdxIdentifier.MatchString(typed):
		return nil, &licensed{typed, "https://spdx.org/licenses/" + typed + ".html"}
	case webAddress(typed) == typed && strings.Count(typed, "#") < 2 && !strings.ContainsAny(typed, "[]"): // which the schema refuses
		return nil, &licensed{typed, typed}
	}
	return &paragraphs{[]string{typed}}, nil
}

func (c *outlineCoverage) setPlace(name, box string) error {
	if name+box == "" {
		return nil
	}
	place := *cmp.Or(c.Place, new(outlinePlace))
	place.Name = cmp.Or(name, place.Name)
	if box != "" {
		edges, valid := parseEdges(box)
		if !valid {
			return fmt.Errorf("--box %q must be degrees south,west,north,east, such as 50,10,61,21", box)
		}
		place.South, place.West, place.North, place.East = edges[0], edges[1], edges[2], edges[3]
	}
	if place.Name == "" || place.South == "" {
		return errors.New("EML gives a place both a name and bounds; give --place and --box together")
	}
	c.Place = &place
	return nil
}

func parseEdges(box string) (edges []string, valid bool) {
	var degrees []float64
	for i, text := range strings.Split(box, ",") {
		number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if within := math.Abs(number) <= float64(90+i%2*90); err != nil || !within {
			return nil, false
		}
		degrees, edges = append(degrees, number), append(edges, strconv.FormatFloat(number, 'f', -1, 64))
	}
	return edges, len(edges) == 4 && degrees[0] <= degrees[2]
}

func (c *outlineCoverage) setPeriod(from, to string) error {
	if from+to == "" {
		return nil
	}
	was := cmp.Or(c.Period, new(outlinePeriod))
	period := outlinePeriod{cmp.Or(from, was.Begin), cmp.Or(to, was.End)}
	for _, date := range []string{period.Begin, period.End} {
		if _, err := time.Parse(time.DateOnly[:min(max(len(date), 4), 10)], date); err != nil || len(date) != 4 && len(date) != 10 || date[:4] == "0000" {
			return fmt.Errorf("%q is not a year or a day; EML needs both --from and --to, each such as 2019 or 2019-05-01", date)
		}
	}
	if shorter := min(len(period.Begin), len(period.End)); period.Begin[:shorter] > period.End[:shorter] {
		return fmt.Errorf("the period ends (%s) before it begins (%s)", period.End, period.Begin)
	}
	c.Period = &period
	return nil
}
