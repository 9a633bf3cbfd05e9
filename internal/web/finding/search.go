package finding

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
)

const (
	// PerPage is how many hits a page has.
	PerPage = 20
	// lastPage keeps within what the index can reach.
	lastPage = 5000
	// maxChosen bounds the values of one facet in an address, and choicesShown those that a page offers.
	maxChosen, choicesShown = 20, 8
)

// facet is a way to narrow a search, by a parameter of the address and a field of the index.
type facet struct{ parameter, label, field string }

// The facet of years has no field of its own, since it counts ranges of dateUploaded.
var (
	yearFacet   = facet{"year", "Year of upload", ""}
	accessFacet = facet{"public", "Access", "isPublic"}

	datasetFacets = []facet{
		{"keyword", "Keyword", "keywords"}, {"creator", "Creator", "origin"}, {"licence", "Licence", "licenseName"}, yearFacet, accessFacet,
	}
	fileFacets = []facet{{"format", "Format", "formatId"}, yearFacet, accessFacet}
)

// order is a way to sort the hits.
type order struct{ name, label, sort string }

var orders = []order{
	{"best", "Best match", "score desc,dateUploaded desc,id asc"},
	{"newest", "Newest", "dateUploaded desc,id asc"},
	{"oldest", "Oldest", "dateUploaded asc,id asc"},
}

// Search is all the state of a page of results, and is kept in its address.
type Search struct {
	Words string
	// Files is set to find single files, and not datasets.
	Files bool
	// Page counts from one.
	Page int
	// chosen has each facet's values, which a hit must all have.
	chosen url.Values
	sort   string
}

// ParseSearch reads the query of an address.
func ParseSearch(query url.Values) (Search, error) {
	s := Search{Words: strings.TrimSpace(query.Get("q")), Files: query.Get("kind") == "files", Page: 1, sort: query.Get("sort")}
	s.chosen = url.Values{}
	if text := query.Get("page"); text != "" {
		var err error
		if s.Page, err = strconv.Atoi(text); err != nil || s.Page < 1 || s.Page > lastPage {
			return s, dataone.InvalidRequest.Errorf("the page is %.20q; give a number from 1 to %d, or narrow the search", text, lastPage)
		}
	}
	for _, f := range s.facets() {
		for _, value := range query[f.parameter] {
			if err := f.check(value); err != nil {
				return s, err
			}
			if value != "" && !slices.Contains(s.chosen[f.parameter], value) {
				s.chosen.Add(f.parameter, value)
			}
			if len(s.chosen[f.parameter]) > maxChosen {
				return s, dataone.InvalidRequest.Errorf("a search takes at most %d values of %s; remove some", maxChosen, f.parameter)
			}
		}
	}
	return s, nil
}

func (f facet) check(value string) error {
	if year, err := strconv.Atoi(value); f == yearFacet && value != "" && (err != nil || year < 1000 || len(value) != 4) {
		return dataone.InvalidRequest.Errorf("the year is %.20q; give one of four digits", value)
	}
	return nil
}

func (s Search) facets() []facet {
	if s.Files {
		return fileFacets
	}
	return datasetFacets
}

// orders leaves out the best match where there are no words to match.
func (s Search) orders() []order {
	if s.Words == "" {
		return orders[1:]
	}
	return orders
}

func (s Search) order() order {
	return s.orders()[max(slices.IndexFunc(s.orders(), func(o order) bool { return o.name == s.sort }), 0)]
}

// IsPlain reports whether there is nothing to the search but its words.
func (s Search) IsPlain() bool { return len(s.chosen) == 0 && s.Page == 1 && s.sort == "" && !s.Files }

// OtherKind returns the search for the same words among files if this one is among datasets, and the reverse.
func (s Search) OtherKind() Search { return Search{Words: s.Words, Files: !s.Files, Page: 1} }

// Path returns the search's address under a CN's root.
func (s Search) Path() string {
	query := url.Values{}
	maps.Copy(query, s.chosen)
	for name, value := range map[string]string{"q": s.Words, "sort": s.sort} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if s.Files {
		query.Set("kind", "files")
	}
	if s.Page > 1 {
		query.Set("page", strconv.Itoa(s.Page))
	}
	return strings.TrimSuffix("/search?"+query.Encode(), "?")
}

// toggling returns the first page of the search with a facet's value added, or taken away if it has that.
func (s Search) toggling(parameter, value string) Search {
	before := s.chosen[parameter]
	after := slices.DeleteFunc(slices.Clone(before), func(other string) bool { return other == value })
	if len(after) == len(before) {
		after = append(after, value)
	}
	chosen := url.Values{}
	maps.Copy(chosen, s.chosen)
	chosen[parameter] = after
	s.chosen, s.Page = chosen, 1
	return s
}

// The filters for the index. MetacatUI keeps its portals and collections as science metadata too.
const (
	isCurrent = "(+*:* -obsoletedBy:* -current:false) current:true"
	isDataset = "+formatType:METADATA -formatId:*dataone.org\\/portals* -formatId:*dataone.org\\/collections*"
	isFile    = "formatType:DATA"
)

func quoted(text string) string { return `"` + lucene.Escape(text) + `"` }

// Count returns the parameters that only count the hits.
func (s Search) Count() url.Values {
	query := url.Values{"q": {"*:*"}, "fq": {isCurrent, isDataset}, "rows": {"0"}}
	if s.Files {
		query["fq"] = []string{isCurrent, isFile}
	}
	if s.Words != "" {
		query.Set("q", "{!words}"+s.Words)
	}
	for _, f := range s.facets() {
		for _, value := range s.chosen[f.parameter] {
			filter := f.field + ":" + quoted(value)
			if f == yearFacet {
				filter = fmt.Sprintf("dateUploaded:[%s-01-01T00:00:00Z TO %[1]s-12-31T23:59:59.999Z]", value)
			}
			query.Add("fq", filter)
		}
	}
	return query
}

// firstYear is where the facet of years begins.
const firstYear = 1990

// Query returns the parameters for so many hits, and for the facets.
func (s Search) Query(rows int) url.Values {
	query := s.Count()
	maps.Copy(query, url.Values{
		"rows": {strconv.Itoa(rows)}, "start": {strconv.Itoa((s.Page - 1) * PerPage)}, "sort": {s.order().sort},
		"facet": {"true"}, "facet.mincount": {"1"}, "facet.limit": {strconv.Itoa(choicesShown)},
		"facet.range": {"dateUploaded"}, "facet.range.gap": {"+1YEAR"},
		"facet.range.start": {fmt.Sprint(firstYear, "-01-01T00:00:00Z")}, "facet.range.end": {"NOW/YEAR+1YEAR"},
	})
	for _, f := range s.facets() {
		if f != yearFacet {
			query.Add("facet.field", f.field)
		}
	}
	return query
}
