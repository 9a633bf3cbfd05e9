package harness

import (
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"slices"
	"strings"
)

// found is an answer to a query.
type found struct {
	Response struct {
		NumFound int
		Docs     []map[string]json.RawMessage
	}
	Facets struct {
		Fields map[string]json.RawMessage `json:"facet_fields"`
	} `json:"facet_counts"`
}

// Values returns a field's values in all documents, sorted.
func (a found) Values(field string) (all []string) {
	for _, doc := range a.Response.Docs {
		var several []string
		var one string
		switch raw := doc[field]; {
		case raw == nil:
		case json.Unmarshal(raw, &several) == nil:
			all = append(all, several...)
		case json.Unmarshal(raw, &one) == nil:
			all = append(all, one)
		default:
			all = append(all, string(raw))
		}
	}
	slices.Sort(all)
	return all
}

func QueryLine(q string, more ...string) string {
	values := url.Values{"q": {q}, "wt": {"json"}, "rows": {"1000"}}
	for pair := range slices.Chunk(more, 2) {
		values.Set(pair[0], pair[1])
	}
	return "GET query/solr/?" + values.Encode()
}

func (f *Fed) trySearch(token string, n *Node, q string, more ...string) (a found, err error) {
	r := f.Call(token, n, QueryLine(q, more...))
	if r.Outcome() != "ok" {
		return a, fmt.Errorf("%s: %d %s", q, r.Status, r.Body)
	}
	return a, json.Unmarshal([]byte(r.Body), &a)
}

// Search takes the first answer that a node gives. It is refused only while an index is building.
func (f *Fed) Search(token string, n *Node, q string, more ...string) (a found) {
	f.T.Helper()
	Eventually(f.T, "an answer", func() (err error) {
		if a, err = f.trySearch(token, n, q, more...); err != nil && !strings.Contains(err.Error(), ": 503 ") {
			f.T.Fatal(err)
		}
		return err
	})
	return a
}

// Finds checks the identifiers that the first answer has.
func (f *Fed) Finds(token string, n *Node, q, want string, more ...string) {
	f.T.Helper()
	Equal(f.T, q+" on "+n.Name, strings.Join(f.Search(token, n, q, more...).Values("id"), " "), want)
}

// ComesToFind is finds for what objects' bytes say, which a search waits for only so long.
func (f *Fed) ComesToFind(token string, n *Node, q, want string) {
	f.T.Helper()
	Eventually(f.T, q+" on "+n.Name, func() error { return Expect(strings.Join(f.Search(token, n, q).Values("id"), " "), want) })
}

func Titled(title string) []byte {
	return []byte(`<eml:eml xmlns:eml="` + EML + `"><dataset><title>` + html.EscapeString(title) + `</title></dataset></eml:eml>`)
}
