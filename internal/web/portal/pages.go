package portal

import (
	"bytes"
	_ "embed"
	"html/template"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

var (
	//go:embed pages.html
	source string
	//go:embed copy.js
	script string
)

var policy = landing.PolicyFor(script)

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"style":    func() template.CSS { return template.CSS(landing.Style) },
	"script":   func() template.JS { return template.JS(script) },
	"time":     func(at dataone.Time) string { return at.Std().UTC().Format("2 Jan 2006, 15:04 UTC") },
	"sentence": sentence,
}).Parse(source))

// sentence leaves alone a first word that is a host's name.
func sentence(text string) string {
	first, _, _ := strings.Cut(text, " ")
	if first != "" && !strings.ContainsFunc(first, func(r rune) bool { return !unicode.IsLower(r) || r > unicode.MaxASCII }) {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return text + "."
}

// page is what any of the templates shows. Action is where its button leads.
type page struct {
	Title, Cause, Action, Code string
	Root, Provider             string
	Visitor                    *visitor
}

func render(name string, p page) []byte {
	var out bytes.Buffer
	_ = pages.ExecuteTemplate(&out, name, p) // it has only strings and times
	return out.Bytes()
}

func (v *Visit) show(name string, p page) error {
	p.Root = v.root
	if v.cn.Provider != nil {
		p.Provider = v.cn.Provider.Name()
	}
	v.w.Header().Set("Content-Security-Policy", policy)
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = v.w.Write(render(name, p)) // the client has gone
	return nil
}
