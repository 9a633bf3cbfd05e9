// Package landing renders the pages that a citation leads to: a dataset's, and the one for when there is none.
package landing

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"mime"
	"path"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
	"github.com/cairn-federation/cairn/internal/text/weburl"
)

// FilesPerPage is how many a landing page lists.
const FilesPerPage = 200

var (
	// BaseStyle is shared with the console.
	//
	//go:embed base.css
	BaseStyle string
	//go:embed landing.css
	style string
	//go:embed landing.js
	script string
	//go:embed landing.html
	source string
	//go:embed prose.html
	proseSource string
)

// Style is for every page that is read from top to bottom.
var Style = BaseStyle + style

// Policy is the pages' Content-Security-Policy.
var Policy = PolicyFor(script)

// PolicyFor lets a page run one script, and load nothing.
func PolicyFor(script string) string {
	hash := sha256.Sum256([]byte(script))
	return "default-src 'none'; script-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'; connect-src 'self'; " +
		"style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
}

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"style":  func() template.CSS { return template.CSS(Style) },
	"script": func() template.JS { return template.JS(script) },
	"size":   func(bytes int64) string { return humanize.IBytes(uint64(bytes)) },
	"day":    func(at dataone.Time) string { return at.Std().Format("2 Jan 2006") },
	"moment": func(at dataone.Time) string {
		return strings.TrimSuffix(at.Std().Format("2 Jan 2006, 15:04 UTC"), ", 00:00 UTC")
	},
	"number": humanize.Comma,
	"count": func(n int, noun string) string {
		return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
	},
	"public": access.IsPublic,
	"base":   path.Base,
	"inline": inline,
	"href":   href,
	"doi":    func(id string) string { return record.DOIOf(id).URL() },
	"join":   strings.Join,
}).Parse(proseSource + source))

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

// Site makes the addresses that a page's own links and buttons lead to.
type Site struct {
	// Root is a CN's, with no final slash. It may be relative to the page.
	Root string
}

// PageOf returns the address of another landing page.
func (s Site) PageOf(id string) string { return s.Root + dataset.PagePath(id) }

// Link returns the address of a route for an identifier.
func (s Site) Link(route, id string) string {
	return s.Root + "/cn/v2/" + route + "/" + dataone.EscapePath(id)
}

// Console returns the address of an object in the console.
func (s Site) Console(id string) string { return s.Root + "/console#/object/" + dataone.EscapePath(id) }

// Page is a dataset's landing page.
type Page struct {
	Site
	*dataset.Dataset
	About     *scimeta.Dataset
	Record    *record.Record
	Signposts []record.Link
	// Registration is for those who may change the dataset.
	Registration []dataset.DOIStatus
	// Start is the place of its first file.
	Start int
}

// HTML renders the page.
func (p Page) HTML() ([]byte, error) {
	slices.SortStableFunc(p.Files, func(a, b dataset.File) int { return strings.Compare(a.Path, b.Path) })
	var out bytes.Buffer
	err := pages.ExecuteTemplate(&out, "dataset", p)
	return out.Bytes(), err
}

// Elsewhere returns the files that the metadata describes, and that the dataset does not hold. Beside files of its
// own, those are the ones with an address outside DataONE.
func (p Page) Elsewhere() []scimeta.File {
	if p.Unlisted != "" || p.Start > 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.About.Files), func(file scimeta.File) bool {
		return p.HasFiles() && (file.URL == "" || pidIn(file.URL) != "")
	})
}

// FilesElsewhere returns those of them that have an address to link to.
func (p Page) FilesElsewhere() (files []record.File) {
	for _, file := range p.Elsewhere() {
		mediaType, _, err := mime.ParseMediaType(file.Format)
		if err != nil || !strings.Contains(mediaType, "/") {
			mediaType = "application/octet-stream"
		}
		if address := href(file.URL); address != "" {
			files = append(files, record.File{Name: file.Name, URL: string(address), MediaType: mediaType})
		}
	}
	return files
}

// HasFiles reports whether the dataset holds any beside its metadata.
func (p Page) HasFiles() bool { return p.Totals != nil && p.Totals.Files > 0 }

// NewestFirst returns the versions so.
func (p Page) NewestFirst() []dataset.Version {
	versions := slices.Clone(p.Versions)
	slices.Reverse(versions)
	return versions
}

// First returns the number of the first file shown.
func (p Page) First() int { return p.Start + 1 }

// Last returns that of the last.
func (p Page) Last() int { return p.Start + len(p.Files) }

// Earlier returns where the page before this one starts.
func (p Page) Earlier() int { return max(p.Start-FilesPerPage, 0) }

// JSONLD is for search engines.
func (p Page) JSONLD() template.JS { return template.JS(p.Record.SchemaOrg()) }

// Problem renders a refusal. A page that is to open with a token tries the visitor's. Instead, if set, is
// the page of a version that the visitor may read.
func Problem(refusal *dataone.Error, opensWithToken bool, instead string) []byte {
	page := struct {
		Title, Advice, Instead string
		Refusal                *dataone.Error
		OpensWithToken         bool
	}{Title: "That did not work", Refusal: refusal, Instead: instead}
	switch {
	case refusal.Name == dataone.NotFound:
		page.Title, page.Advice = "Nothing is published here", "Check that the address was copied whole. What has only been reserved does not show yet."
		page.OpensWithToken = opensWithToken // only those who may read a private dataset find it by another spelling
	case refusal.Name == dataone.NotAuthorized:
		page.Title, page.Advice = "This is private", "Its owner can share it with you, or send you a reviewer's link. Such a link stops working when it expires or is revoked."
		page.OpensWithToken = opensWithToken
	case refusal.Name == dataone.InvalidToken:
		page.Title, page.Advice = "Your link or token is no longer good", "Ask whoever gave it to you for a new one."
		page.OpensWithToken = opensWithToken
	case refusal.Temporary():
		page.Title, page.Advice = "This cannot be had right now", "Try again in a moment."
	}
	return render("problem", page)
}

// render is for pages of plain values, which cannot fail.
func render[Page any](name string, page Page) []byte {
	var out bytes.Buffer
	_ = pages.ExecuteTemplate(&out, name, page)
	return out.Bytes()
}

// Tombstone renders the page of a version that was withdrawn or deleted.
func Tombstone(gone *dataset.Gone) []byte { return render("tombstone", gone) }

// FilePage is the page of one file of a dataset. Titles has those of its datasets, by their identifiers.
type FilePage struct {
	Site
	dataset.File
	Titles map[string]string
}

// HTML renders the page.
func (p FilePage) HTML() []byte { return render("file", p) }
