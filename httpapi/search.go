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

const queryParams = "?q ?fq ?fl ?sort ?start ?rows ?wt ?archived ?cursorMark ?consistency"

// searchParameters merges those after the engine's name in the path, in the query string and in
// the body. Each is decoded once. A path with no name=value in it is q, as Python's command line has it.
func (c *call) searchParameters() url.Values {
	values := url.Values{}
	_, inPath, _ := strings.Cut(c.rawID, "/")
	if before, after, escaped := strings.Cut(inPath, "%3F"); escaped && before == "" { // Python's first client escapes its ?
		inPath = after
	}
	if isBareQuery(inPath) {
		inPath = "q=" + strings.ReplaceAll(inPath, "&", "%26")
	}
	c.note(form.AddEncoded(inPath, values))
	c.note(form.AddEncoded(c.r.URL.RawQuery, values))
	if c.route.body != noBody && c.r.ContentLength != 0 {
		c.note(form.ParseRepeated(c.r.Header.Get("Content-Type"), c.body(), values))
	}
	c.query, c.form = values, map[string][]byte{}
	return values
}

func isBareQuery(inPath string) bool {
	name, _, named := strings.Cut(strings.TrimLeft(inPath, "&"), "=")
	return inPath != "" && (!named || strings.ContainsAny(name, `%+:*("{[`))
}

// checkEngine notes an unknown one in the path.
func (c *call) checkEngine() {
	if engine, _, _ := strings.Cut(c.id, "/"); engine != solr.Engine {
		c.note(dataone.NotFound.Errorf("there is no query engine %.60q; use %s", engine, solr.Engine))
	}
}

func (c *call) sendXML(body []byte, err error) error {
	if err = cmp.Or(c.err, err); err == nil {
		c.send(http.StatusOK, typeXML, body)
	}
	return err
}

func listQueryEngines(c *call) error { return c.sendXML(solr.EngineList()) }

// describeOr answers with the engine's description, unless the request is a query without its last slash.
func describeOr(query func(*call) error) func(*call) error {
	return func(c *call) error {
		if strings.HasPrefix(c.r.URL.RawQuery, "q=") || strings.Contains(c.r.URL.RawQuery, "&q=") {
			c.meaning(strings.Replace(c.route.name, "getQueryEngineDescription", "query", 1))
			return query(c)
		}
		c.checkEngine()
		return c.sendXML(solr.Description())
	}
}
