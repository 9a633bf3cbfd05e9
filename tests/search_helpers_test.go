package tests

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/testcluster"
	"github.com/cairn-federation/cairn/tests/solr"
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

// values returns a field's values in all documents, sorted.
func (a found) values(field string) (all []string) {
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

func queryLine(q string, more ...string) string {
	values := url.Values{"q": {q}, "wt": {"json"}, "rows": {"1000"}}
	for pair := range slices.Chunk(more, 2) {
		values.Set(pair[0], pair[1])
	}
	return "GET query/solr/?" + values.Encode()
}

func (f *fed) trySearch(token string, n *peer, q string, more ...string) (a found, err error) {
	r := f.call(token, n, queryLine(q, more...))
	if r.outcome() != "ok" {
		return a, fmt.Errorf("%s: %d %s", q, r.status, r.body)
	}
	return a, json.Unmarshal([]byte(r.body), &a)
}

// search takes the first answer that a node gives. It is refused only while an index is building.
func (f *fed) search(token string, n *peer, q string, more ...string) (a found) {
	f.t.Helper()
	eventually(f.t, "an answer", func() (err error) {
		if a, err = f.trySearch(token, n, q, more...); err != nil && !strings.Contains(err.Error(), ": 503 ") {
			f.t.Fatal(err)
		}
		return err
	})
	return a
}

// finds checks the identifiers that the first answer has.
func (f *fed) finds(token string, n *peer, q, want string, more ...string) {
	f.t.Helper()
	equal(f.t, q+" on "+n.Name, strings.Join(f.search(token, n, q, more...).values("id"), " "), want)
}

// comesToFind is finds for what objects' bytes say, which a search waits for only so long.
func (f *fed) comesToFind(token string, n *peer, q, want string) {
	f.t.Helper()
	eventually(f.t, q+" on "+n.Name, func() error { return expect(strings.Join(f.search(token, n, q).values("id"), " "), want) })
}

// shows waits until an object has these values in a field.
func (f *fed) shows(token, id, field, want string) {
	f.t.Helper()
	eventually(f.t, field+" of "+id, func() error {
		return expect(strings.Join(f.search(token, f.CNs[0], "id:"+solr.Quote(id)).values(field), " "), want)
	})
}

func titled(title string) []byte {
	return []byte(`<eml:eml xmlns:eml="` + eml + `"><dataset><title>` + html.EscapeString(title) + `</title></dataset></eml:eml>`)
}

func mapFormat(m *meta) { m.FormatID = solr.MapFormat }

// storeMap creates a map of someone's, in which metadata documents some data.
func (f *fed) storeMap(subject, pid, metadata, data string, edits ...func(*meta)) {
	f.t.Helper()
	content := solr.ResourceMap(pid, metadata, strings.Fields(data))
	m := testcluster.Metadata(pid, subject, content)
	for _, edit := range append(edits, mapFormat) {
		edit(m)
	}
	must(f.t, f.Client(f.Token(subject), f.MNs[0]).Create(ctx, m, bytes.NewReader(content)))
}
