// Package formatlist has the object formats that DataONE registers. The identifiers, types,
// media types and extensions are those of DataONEorg/object-formats at 77902fc.
package formatlist

import (
	_ "embed"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// table has a line for each format: type, identifier, media type, extension and name.
//
//go:embed formats.tsv
var table string

// DataONE returns the formats.
func DataONE() (formats []dataone.ObjectFormat) {
	for line := range strings.Lines(table) {
		column := strings.Split(strings.TrimSpace(line), "\t")
		f := dataone.ObjectFormat{Type: column[0], ID: column[1], Extension: column[3], Name: column[4]}
		if column[2] != "" {
			f.MediaType = &dataone.MediaType{Name: column[2]}
		}
		formats = append(formats, f)
	}
	return formats
}
