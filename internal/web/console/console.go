// Package console is the web console: static files that call the public API with
// the visitor's own token, and so can show nothing that the API would not.
package console

import (
	"embed"
	"net/http"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/web/landing"
)

//go:embed assets
var files embed.FS

// The console runs only its own scripts. Downloads come from the member nodes, on any host.
const policy = "default-src 'self'; connect-src *; base-uri 'none'; form-action *; frame-ancestors 'none'"

// Handler serves the console's page at / and its files under /console/.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, isFile := strings.CutPrefix(r.URL.Path, "/console/")
		if !isFile {
			name = "console.html"
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Cache-Control", "no-cache")
		if name == "base.css" {
			http.ServeContent(w, r, name, time.Time{}, strings.NewReader(landing.BaseStyle))
			return
		}
		http.ServeFileFS(w, r, files, "assets/"+name)
	})
}
