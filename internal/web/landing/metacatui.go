package landing

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/url"
	"regexp"
	"strings"

	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/site"
)

var (
	//go:embed metacatui.html
	fragmentSource string
	//go:embed prose.html
	proseSource string
)

// row is a labelled value, which is left out if it is empty.
type row struct{ Label, Value string }

var fragment = template.Must(template.New("").Funcs(template.FuncMap{
	"row":   func(label, value string) row { return row{label, value} },
	"join":  strings.Join,
	"href":  href,
	"hook":  hook,
	"pidIn": pidIn,
}).Parse(proseSource + fragmentSource))

// ForMetacatUI renders the body of that catalogue's dataset page, which it inserts as it is.
func ForMetacatUI(about *scimeta.Dataset) (site.Document, error) {
	var out bytes.Buffer
	err := fragment.Execute(&out, about)
	return site.Document{HTML: out.Bytes(), Policy: "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"}, err
}

// hook drops a value that MetacatUI could not safely put into a selector or its own markup, as it does with data attributes.
func hook(value string) string {
	if strings.ContainsAny(value, "<>\"'\\`") {
		return ""
	}
	return value
}

var objectAddress = regexp.MustCompile(`/v[12]/(?:resolve|object)/([^?#]+)$`)

// pidIn returns the identifier in the address of a DataONE object.
func pidIn(address string) string {
	match := objectAddress.FindStringSubmatch(address)
	if match == nil {
		return ""
	}
	pid, _ := url.PathUnescape(match[1]) // or none
	return pid
}
