// Package scimeta reads science metadata in the common standards and writes it
// as Dublin Core or as a schema.org Dataset.
package scimeta

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// maxDocument is the largest document that is read.
const maxDocument = 32 << 20

// Dataset is what the standards have in common.
type Dataset struct {
	Identifier string // the object's PID
	URL        string // where it resolves
	Title      string
	Abstract   string
	Creators   []string
	Keywords   []string
	Publisher  string
	Published  string
	Language   string
	Rights     string
	Place      string
	Begin, End string
	// Box is south, west, north and east in degrees, or empty.
	Box []float64
}

// Read recognises a document by its content. One that cannot be understood is
// InvalidRequest.
func Read(content io.Reader, m *dataone.SystemMetadata, cnURL string) (*Dataset, error) {
	if m.Size > maxDocument {
		return nil, dataone.InvalidRequest.Errorf("views are made of documents up to %d MiB; download this one instead", maxDocument>>20).About(m.Identifier)
	}
	data, err := io.ReadAll(io.LimitReader(content, maxDocument))
	if err != nil {
		return nil, err
	}
	var d *Dataset
	if data, err = xmltext.ToUTF8(data); err == nil {
		if start := bytes.TrimSpace(data); len(start) > 0 && (start[0] == '{' || start[0] == '[') {
			d, err = readJSONLD(data)
		} else {
			d, err = readXML(data)
		}
	}
	if err != nil {
		return nil, dataone.InvalidRequest.Errorf("the document has no view: %v", err).About(m.Identifier)
	}
	d.Identifier, d.URL = m.Identifier, cnURL+"/v2/resolve/"+dataone.EscapePath(m.Identifier)
	d.Title, d.Creators, d.Keywords = cmp.Or(d.Title, m.FileName, m.Identifier), distinct(d.Creators), distinct(d.Keywords)
	return d, nil
}

func tidy(text string) string { return strings.Join(strings.Fields(text), " ") }

func distinct(list []string) []string {
	seen := map[string]bool{"": true}
	return slices.DeleteFunc(list, func(item string) (again bool) {
		again, seen[item] = seen[item], true
		return again
	})
}

// box returns four coordinates, or nil unless all are in range.
func box(corners ...string) (degrees []float64) {
	for _, corner := range corners {
		if n, err := strconv.ParseFloat(corner, 64); err == nil && n >= -360 && n <= 360 {
			degrees = append(degrees, n)
		}
	}
	if len(degrees) != 4 {
		return nil
	}
	return degrees
}
