// Package record describes a dataset to those outside the federation: the DOI agency, harvesters and reference
// managers. A record is what the dataset's document says, together with what the federation knows of it.
package record

import (
	"cmp"
	"regexp"
	"strconv"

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
}

// Access says whether the public gets the files. Until, if set, is when an embargo opens them.
type Access struct {
	Closed bool
	Until  dataone.Time
}

// retiredPrefix was DataCite's for tests until 2019. No DOI under it resolves.
const retiredPrefix = "10.5072"

// DOIOf returns the DOI that an identifier is, unless that cannot resolve.
func DOIOf(id string) doi.DOI {
	if name, isDOI := doi.Parse(id); isDOI && name.Prefix() != retiredPrefix {
		return name
	}
	return ""
}

// Address returns the one to cite.
func (r *Record) Address() string {
	if r.DOI != "" {
		return r.DOI.URL()
	}
	return r.Page
}

// Date returns that of publication, which is the authors' own if they give one.
func (r *Record) Date() string {
	if beginsWithYear.MatchString(r.Published) {
		return r.Published
	}
	return day(r.Issued)
}

var beginsWithYear = regexp.MustCompile(`^[12]\d{3}(-|$)`)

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
