package solr

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

const coreName = "d1"

var (
	//go:embed conf/types.xml
	fieldTypes string
	//go:embed conf/solrconfig.xml
	config string

	copyOf = regexp.MustCompile(`^copy of (\w+)`)
)

// Field is one of DataONE's search fields.
type Field struct {
	Name, Type                      string
	Searchable, Multivalued, Stored bool
	// CopyOf names the field that Solr fills this one from, if any.
	CopyOf string
}

// Fields reads DataONE's search fields from ../shared/search/fields.tsv.
func Fields(t testing.TB) (fields []Field) {
	t.Helper()
	rows := testenv.Table(t, "../search/fields.tsv")
	for _, row := range rows[1:] { // a comment precedes the heading
		kind, hidden := strings.CutSuffix(row[1], " (not searchable)")
		field := Field{Name: row[0], Type: kind, Searchable: !hidden, Multivalued: row[2] == "yes", Stored: row[3] == "yes"}
		if source := copyOf.FindStringSubmatch(row[5]); source != nil {
			field.CopyOf = source[1]
		}
		fields = append(fields, field)
	}
	return fields
}

func schema(fields []Field) string {
	lines := []string{`<schema name="dataone" version="1.5">`, "<uniqueKey>id</uniqueKey>", fieldTypes}
	for _, f := range fields {
		lines = append(lines, fmt.Sprintf(`<field name=%q type=%q indexed="%t" multiValued="%t" stored="%t"/>`, f.Name, f.Type, f.Searchable, f.Multivalued, f.Stored))
		if f.CopyOf != "" {
			lines = append(lines, fmt.Sprintf(`<copyField source=%q dest=%q/>`, f.CopyOf, f.Name))
		}
	}
	return strings.Join(append(lines, "</schema>"), "\n")
}

func writeHome(t testing.TB, dir string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Join(dir, coreName, "conf"), 0o700))
	for name, content := range map[string]string{
		"solr.xml":                        "<solr/>",
		coreName + "/core.properties":     "name=" + coreName,
		coreName + "/conf/solrconfig.xml": config,
		coreName + "/conf/schema.xml":     schema(Fields(t)),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
}
