package portal

import (
	"embed"
	"html/template"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed *.html *.css *.js
var files embed.FS

// Pages has forms that lead on to a catalogue or a terminal.
var Pages = site.NewSection("portal", files, site.Options{LeavesTheCN: true, Funcs: template.FuncMap{
	"time": func(at dataone.Time) string { return at.Std().UTC().Format("2 Jan 2006, 15:04 UTC") },
}})

// page is what any of the templates shows. Action is where its button leads, and Target where a sign-in ends.
type page struct {
	Title, Cause, Action, Code string
	Root, Provider, Target     string
	Visitor                    *visitor
}

func render(frame site.Frame, name string, p page) (site.Document, error) {
	whole := site.Page{Title: p.Title, Template: name, Data: p, Class: "narrow"}
	if name == "account" || name == "code" {
		whole.Script = "copy.js"
	}
	return Pages.Render(frame, whole)
}

func (v *Visit) show(name string, p page) error { return v.showAs(http.StatusOK, name, p) }

func (v *Visit) showAs(status int, name string, p page) error {
	p.Root = v.root
	if v.cn.Provider != nil {
		p.Provider = v.cn.Provider.Name()
	}
	document, err := render(v.frame(), name, p)
	if err != nil {
		return err
	}
	document.SetHeaders(v.w.Header())
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = v.w.Write(document.HTML) // the client has gone
	return nil
}
