package metrics

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// maxInPortal is the most science metadata that a portal's query may find.
const maxInPortal = 20_000

// Searcher runs a search as the caller. Its result is valid only during the call of use.
type Searcher func(parameters url.Values, use func(*solr.Request, *solr.Result) error) error

// datasetsOfPortal goes by the portal's own query, since MetacatUI may send along that of a portal that it showed before.
// That one serves only if the label does not lead to one portal.
func (search Searcher) datasetsOfPortal(r *Request, labels []string) ([]string, error) {
	queries, err := search.queriesOf(labels)
	if len(queries) == 0 && err == nil {
		queries, _ = r.last(byQuery)
	}
	if len(queries) == 0 {
		return nil, err
	}
	parameters := url.Values{"q": {"(" + strings.Join(queries, ") OR (") + ")"}, "fq": {"formatType:METADATA"}}
	return search.values(parameters, schema.ID, maxInPortal)
}

var quoted = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// queriesOf returns the query of the portal with a label or a series, if the caller finds exactly one.
func (search Searcher) queriesOf(labels []string) ([]string, error) {
	if len(labels) != 1 {
		return nil, dataone.InvalidRequest.Errorf("the filter portal takes one label")
	}
	name := `"` + quoted.Replace(labels[0]) + `"`
	parameters := url.Values{"q": {"label:" + name + " OR seriesId:" + name}, "fq": {"collectionQuery:*", "-obsoletedBy:*"}}
	queries, err := search.values(parameters, schema.Named("collectionQuery"), MaxValues)
	if len(queries) != 1 {
		return nil, err
	}
	return queries, err
}

// values returns one field of each document that a search finds.
func (search Searcher) values(parameters url.Values, field *schema.Field, most int) (values []string, err error) {
	parameters.Set("rows", strconv.Itoa(most))
	err = search(parameters, func(_ *solr.Request, result *solr.Result) error {
		if result.Found > most {
			return dataone.InsufficientResources.Errorf("the portal's query finds over %d documents; narrow it", most)
		}
		for _, hit := range result.List {
			doc, err := result.Load(hit)
			if err != nil {
				return err
			}
			values = append(values, strings.Clone(doc.First(field)))
		}
		return nil
	})
	return values, err
}
