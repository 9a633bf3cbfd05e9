package chaos

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// The parts of an answer that can show an object.
const (
	seenInHits = 1 << iota
	seenInCount
	seenInFacet
	seenInStats
	seenEverywhere = 1<<iota - 1
)

type answer struct {
	Response struct {
		NumFound int
		Docs     []struct{ ID, Title string }
	}
	Facets struct {
		Fields struct{ ID []json.RawMessage } `json:"facet_fields"`
	} `json:"facet_counts"`
	Stats struct {
		Fields struct{ Size struct{ Count int } } `json:"stats_fields"`
	}
}

func isMetadata(id string) bool { return id[len(id)-1]%2 == 0 }

func ask(ctx context.Context, c *client.Client, query url.Values) (answer, error) {
	query.Set("wt", "json")
	return client.JSON[answer](ctx, c, client.Request{Method: http.MethodGet, Path: "query/solr/", Query: query})
}

// search returns where one identifier shows. The facet also lists values with a count of zero.
func search(ctx context.Context, c *client.Client, id string, stale bool) (seen uint64, err error) {
	query := url.Values{"q": {"id:" + id}, "facet": {"true"}, "facet.field": {"id"}, "facet.prefix": {id}, "facet.limit": {"-1"}, "stats": {"true"}, "stats.field": {"size"}}
	if stale {
		query.Set("consistency", "stale")
	}
	a, err := ask(ctx, c, query)
	faceted := slices.ContainsFunc(a.Facets.Fields.ID, func(value json.RawMessage) bool { return string(value) == `"`+id+`"` })
	for part, shows := range map[uint64]bool{seenInHits: len(a.Response.Docs) > 0, seenInCount: a.Response.NumFound > 0, seenInFacet: faceted, seenInStats: a.Stats.Fields.Size.Count > 0} {
		if shows {
			seen |= part
		}
	}
	return seen, err
}

// checkIndexes wants every acknowledged object on every CN at its first answer, and in time its title.
func checkIndexes(t *testing.T, w *workload) {
	for _, op := range w.history {
		if kind := op.Input.(input).kind; strings.HasSuffix(kind, "search") {
			count(map[bool]string{true: "searches-that-found", false: "searches-that-did-not"}[op.Output.(output).serial > 0], 1)
		}
	}
	for _, cn := range w.f.Running() { // not one that has left
		testcluster.Eventually(t, "the index of "+cn.Name, func() error {
			a, err := ask(t.Context(), w.f.Client(w.f.Admin, cn), url.Values{"q": {"*:*"}, "fl": {"id,title"}, "rows": {"100000"}})
			if err != nil {
				return err
			}
			titles := map[string]string{}
			for _, doc := range a.Response.Docs {
				titles[doc.ID] = doc.Title
			}
			for pid, content := range w.created {
				title, found := titles[pid]
				if !found {
					t.Fatalf("%s does not find %s", cn.Name, pid)
				}
				if isMetadata(pid) && !strings.Contains(string(content), "<title>"+title+"</title>") {
					err = fmt.Errorf("%s has the title %q", pid, title)
				}
			}
			return err
		})
	}
}
