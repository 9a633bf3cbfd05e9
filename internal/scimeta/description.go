package scimeta

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
	"github.com/cairn-federation/cairn/internal/text/spdx"
)

// Description is what a document says of its dataset, in the same terms whatever its standard. Every reader
// fills one, and every view is written from one. Any field may be empty. Dates are in ISO 8601, no more
// precise than they were given, and every URL is safe to link to.
type Description struct {
	Title     string     `json:"title,omitempty"`
	Abstract  prose.Text `json:"abstract,omitempty"`
	Creators  []Party    `json:"creators,omitempty"`
	Keywords  []string   `json:"keywords,omitempty"`
	Publisher string     `json:"publisher,omitempty"`
	// Published and Version are the authors' own, and not those that the federation gives each upload.
	Published string    `json:"published,omitempty"`
	Version   string    `json:"version,omitempty"`
	Language  string    `json:"language,omitempty"`
	Licenses  []License `json:"licenses,omitempty"`
	// Rights are terms in words, which say more than the name of a licence.
	Rights  string        `json:"rights,omitempty"`
	Funding []Award       `json:"funding,omitempty"`
	Related []RelatedWork `json:"related,omitempty"`
	Places  []Place       `json:"places,omitempty"`
	Periods []Period      `json:"periods,omitempty"`
}

// License has an ID if it is on SPDX's list, and then also a name and a URL.
type License = spdx.License

// Award is money for the work. A document that only speaks of funding in a sentence gives just a Title.
type Award struct {
	Funder string `json:"funder,omitempty"`
	// FunderID is usually the URL of a ROR identifier, or of a DOI in Crossref's registry of funders.
	FunderID string `json:"funderId,omitempty"`
	Number   string `json:"number,omitempty"`
	Title    string `json:"title,omitempty"`
	URL      string `json:"url,omitempty"`
}

// String returns the award in one line.
func (a Award) String() string {
	parts := []string{cmp.Or(a.Funder, a.FunderID)}
	if a.Number != "" {
		parts = append(parts, "award "+a.Number)
	}
	whose := strings.Join(distinct(parts), ", ")
	return cmp.Or(strings.Join(distinct([]string{whose, a.Title}), ": "), a.URL)
}

// Affiliations returns the names of all the creators' organisations, each once.
func (d *Description) Affiliations() (names []string) {
	for _, p := range d.Creators {
		names = append(names, p.AffiliationNames()...)
	}
	return distinct(names)
}

// overhead is about what a value takes beside its text.
const overhead = 64

func lengths(texts ...string) (bytes int) {
	for _, text := range texts {
		bytes += len(text)
	}
	return bytes
}

func length(text string) int { return len(text) }

func sizeOf[T any](list []T, size func(T) int) (bytes int) {
	for _, item := range list {
		bytes += size(item) + overhead
	}
	return bytes
}

func (d *Description) size() int {
	return lengths(d.Title, d.Publisher, d.Published, d.Version, d.Language, d.Rights) + d.Abstract.Size() +
		sizeOf(d.Keywords, length) + sizeOf(d.Creators, Party.size) +
		sizeOf(d.Licenses, func(l License) int { return lengths(l.Name, l.URL) }) +
		sizeOf(d.Funding, func(a Award) int { return lengths(a.Funder, a.FunderID, a.Number, a.Title, a.URL) }) +
		sizeOf(d.Related, func(w RelatedWork) int { return lengths(w.Identifier, w.Title) }) +
		sizeOf(d.Places, Place.size) + sizeOf(d.Periods, Period.size)
}

// settle drops what a reader found empty or twice, and gives each fact its one place.
func (d *Description) settle() {
	d.Creators = distinctParties(d.Creators)
	d.Version = withoutVersionWord(d.Version)
	d.settleLicenses()
	d.Funding = distinctAwards(d.Funding)
	d.Related = distinctWorks(d.Related)
	d.Places, d.Periods = distinctPlaces(d.Places), distinct(d.Periods)
}

// withoutVersionWord spares a citation the words "Version Version 2".
func withoutVersionWord(version string) string {
	if word, rest, found := strings.Cut(version, " "); found && strings.EqualFold(word, "version") {
		return rest
	}
	return version
}

// distinctAwards also drops a bare funder that another award names.
func distinctAwards(awards []Award) []Award {
	isBare := func(a Award) bool { return a.Number == "" && a.Title == "" && a.URL == "" }
	funders := map[string]bool{}
	for _, a := range awards {
		funders[a.Funder] = funders[a.Funder] || !isBare(a)
	}
	return distinct(slices.DeleteFunc(awards, func(a Award) bool { return isBare(a) && a.Funder != "" && funders[a.Funder] }))
}
