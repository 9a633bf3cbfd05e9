package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// reply is an answer as it came over the wire.
type reply struct {
	status int
	header http.Header
	body   string
}

// refusal returns the exception in a reply, or the zero value.
func (r reply) refusal() (e dataone.Error) {
	if r.status >= http.StatusBadRequest && dataone.ParseXML([]byte(r.body), &e) != nil && json.Unmarshal([]byte(r.body), &e) != nil {
		e.Name, e.DetailCode = dataone.Exception(r.header.Get("DataONE-Exception-Name")), r.header.Get("DataONE-Exception-DetailCode")
	}
	return e
}

// outcome is "ok" or the name of the exception.
func (r reply) outcome() string {
	if r.status < http.StatusBadRequest {
		return "ok"
	}
	return string(r.refusal().Name)
}

func xmlOf(doc dataone.Document) string { return string(dataone.AppendXML(nil, doc)) }

// call sends "METHOD path" with names and values, without the Go client. A name
// that ends in a colon is a header, "body" is the whole body, and the rest are parts.
func (f *fed) call(token string, n *peer, line string, pairs ...string) reply {
	f.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	if strings.HasPrefix(path, "/") {
		path = n.URL()[:len(n.URL())-3] + path
	} else {
		path = n.URL() + "/v2/" + path
	}
	var body bytes.Buffer
	parts, header := multipart.NewWriter(&body), http.Header{}
	for pair := range slices.Chunk(pairs, 2) {
		if name, isHeader := strings.CutSuffix(pair[0], ":"); isHeader {
			header.Set(name, pair[1])
		} else if name == "body" {
			body.WriteString(pair[1])
		} else {
			header.Set("Content-Type", parts.FormDataContentType())
			must(f.t, parts.WriteField(name, pair[1]))
		}
	}
	if header.Get("Content-Type") == parts.FormDataContentType() {
		must(f.t, parts.Close())
	}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	request, err := http.NewRequestWithContext(ctx, method, path, &body)
	must(f.t, err)
	if request.Header = header; header.Get("Transfer-Encoding") != "" {
		request.ContentLength = -1
	}
	response, err := f.HTTP.Transport.RoundTrip(request)
	must(f.t, err)
	data, err := io.ReadAll(response.Body)
	must(f.t, errors.Join(err, response.Body.Close()))
	if response.Header.Get("Content-Type") == "text/xml; charset=utf-8" && len(data) > 0 {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.xml = append(f.xml, data)
	}
	return reply{response.StatusCode, response.Header, string(data)}
}

// want is call for a request with a known outcome.
func (f *fed) want(outcome, token string, n *peer, line string, pairs ...string) reply {
	f.t.Helper()
	r := f.call(token, n, line, pairs...)
	if r.outcome() != outcome {
		f.t.Errorf("%.200s on %s: got %d %.500s, want %s", line, n.Name, r.status, r.body, outcome)
	}
	return r
}

func (f *fed) ok(token string, n *peer, line string, pairs ...string) reply {
	f.t.Helper()
	return f.want("ok", token, n, line, pairs...)
}

func parse[T any, Doc interface {
	*T
	dataone.Document
}](t testing.TB, r reply) Doc {
	t.Helper()
	doc := Doc(new(T))
	must(t, dataone.ParseXML([]byte(r.body), doc))
	return doc
}
