// Package scimeta reads science metadata in the common standards into one Description, and writes that as
// Dublin Core, as a schema.org Dataset, as a citation or as the fields of the search index. It also writes
// EML from the Details that people type.
package scimeta

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/text/decode"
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

// Dataset is a stored document as it was read: its description, and where the federation has it.
type Dataset struct {
	Identifier string // the object's PID
	URL        string // where it resolves
	Description
	Files []File
	// Particulars are empty unless the document was read in full.
	Particulars Particulars

	// abstractAsWritten is for the index, and doubts are for Check. A view has neither.
	abstractAsWritten string
	doubts            notes
}

// File is data that a document describes. It has a name, a URL or both.
type File struct{ Name, URL, Format string }

func (f File) size() int { return lengths(f.Name, f.URL, f.Format) }

// Size returns about how much memory the dataset takes.
func (d *Dataset) Size() int64 {
	return int64(d.size() + sizeOf(d.Files, File.size) + d.Particulars.size())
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

// open returns a document's text from its first character that is not a space.
func open(content io.ReadSeeker) (text *bufio.Reader, first byte, err error) {
	text = bufio.NewReader(decode.XMLReader(content))
	for {
		if first, err = text.ReadByte(); err != nil {
			return nil, 0, err
		}
		if !strings.ContainsRune(" \t\r\n", rune(first)) {
			return text, first, text.UnreadByte()
		}
	}
}

func beginsJSON(first byte) bool { return first == '{' || first == '[' }

// reopen is open for a document that has been read before.
func reopen(content io.ReadSeeker) (*bufio.Reader, error) {
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	return bufio.NewReader(decode.XMLReader(content)), nil
}

func readDocument(content io.ReadSeeker, formatID string, with extras) (*Dataset, error) {
	if formatID == formatlist.CitationFile {
		return readCitationFile(content, with.fields)
	}
	text, first, err := open(content)
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("it is empty")
	case err != nil:
		return nil, err
	case beginsJSON(first) || formatID == formatlist.ROCrate || formatID == formatlist.DataPackage:
		return readJSON(content, formatID, with.fields)
	}
	return readXML(text, with)
}

// parse recognises a document by its content. One that cannot be understood is
// InvalidRequest, which says what the document therefore lacks.
func parse(content io.ReadSeeker, m *dataone.SystemMetadata, with extras, lack string) (*Dataset, error) {
	source := &storage{ReadSeeker: content}
	d, err := readDocument(source, m.FormatID, with)
	if source.failure != nil {
		return nil, source.failure
	}
	if err != nil {
		return nil, dataone.InvalidRequest.Errorf("the document %s: %v", lack, err).About(m.Identifier)
	}
	d.settle()
	return d, nil
}

// Read recognises a document by its content. One that cannot be understood is
// InvalidRequest.
func Read(content io.ReadSeeker, m *dataone.SystemMetadata, cnURL string) (*Dataset, error) {
	return readView(content, m, cnURL, extras{})
}

// ReadInFull is Read with the Particulars.
func ReadInFull(content io.ReadSeeker, m *dataone.SystemMetadata, cnURL string) (*Dataset, error) {
	return readView(content, m, cnURL, extras{particulars: true})
}

func readView(content io.ReadSeeker, m *dataone.SystemMetadata, cnURL string, with extras) (*Dataset, error) {
	if err := CheckSize(m); err != nil {
		return nil, err
	}
	d, err := parse(content, m, with, "has no view")
	if err != nil {
		return nil, err
	}
	d.Identifier = m.Identifier
	d.URL = cnURL + "/v2/resolve/" + dataone.EscapePath(m.Identifier)
	d.Title = cmp.Or(d.Title, m.FileName, m.Identifier)
	d.abstractAsWritten, d.doubts = "", nil
	for i := range d.Creators {
		d.Creators[i].origin = origin{}
	}
	d.Keywords = distinct(d.Keywords)
	d.Files = distinct(slices.DeleteFunc(d.Files, func(f File) bool { return f.Name == "" && f.URL == "" }))
	return d, nil
}

// Check returns InvalidRequest for a document that would make a poor landing page or none. Of any other it
// returns a sentence about each thing that could not be read with confidence.
func Check(content io.ReadSeeker, m *dataone.SystemMetadata) (doubts []string, err error) {
	if err := CheckSize(m); err != nil {
		return nil, err
	}
	d, err := parse(content, m, extras{}, "cannot be read")
	if err != nil {
		return nil, err
	}
	if d.Title == "" {
		return nil, dataone.InvalidRequest.Errorf("the document gives the dataset no title; add one").About(m.Identifier)
	}
	if d.Creators == nil {
		d.doubts.add("No creator was found, so the citation names none.")
	}
	d.doubts.noteLicenses(d.Licenses)
	d.doubts.noteParties(d.Creators)
	return d.doubts, nil
}

func tidy(text string) string {
	if text = strings.TrimSpace(text); isTidy(text) {
		return strings.Clone(text) // a part would keep all of a document's text in memory
	}
	var out strings.Builder
	for word := range strings.FieldsSeq(text) {
		if out.Len() > 0 {
			out.WriteByte(' ')
		}
		out.WriteString(word)
	}
	return out.String()
}

func isTidy(text string) bool {
	return !strings.Contains(text, "  ") && !strings.ContainsFunc(text, func(r rune) bool { return r != ' ' && unicode.IsSpace(r) })
}

func spaced(texts ...string) string { return tidy(strings.Join(texts, " ")) }

// clip shortens text to at most so many bytes, and to whole characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:max(limit, 0)], "")
}

func tidyAll(texts []string) (tidied []string) {
	for _, text := range texts {
		tidied = append(tidied, tidy(text))
	}
	return distinct(tidied)
}

// distinct drops what is empty or repeated.
func distinct[T comparable](list []T) []T { return distinctBy(list, func(item T) T { return item }) }

// distinctBy drops the items whose key is empty or repeated.
func distinctBy[T any, Key comparable](list []T, keyOf func(T) Key) (kept []T) {
	var empty Key
	seen := map[Key]bool{empty: true}
	for _, item := range list {
		if key := keyOf(item); !seen[key] {
			kept, seen[key] = append(kept, item), true
		}
	}
	return kept
}
