package harness

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func GetJSON[T any](f *Fed, token, path string, from ...*Node) (T, error) {
	return client.JSON[T](Ctx, f.Client(token, from...), client.Request{Method: http.MethodGet, Path: path})
}

// RouteRow is a row of a node's route table, as its OpenAPI document gives it.
type RouteRow struct {
	Name  string `json:"operationId"`
	Least string `json:"x-least-role"`
	Limit int64  `json:"x-body-limit"`
	Line  string
}

func (f *Fed) RouteTable(n *Node) (rows []RouteRow) {
	var doc struct {
		Paths map[string]map[string]RouteRow
	}
	Must(f.T, json.Unmarshal([]byte(f.Ok("", n, "GET /openapi.json").Body), &doc))
	for _, path := range slices.Sorted(maps.Keys(doc.Paths)) {
		for _, method := range slices.Sorted(maps.Keys(doc.Paths[path])) {
			row := doc.Paths[path][method]
			row.Line = strings.ToUpper(method) + " " + path
			rows = append(rows, row)
		}
	}
	return rows
}

// The request announces a body that never comes, so an answer proves that none was awaited.
func (f *Fed) Announce(token string, n *Node, row RouteRow, size int64, headers string) *http.Response {
	conn, err := net.Dial("tcp", n.Address)
	Must(f.T, err)
	defer func() { _ = conn.Close() }()
	if token != "" {
		headers += "Authorization: Bearer " + token + "\r\n"
	}
	_, err = fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: node\r\n%sExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", Placeholder.ReplaceAllString(row.Line, "x"), headers, size)
	Must(f.T, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Must(f.T, err)
	return response
}

// ValidateReplies runs every XML reply seen so far through xmllint.
func (f *Fed) ValidateReplies() {
	f.T.Helper()
	xmllint, dir, bySchema := testenv.Program(f.T, "xmllint"), f.T.TempDir(), map[string][]string{}
	for i, data := range f.XMLReplies {
		schema := "dataoneTypes_v2.0.xsd"
		if _, root, _ := strings.Cut(string(data), "\n"); strings.HasPrefix(root, "<error ") {
			schema = "dataoneErrors.xsd"
		} else if strings.HasPrefix(root, "<oai_dc:") || strings.HasPrefix(root, "<response>") {
			continue
		}
		path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		Must(f.T, os.WriteFile(path, data, 0o600))
		bySchema[schema] = append(bySchema[schema], path)
	}
	Equal(f.T, "there are replies", len(bySchema) > 0, true)
	for schema, files := range bySchema {
		cmd := exec.Command(xmllint, append([]string{"-nonet", "-noout", "-schema", testenv.Shared(f.T, schema)}, files...)...)
		cmd.Env = append(os.Environ(), "XML_CATALOG_FILES="+testenv.Shared(f.T, "catalog.xml"))
		if output, err := cmd.CombinedOutput(); err != nil {
			for line := range strings.Lines(string(output)) {
				if !strings.HasSuffix(line, " validates\n") {
					f.T.Error(line)
				}
			}
			f.T.Fatal("xmllint:", err)
		}
	}
}

// Reply is an answer as it came over the wire.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Refusal returns the exception in a reply, or the zero value.
func (r Reply) Refusal() (e dataone.Error) {
	if r.Status >= http.StatusBadRequest && dataone.ParseXML([]byte(r.Body), &e) != nil && json.Unmarshal([]byte(r.Body), &e) != nil {
		e.Name, e.DetailCode = dataone.Exception(r.Header.Get("DataONE-Exception-Name")), r.Header.Get("DataONE-Exception-DetailCode")
	}
	return e
}

// Outcome is "ok" or the name of the exception.
func (r Reply) Outcome() string {
	if r.Status < http.StatusBadRequest {
		return "ok"
	}
	return string(r.Refusal().Name)
}

func XMLOf(doc dataone.Document) string { return string(dataone.AppendXML(nil, doc)) }

// Call sends "METHOD path" with names and values, without the Go client. A name
// that ends in a colon is a header, "body" is the whole body, and the rest are parts.
func (f *Fed) Call(token string, n *Node, line string, pairs ...string) Reply {
	f.T.Helper()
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
			Must(f.T, parts.WriteField(name, pair[1]))
		}
	}
	if header.Get("Content-Type") == parts.FormDataContentType() {
		Must(f.T, parts.Close())
	}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	request, err := http.NewRequestWithContext(Ctx, method, path, &body)
	Must(f.T, err)
	if request.Header = header; header.Get("Transfer-Encoding") != "" {
		request.ContentLength = -1
	}
	response, err := f.HTTP.Transport.RoundTrip(request)
	Must(f.T, err)
	data, err := io.ReadAll(response.Body)
	Must(f.T, errors.Join(err, response.Body.Close()))
	if response.Header.Get("Content-Type") == "text/xml; charset=utf-8" && len(data) > 0 {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.XMLReplies = append(f.XMLReplies, data)
	}
	return Reply{response.StatusCode, response.Header, string(data)}
}

// Want is call for a request with a known outcome.
func (f *Fed) Want(outcome, token string, n *Node, line string, pairs ...string) Reply {
	f.T.Helper()
	r := f.Call(token, n, line, pairs...)
	if r.Outcome() != outcome {
		f.T.Errorf("%.200s on %s: got %d %.500s, want %s", line, n.Name, r.Status, r.Body, outcome)
	}
	return r
}

func (f *Fed) Ok(token string, n *Node, line string, pairs ...string) Reply {
	f.T.Helper()
	return f.Want("ok", token, n, line, pairs...)
}

func Parse[T any, Doc interface {
	*T
	dataone.Document
}](t testing.TB, r Reply) Doc {
	t.Helper()
	doc := Doc(new(T))
	Must(t, dataone.ParseXML([]byte(r.Body), doc))
	return doc
}
