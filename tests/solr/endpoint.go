package solr

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

var httpClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}, Timeout: 10 * time.Minute}

// Endpoint answers Solr queries for one caller.
type Endpoint struct {
	URL string
	// Token tells Cairn who calls, and Filter tells Solr what that caller may read.
	Token, Filter string
}

// Cairn returns the endpoint of the node at a base URL.
func Cairn(node, token string) Endpoint { return Endpoint{URL: node + "/v2/query/solr/", Token: token} }

// For returns Solr's endpoint behind an access filter.
func (s *Server) For(filter string) Endpoint { return Endpoint{URL: s.URL, Filter: filter} }

// AccessFilter is the filter that Metacat adds for a caller with these subjects.
func AccessFilter(subjects ...string) string {
	clauses := []string{"isPublic:true"}
	for _, subject := range subjects {
		for _, field := range []string{"rightsHolder", "readPermission", "writePermission", "changePermission"} {
			clauses = append(clauses, field+":"+Quote(subject))
		}
	}
	return strings.Join(clauses, " OR ")
}

// Quote makes a phrase of any text.
func Quote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// Form is a way to send parameters.
type Form string

// Solr itself takes all of these but InPath.
const (
	InQuery   Form = "GET"
	InPath    Form = "GET with no question mark"
	InBody    Form = "POST"
	Multipart Form = "multipart POST"
)

// Reply is an answer of any status.
type Reply struct {
	Status int
	Body   []byte
}

// Err describes a reply that is no success.
func (r Reply) Err() error {
	if r.Status != http.StatusOK {
		return fmt.Errorf("status %d: %.400s", r.Status, r.Body)
	}
	return nil
}

// Ask sends a query.
func (e Endpoint) Ask(form Form, params url.Values) (Reply, error) {
	if e.Filter != "" {
		params = maps.Clone(params)
		params["fq"] = append(slices.Clone(params["fq"]), e.Filter)
	}
	request, err := e.request(form, params)
	if err != nil {
		return Reply{}, err
	}
	return e.send(request)
}

func (e Endpoint) request(form Form, params url.Values) (*http.Request, error) {
	switch form {
	case InQuery:
		return http.NewRequest(http.MethodGet, e.URL+"?"+params.Encode(), nil)
	case InPath:
		return http.NewRequest(http.MethodGet, e.URL+params.Encode(), nil)
	case InBody:
		return e.post("application/x-www-form-urlencoded", strings.NewReader(params.Encode()))
	}
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name, values := range params {
		for _, value := range values {
			_ = parts.WriteField(name, value) // a buffer takes everything
		}
	}
	_ = parts.Close()
	return e.post(parts.FormDataContentType(), &body)
}

func (e Endpoint) post(contentType string, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequest(http.MethodPost, e.URL, body)
	if err == nil {
		request.Header.Set("Content-Type", contentType)
	}
	return request, err
}

func (e Endpoint) send(request *http.Request) (Reply, error) {
	if e.Token != "" {
		request.Header.Set("Authorization", "Bearer "+e.Token)
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return Reply{}, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return Reply{response.StatusCode, body}, err
}

type page struct {
	Response struct {
		NumFound int
		Docs     []Document
	}
	NextCursorMark string
}

func (e Endpoint) page(params url.Values) (p page, err error) {
	params = maps.Clone(params)
	params.Set("wt", "json")
	reply, err := e.Ask(InBody, params)
	if err != nil {
		return p, err
	}
	if err := reply.Err(); err != nil {
		return p, err
	}
	err = json.Unmarshal(reply.Body, &p)
	return p, err
}

// Count returns how many documents a query finds.
func (e Endpoint) Count(params url.Values) (int, error) {
	p, err := e.page(params)
	return p.Response.NumFound, err
}

// Walk follows a cursor through all that a query finds.
func (e Endpoint) Walk(params url.Values, visit func([]Document) error) error {
	params = maps.Clone(params)
	for mark, seen := "*", 0; ; {
		params.Set("cursorMark", mark)
		p, err := e.page(params)
		if err != nil {
			return err
		}
		docs := p.Response.Docs
		if len(docs) == 0 && p.NextCursorMark == mark {
			return nil
		}
		if seen += len(docs); len(docs) == 0 || seen > p.Response.NumFound {
			return fmt.Errorf("the cursor goes on after %d documents of %d", seen, p.Response.NumFound)
		}
		if err := visit(docs); err != nil {
			return err
		}
		mark = p.NextCursorMark
	}
}
