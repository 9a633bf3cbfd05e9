// Package record describes a dataset to those outside the federation: the DOI agency, harvesters and reference
// managers. A record is what the dataset's document says, together with what the federation knows of it.
package record

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// Record is of one version, or of a whole dataset as its newest version describes it.
type Record struct {
	// Description always has a title and a publisher.
	scimeta.Description
	// Identifier is the federation's, and Page the address that it leads to.
	Identifier, Page string
	// DOI is empty if there is none that can resolve.
	DOI doi.DOI
	// Number is the version's, and Issued is when that was made.
	Number int
	Issued dataone.Time
	Access Access
	// Kin are the dataset's other versions, and the whole that they belong to.
	Kin []scimeta.RelatedWork

	// The rest is set only for a landing page.
	Cited Cited
	// Repository is the name of the federation, and Home its address.
	Repository, Home string
	// Files are those that the page lists, and Zip is the address of them all.
	Files []File
	Zip   string
}

// Access says whether the public gets the files. Until, if set, is when an embargo opens them.
type Access struct {
	Closed bool
	Until  dataone.Time
}

// DOIOf returns the DOI that an identifier is, unless that cannot resolve.
func DOIOf(id string) doi.DOI {
	if name, isDOI := doi.Parse(id); isDOI && !name.IsRetired() {
		return name
	}
	return ""
}

// Address returns the one to cite.
func (r *Record) Address() string { return addressOf(r.DOI, r.Page) }

func addressOf(name doi.DOI, page string) string {
	if name != "" && !name.IsRetired() {
		return name.URL()
	}
	return page
}

// Date returns that of publication, which is the authors' own if they give one.
func (r *Record) Date() string {
	if beginsWithYear.MatchString(r.Published) {
		return r.Published
	}
	return day(r.Issued)
}

var beginsWithYear = regexp.MustCompile(`^[12]\d{3}(-|$)`)

// dateParts returns the year of Date, and its month and day if it has them.
func (r *Record) dateParts() []string { return strings.Split(calendarDate.FindString(r.Date()), "-") }

var calendarDate = regexp.MustCompile(`^\d{4}(-\d\d){0,2}`)

// Year returns that of Date.
func (r *Record) Year() int {
	year, _ := strconv.Atoi(r.Date()[:4]) // it begins with four digits
	return year
}

func day(at dataone.Time) string { return at.Std().UTC().Format("2006-01-02") }

// VersionText returns the authors' own version, or else the federation's number.
func (r *Record) VersionText() string { return cmp.Or(r.Version, strconv.Itoa(max(r.Number, 1))) }

// term returns OpenAIRE's word for the access.
func (a Access) term() (uri, label string) {
	const vocabulary = "info:eu-repo/semantics/"
	switch {
	case a.Until != 0:
		return vocabulary + "embargoedAccess", "Embargoed Access"
	case a.Closed:
		return vocabulary + "restrictedAccess", "Restricted Access"
	}
	return vocabulary + "openAccess", "Open Access"
}
