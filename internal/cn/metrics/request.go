// Package metrics answers the calls that MetacatUI makes of DataONE's metrics service.
package metrics

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

const (
	// MaxValues is the most identifiers that a request may name.
	MaxValues = 1000
	maxMonths = 1200
)

// The types of filter.
const (
	byDataset    = "dataset"
	byCatalog    = "catalog"
	byRepository = "repository"
	byUser       = "user"
	byGroup      = "group"
	byPortal     = "portal"
	byMonth      = "month"
	byQuery      = "query"
)

// Request is a metricsRequest. Its answer is always of views and downloads by month, or by dataset for a catalog.
type Request struct {
	Page     json.RawMessage `json:"metricsPage,omitempty"`
	Metrics  []string        `json:"metrics"`
	FilterBy []Filter        `json:"filterBy"`
	GroupBy  []string        `json:"groupBy"`
}

// Filter selects datasets, or the months.
type Filter struct {
	Type        string   `json:"filterType"`
	Values      []string `json:"values"`
	InterpretAs string   `json:"interpretAs"`
}

// browserEscapes are those that a browser puts into a query. It leaves a percent sign as it is.
var browserEscapes = regexp.MustCompile(`(?i)%(20|22|27|3c|3e|[89a-f][0-9a-f])`)

// ParseQuery reads a request from a URL's query. MetacatUI does not escape its JSON, so there
// a plus sign, an ampersand or a percent sign is part of an identifier.
func ParseQuery(rawQuery string) (r Request, err error) {
	_, text, found := strings.Cut(rawQuery, "metricsRequest=")
	switch {
	case !found:
		return r, dataone.InvalidRequest.Errorf("the query must have a metricsRequest, which is JSON")
	case strings.HasPrefix(text, "{"):
		text = browserEscapes.ReplaceAllStringFunc(text, func(escape string) string {
			plain, _ := url.PathUnescape(escape) // the pattern has only sound escapes
			return plain
		})
	default:
		text, err = url.QueryUnescape(text)
	}
	if err == nil {
		err = json.NewDecoder(strings.NewReader(text)).Decode(&r) // other parameters may follow
	}
	if err != nil {
		return r, dataone.InvalidRequest.Errorf("the metricsRequest is not valid JSON: %.200s", err.Error())
	}
	return r, nil
}

// selection returns the filter that says which datasets are meant.
func (r *Request) selection() (Filter, error) {
	kinds := []string{byDataset, byCatalog, byRepository, byUser, byGroup, byPortal}
	var found []Filter
	for _, f := range r.FilterBy {
		switch {
		case slices.Contains(kinds, f.Type):
			found = append(found, f)
		case f.Type == "" && len(f.Values) == 0: // MetacatUI sends this for a node whose charts it hides
			found = append(found, Filter{Type: byDataset})
		case f.Type != byMonth && f.Type != byQuery:
			return f, dataone.InvalidRequest.Errorf("there is no filterType %.60q; use month and one of %s", f.Type, strings.Join(kinds, ", "))
		}
	}
	if len(found) != 1 {
		return Filter{}, dataone.InvalidRequest.Errorf("filterBy must have exactly one of %s", strings.Join(kinds, ", "))
	}
	if len(found[0].Values) > MaxValues {
		return Filter{}, dataone.InvalidRequest.Errorf("a filter may have at most %d values; split the request", MaxValues)
	}
	return found[0], nil
}

// last returns the values of the last filter of a type. MetacatUI leaves earlier pages' queries in its requests.
func (r *Request) last(kind string) (values []string, found bool) {
	for _, f := range slices.Backward(r.FilterBy) {
		if f.Type == kind {
			return f.Values, true
		}
	}
	return nil, false
}

// period is a range of whole months, with both ends.
type period struct{ first, last usage.Month }

// period goes from 2012, as MetacatUI's does, up to now, unless the request gives another.
func (r *Request) period(now usage.Month) (period, error) {
	dates, given := r.last(byMonth)
	if !given {
		return period{2012 * 12, now}, nil
	}
	var months []usage.Month
	for _, text := range dates {
		if date, err := time.Parse("1/2/2006", text); err == nil {
			months = append(months, usage.MonthOf(dataone.TimeOf(date)))
		}
	}
	if len(dates) != 2 || len(months) != 2 || months[0] > months[1] || months[1]-months[0] >= maxMonths {
		return period{}, dataone.InvalidRequest.Errorf(
			"the filter month must have two dates as MM/DD/YYYY, the earlier first, and under %d years apart", maxMonths/12)
	}
	return period{months[0], months[1]}, nil
}
