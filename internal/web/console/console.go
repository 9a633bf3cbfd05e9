// Package console is the operator's console: static files that call the public API with
// the visitor's own token, and so can show nothing that the API would not.
package console

import (
	"embed"
	"net/http"

	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed console.html assets
var files embed.FS

// Pages has the console's one page. Its downloads come from the member nodes, on any host.
var Pages = site.NewSection("console", files, site.Options{LeavesTheCN: true})

// Page must be served at /console, with no final slash, since the scripts' addresses are relative to the root.
var Page = site.Page{Title: "Console", Template: "console", Head: "head", OwnSearch: true}

// File serves one of those under /console/.
func File(name string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, files, "assets/"+name)
	})
}
