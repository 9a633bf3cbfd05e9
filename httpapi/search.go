package httpapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/form"
	"github.com/cairn-federation/cairn/internal/solr"
)

const QueryParams = "?q ?fq ?fl ?sort ?start ?rows ?wt ?archived ?cursorMark ?consistency"

// SearchParameters merges those after the engine's name in the path, in the query string and in
// the body. Each is decoded once. A path with no name=value in it is q, as Python's command line has it.
func (c *Call) SearchParameters() url.Values {
	values := url.Values{}
	_, inPath, _ := strings.Cut(c.RawID, "/")
	if before, after, escaped := strings.Cut(inPath, "%3F"); escaped && before == "" { // Python's first client escapes its ?
		inPath = after
	}
	if isBareQuery(inPath) {
		inPath = "q=" + strings.ReplaceAll(inPath, "&", "%26")
	}
	c.NoteError(form.AddEncoded(inPath, values))
	c.NoteError(form.AddEncoded(c.Request.URL.RawQuery, values))
	if c.Route.Body != NoBody && c.Request.ContentLength != 0 {
		c.NoteError(form.ParseRepeated(c.Request.Header.Get("Content-Type"), c.Body(), values))
	}
	c.Query, c.Form = values, map[string][]byte{}
	return values
}

func isBareQuery(inPath string) bool {
	name, _, named := strings.Cut(strings.TrimLeft(inPath, "&"), "=")
	return inPath != "" && (!named || strings.ContainsAny(name, `%+:*("{[`))
}

// CheckEngine notes an unknown one in the path.
func (c *Call) CheckEngine() {
	if engine, _, _ := strings.Cut(c.ID, "/"); engine != solr.Engine {
		c.NoteError(dataone.NotFound.Errorf("there is no query engine %.60q; use %s", engine, solr.Engine))
	}
}

func (c *Call) sendXML(body []byte, err error) error {
	if err = cmp.Or(c.Err, err); err == nil {
		c.Send(http.StatusOK, TypeXML, body)
	}
	return err
}

// ListQueryEngines answers with the one engine that there is.
func ListQueryEngines[C AnyCall](c C) error { return c.base().sendXML(solr.EngineList()) }

// DescribeOr answers with the engine's description, unless the request is a query without its last slash.
func DescribeOr[C AnyCall](query func(C) error) func(C) error {
	return func(extended C) error {
		c := extended.base()
		if strings.HasPrefix(c.Request.URL.RawQuery, "q=") || strings.Contains(c.Request.URL.RawQuery, "&q=") {
			c.TreatAs(strings.Replace(c.Route.Name, "getQueryEngineDescription", "query", 1))
			return query(extended)
		}
		c.CheckEngine()
		return c.sendXML(solr.Description())
	}
}
