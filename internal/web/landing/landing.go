// Package landing renders the pages that a citation leads to: a dataset's, those of its files and its changes,
// and the one for when there is none.
package landing

import (
	"embed"
	"encoding/base64"
	"html/template"
	"path"

	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/text/doi"
	"github.com/cairn-federation/cairn/internal/text/weburl"
	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed dataset.html tree.html file.html changes.html folder.html problem.html prose.html *.css *.js
var files embed.FS

// Pages has all of this package's but MetacatUI's fragment.
var Pages = site.NewSection("landing", files, site.Options{Funcs: template.FuncMap{
	"public":     access.IsPublic,
	"base":       path.Base,
	"inline":     inline,
	"href":       href,
	"doi":        func(id string) string { return record.DOIOf(id).URL() },
	"link":       linkWithinFolder,
	"hasPreview": HasPreview,
}})

// href lets through the ftp addresses that html/template would not, and like it no script. It is also empty
// for a DOI that cannot resolve.
func href(address string) template.URL {
	if doi.LeadsNowhere(address) {
		return ""
	}
	return template.URL(weburl.Clean(address))
}

// inline makes a link that holds a form of the record, and so works on a private page too.
func inline(name string, r *record.Record) template.URL {
	form, _ := record.FormNamed(name) // the template names only those that exist
	return template.URL("data:" + form.Types[0] + ";charset=utf-8;base64," + base64.StdEncoding.EncodeToString(form.Write(r)))
}
