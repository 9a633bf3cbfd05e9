// Package site is what all pages share: the layout with its header and footer, the stylesheet, the
// Content-Security-Policy, and the module site.js for scripts.
//
// A package with pages embeds its files, and makes a Section of them:
//
//	//go:embed *.html *.css *.js
//	var files embed.FS
//	var Pages = site.NewSection("deposit", files, site.Options{})
//
// Each template that its HTML files define can be the content of a page's <main>. Its stylesheets follow site.css in
// every such page. Its scripts are served at /assets/deposit/, which mirrors internal/web/deposit, so they import
// "../site/site.js" as they would from the disk. The routes and the list of sections are in httpapi/cnapi/site.go.
//
// The policy allows no inline script, event handler or style attribute.
package site

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
)

//go:embed *.html *.css *.js *.svg
var files embed.FS

// shared has the layout, and the files that every page loads.
var shared = NewSection("site", files, Options{})

// Style is the stylesheet that every page begins with.
//
//go:embed site.css
var Style string

// Options are the ways in which a section departs from the usual.
type Options struct {
	// Funcs are for its templates, beside those in funcs.go.
	Funcs template.FuncMap
	// LeavesTheCN lets its scripts call, and its forms lead to, other hosts such as the member nodes.
	LeavesTheCN bool
}

// Section is one package's templates, stylesheets and scripts.
type Section struct {
	name      string
	files     fs.FS
	templates *template.Template
	style     string
	policy    string
}

// NewSection takes the name of the package's folder. Like template.Must, it panics if a template is malformed.
func NewSection(name string, own fs.FS, options Options) *Section {
	s := &Section{name: name, files: own, templates: template.New("").Funcs(funcs).Funcs(options.Funcs)}
	template.Must(s.templates.Parse(joined(own, "*.html")))
	s.style = Style + joined(own, "*.css")
	if name == "site" {
		s.style = Style
	}
	reach := "'self'"
	if options.LeavesTheCN {
		reach = "*"
	}
	hash := sha256.Sum256([]byte(s.style))
	s.policy = "default-src 'none'; script-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'; " +
		"style-src 'self' 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'; " +
		"connect-src " + reach + "; form-action " + reach
	return s
}

// joined returns the text of the embedded files that match a pattern. Reading those cannot fail.
func joined(files fs.FS, pattern string) string {
	var text strings.Builder
	names, _ := fs.Glob(files, pattern)
	for _, name := range names {
		content, _ := fs.ReadFile(files, name)
		text.Write(content)
	}
	return text.String()
}

// Page says what to put into the layout.
type Page struct {
	// Title stays in the browser's history after a sign-out, so it must name nothing private.
	Title string
	// Template makes the content of <main>, and Head, if set, more for <head>. Both are given Data.
	Template, Head string
	Data           any
	// Script is the section's module that the page runs, if any.
	Script string
	// Class is that of <main>. "narrow" suits a form or a message.
	Class string
	// Tab is the link of the header to mark as the current one: "deposit", "my" or "review".
	Tab string
	// Query is what the header's search box holds. A page that has its OwnSearch gets no such box.
	Query     string
	OwnSearch bool
	// Indexed lets search engines keep the page.
	Indexed bool
}

// Document is a page that is ready to be sent.
type Document struct {
	HTML []byte
	// Policy is its Content-Security-Policy.
	Policy string
}

// SetHeaders sets those that go with the document, other than its type and length.
func (d Document) SetHeaders(h http.Header) {
	h.Set("Content-Security-Policy", d.Policy)
	h.Set("Referrer-Policy", "same-origin")
	if h.Get("Cache-Control") == "" { // the same address gives another page after a sign-in
		h.Set("Cache-Control", "no-cache")
	}
}

// Render puts a page into the layout. The stylesheet is in the page itself, since member nodes pass pages on.
func (s *Section) Render(frame Frame, page Page) (Document, error) {
	content := struct {
		Frame
		Page
		Section    string
		Style      template.CSS
		Main, More template.HTML
	}{Frame: frame, Page: page, Section: s.name, Style: template.CSS(s.style)}
	main, err := s.Fragment(page.Template, page.Data)
	if err != nil {
		return Document{}, err
	}
	content.Main = template.HTML(main.HTML)
	if page.Head != "" {
		more, err := s.Fragment(page.Head, page.Data)
		if err != nil {
			return Document{}, err
		}
		content.More = template.HTML(more.HTML)
	}
	whole, err := shared.Fragment("layout", content)
	whole.Policy = s.policy
	return whole, err
}

// Fragment renders one template without the layout.
func (s *Section) Fragment(name string, data any) (Document, error) {
	var out bytes.Buffer
	err := s.templates.ExecuteTemplate(&out, name, data)
	return Document{HTML: out.Bytes(), Policy: s.policy}, err
}

// SignInFirst renders what someone who is not signed in gets in place of a page that needs that.
func SignInFirst(frame Frame, page Page) (Document, error) {
	data := struct {
		Frame
		Title string
	}{frame, page.Title}
	return shared.Render(frame, Page{Title: page.Title, Tab: page.Tab, Class: "narrow", Template: "sign-in-first", Data: data})
}
