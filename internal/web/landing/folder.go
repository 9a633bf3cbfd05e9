package landing

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/url"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

//go:embed folder.html
var folderSource string

var folderPage = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"style": func() template.CSS { return template.CSS(Style) },
		"size":  func(bytes *int64) string { return humanize.IBytes(uint64(*bytes)) },
		"link":  linkWithinFolder,
	}).Parse(folderSource))
})

// linkWithinFolder escapes a colon too, which would make the start of a name a scheme.
func linkWithinFolder(name string) template.URL {
	plain, isFolder := strings.CutSuffix(name, "/")
	link := strings.ReplaceAll(url.PathEscape(plain), ":", "%3A")
	if isFolder {
		link += "/"
	}
	return template.URL(link)
}

// Folder renders a listing. Programs such as rclone take each of its links for an entry, so it links
// to nothing else, and not to a file that the visitor cannot have.
func Folder(id string, folder dataset.Folder) ([]byte, error) {
	var out bytes.Buffer
	err := folderPage().Execute(&out, struct {
		Identifier string
		dataset.Folder
	}{id, folder})
	return out.Bytes(), err
}
