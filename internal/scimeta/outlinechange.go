package scimeta

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
)

// maxEntries is the most creators, keywords, awards or related works that Details may have.
const maxEntries = 5000

// A change is an outline that is being changed by some details.
type change struct {
	Outline
	Details Details
	notes
}

// With returns the outline with the details that are given, or says which of them is wrong. It also returns
// a sentence about each detail that could have been read in another way.
func (o Outline) With(d Details) (changed Outline, readAs []string, err error) {
	if max(len(d.Creators), len(d.Keywords), len(d.Funding), len(d.Related)) > maxEntries {
		return o, nil, fmt.Errorf("a description has at most %d creators, keywords, awards or related works", maxEntries)
	}
	c := &change{Outline: o, Details: d}
	c.setTexts()
	for _, set := range []func() error{c.setCreators, c.setPublished, c.setLicense, c.setFunding, c.setRelated, c.setCoverage} {
		if err := set(); err != nil {
			return o, nil, err
		}
	}
	return c.Outline, c.notes, nil
}

func (c *change) setTexts() {
	d := c.Details
	c.Title = cmp.Or(typed(d.Title), c.Title)
	c.setAbstract()
	if words := tidyAll(d.Keywords); len(words) == 1 && isNone(words[0]) {
		c.Keywords = nil
	} else if len(words) > 0 {
		c.Keywords = &keywordSet{words}
	}
	if name := typed(d.Publisher); isNone(name) {
		c.Publisher = nil
	} else if name != "" {
		c.Publisher = &outlineParty{Organisations: []string{name}}
	}
	if c.Version = cmp.Or(withoutVersionWord(typed(d.Version)), c.Version); isNone(c.Version) {
		c.Version = ""
	}
}

// setAbstract leaves one that reads the same in other markup, since new bytes would make a new version.
func (c *change) setAbstract() {
	text := c.Details.Abstract
	abstract := prose.FromPlain(text)
	if prose.BeginsAsHTML(text) {
		abstract = prose.FromPlainOrHTML(text)
		c.add("--abstract was read as HTML, of which its paragraphs, headings, lists and links were kept.")
	}
	switch {
	case isNone(text):
		c.Abstract = nil
	case abstract != nil && !c.Abstract.readsAs(abstract):
		c.Abstract = textInEML(abstract)
	}
}

func (t *outlineText) readsAs(text prose.Text) bool {
	if t == nil {
		return false
	}
	d, err := readXML(bufio.NewReader(bytes.NewReader(Outline{Abstract: t}.EML(""))), extras{})
	return err == nil && reflect.DeepEqual(d.Abstract, text)
}

func (c *change) setCreators() error {
	creators, err := c.readCreators(c.Details.Creators)
	if len(creators) > 0 {
		c.Creators = mapped(creators, partyInEML)
		c.Contact = &c.Creators[0]
	}
	return err
}

func (c *change) setPublished() (err error) {
	switch text := typed(c.Details.Published); {
	case isNone(text):
		c.Published = ""
	case text != "":
		c.Published, err = c.readDate("--published", text)
	}
	if len(c.Published) == len(month) {
		c.Published = c.Published[:len(year)]
		c.add("EML takes a year or a day of publication, so only the year %s was kept.", c.Published)
	}
	return err
}

func (c *change) setLicense() error {
	text := typed(c.Details.License)
	if text == "" || c.hasLicense(text) {
		return nil
	}
	if c.Rights, c.Licensed = nil, nil; isNone(text) {
		return nil
	}
	licenses, words, err := c.readLicense(text)
	if words != "" {
		c.Rights = &paragraphs{[]string{words}}
	}
	c.Licensed = mapped(licenses, func(l License) licensed { return licensed{Name: cmp.Or(l.Name, l.URL), URL: l.URL, ID: l.ID} })
	return err
}

// hasLicense reports whether the outline's terms are just one licence, under this very name and with a valid address.
func (o Outline) hasLicense(name string) bool {
	if len(o.Licensed) != 1 || o.Rights == nil {
		return false
	}
	l := o.Licensed[0]
	return l.Name == name && webAddress(l.URL) == l.URL && slices.Equal(o.Rights.Each, []string{name})
}

// setFunding also keeps the project in step with the dataset, whose title and first creator it has since EML wants some.
func (c *change) setFunding() error {
	project := *cmp.Or(c.Project, new(outlineProject))
	if len(c.Details.Funding) > 0 {
		awards, err := readEntries(c.Details.Funding, c.readAward, checkedAward)
		if err != nil {
			return err
		}
		project.Awards = mapped(distinct(awards), awardInEML)
	}
	if c.Project = nil; len(project.Awards) > 0 && len(c.Creators) > 0 {
		project.Title, project.Personnel = c.Title, c.Creators[0]
		project.Personnel.Role = "originator"
		c.Project = &project
	}
	return nil
}

func (c *change) setRelated() error {
	if len(c.Details.Related) == 0 {
		return nil
	}
	works, err := readEntries(c.Details.Related, c.readWork, checkedWork)
	if c.Related = mapped(distinctWorks(works), workInEML); c.Related != nil {
		c.ID = cmp.Or(c.ID, "cairn-dataset")
	}
	return err
}

func (c *change) setCoverage() error {
	coverage := *cmp.Or(c.Coverage, new(outlineCoverage))
	if err := cmp.Or(c.setPlace(&coverage), c.setPeriod(&coverage)); err != nil {
		return err
	}
	if c.Coverage = nil; coverage != (outlineCoverage{}) {
		c.Coverage = &coverage
	}
	return nil
}

// setPlace names a box that is given alone by its edges, since EML wants a name.
func (c *change) setPlace(coverage *outlineCoverage) error {
	name, edges := typed(c.Details.Place), typed(c.Details.Box)
	if name+edges == "" {
		return nil
	}
	if isNone(edges) {
		coverage.Place = nil
		return nil
	}
	place := *cmp.Or(coverage.Place, new(outlinePlace))
	if edges != "" {
		box, err := c.readBox(edges)
		if err != nil {
			return err
		}
		if place.Name == "" || strings.HasPrefix(place.Name, "latitude ") {
			place.Name = box.InWords()
		}
		place.South, place.West, place.North, place.East = decimal(box.South), decimal(box.West), decimal(box.North), decimal(box.East)
	}
	if place.Name = cmp.Or(name, place.Name); place.South == "" {
		return errors.New("EML gives a place both a name and bounds; give --place and --box together")
	}
	coverage.Place = &place
	return nil
}

func (c *change) setPeriod(coverage *outlineCoverage) error {
	from, to := typed(c.Details.From), typed(c.Details.To)
	if from+to == "" {
		return nil
	}
	was := cmp.Or(coverage.Period, new(outlinePeriod))
	period, err := c.readPeriod(Period{cmp.Or(was.Begin.asBegin(), unbounded), cmp.Or(was.End.asEnd(), unbounded)}, from, to)
	if coverage.Period = nil; err == nil && period != (Period{unbounded, unbounded}) {
		coverage.Period = &outlinePeriod{Begin: beginInEML(period.Begin), End: endInEML(period.End)}
	}
	return err
}
