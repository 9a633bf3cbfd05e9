// Package console is the web console and the landing pages of science metadata.
// The console is static files that call the public API with the visitor's own
// token, so it can show nothing that the API would not.
package console

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

//go:embed assets landing.html
var files embed.FS

// The console runs only its own scripts. It may call any host, because
// downloads come from the member nodes.
const policy = "default-src 'self'; connect-src *; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// LandingPolicy is the Content-Security-Policy of a landing page: it runs and loads nothing.
const LandingPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"

// Handler serves the console's page at / and its files under /console/.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, isFile := strings.CutPrefix(r.URL.Path, "/console/")
		if !isFile {
			name = "console.html"
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, files, "assets/"+name)
	})
}

var landing = template.Must(template.ParseFS(files, "landing.html"))

// Landing renders science metadata as a page that stands alone.
func Landing(d *scimeta.Dataset, m *dataone.SystemMetadata, cnURL string) ([]byte, error) {
	style, err := files.ReadFile("assets/base.css")
	if err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err = landing.Execute(&page, struct {
		*scimeta.Dataset
		Meta         *dataone.SystemMetadata
		Style        template.CSS
		JSONLD       template.JS
		CN, Root, ID string
	}{d, m, template.CSS(style), template.JS(d.SchemaOrg()), cnURL, strings.TrimSuffix(cnURL, "/cn"), dataone.EscapePath(m.Identifier)})
	return page.Bytes(), err
}
