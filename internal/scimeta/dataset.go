// Package scimeta reads science metadata in the common standards and writes it
// as Dublin Core or as a schema.org Dataset.
package scimeta

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

const (
	// maxDocument is the largest document that is read.
	maxDocument = 32 << 20
	// A document is read as a stream. Of what it says about the dataset, these many
	// bytes and values are kept, and these many of one kind, such as keywords.
	maxText   = 1 << 20
	maxValues = 100_000
	maxFound  = 10_000
)

// Cost returns the memory that reading a document may take: the decoder holds one run
// of text whole, and its buffer grows by doubling.
func Cost(size int64) int64 { return 3*size + min(20*size, 24<<20) }

// CheckSize refuses a document that is too large to have a view.
func CheckSize(m *dataone.SystemMetadata) error {
	if m.Size > maxDocument {
		return dataone.InvalidRequest.Errorf("views are made of documents up to %d MiB; download this one instead", maxDocument>>20).About(m.Identifier)
	}
	return nil
}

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

// Size returns the length of the dataset's texts.
func (d *Dataset) Size() (bytes int64) {
	for _, text := range slices.Concat(d.Creators, d.Keywords, []string{d.Title, d.Abstract, d.Publisher, d.Published, d.Language, d.Rights, d.Place, d.Begin, d.End}) {
		bytes += int64(len(text)) + 16
	}
	return bytes
}

// storage remembers a failure to read, which says nothing about the document.
type storage struct {
	io.ReadSeeker
	failure error
}

func (s *storage) Read(p []byte) (int, error) {
	n, err := s.ReadSeeker.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = err
	}
	return n, err
}

func readDocument(content io.ReadSeeker) (*Dataset, error) {
	text, err := xmltext.AsUTF8(content)
	if err != nil {
		return nil, err
	}
	head, _ := text.Peek(text.Size()) // or all that there is
	if head = bytes.TrimSpace(head); len(head) > 0 && (head[0] == '{' || head[0] == '[') {
		return readJSONLD(text)
	}
	return readXML(text)
}

// Read recognises a document by its content. One that cannot be understood is
// InvalidRequest.
func Read(content io.ReadSeeker, m *dataone.SystemMetadata, cnURL string) (*Dataset, error) {
	if err := CheckSize(m); err != nil {
		return nil, err
	}
	source := &storage{ReadSeeker: content}
	d, err := readDocument(source)
	if source.failure != nil {
		return nil, source.failure
	}
	if err != nil {
		return nil, dataone.InvalidRequest.Errorf("the document has no view: %v", err).About(m.Identifier)
	}
	d.Identifier, d.URL = m.Identifier, cnURL+"/v2/resolve/"+dataone.EscapePath(m.Identifier)
	d.Title, d.Creators, d.Keywords = cmp.Or(d.Title, m.FileName, m.Identifier), distinct(d.Creators), distinct(d.Keywords)
	return d, nil
}

func tidy(text string) string {
	var out strings.Builder
	for word := range strings.FieldsSeq(text) {
		if out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(word)
	}
	return out.String()
}

// clip shortens text to at most so many bytes, and to whole characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:max(limit, 0)], "")
}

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
