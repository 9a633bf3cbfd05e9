package scimeta

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"io"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// Formats names the formats that a file of any length may be filed under, the closest
// first. It names none for a file that is not science metadata.
func Formats(content io.ReadSeeker) []string {
	text, first, err := open(content)
	switch {
	case err == nil && first == '<':
		return xmlFormats(text)
	case err == nil && beginsJSON(first) && isSchemaOrg(content, text):
		return []string{"science-on-schema.org/Dataset;ld+json"}
	}
	return nil
}

func xmlFormats(text *bufio.Reader) []string {
	const (
		simpleDC    = "http://www.openarchives.org/OAI/2.0/oai_dc/"
		qualifiedDC = "http://ns.dataone.org/metadata/schema/onedcx/v1.0"
	)
	r, start, err := xmltext.OpenStream(text)
	if err != nil {
		return nil
	}
	name, space := start.Name.Local, start.Name.Space // most standards are named by their namespace
	switch {
	case slices.Contains(eml.roots, name):
		return []string{space}
	case slices.Contains(iso.roots, name):
		return []string{space, "http://www.isotc211.org/2005/gmd"}
	case slices.Contains(dataCite.roots, name) && strings.Contains(space, "datacite.org/"):
		return []string{space, "http://datacite.org/schema/kernel-3.1"}
	case !slices.Contains(dublinCore.roots, name):
		return nil
	case strings.HasPrefix(name, "Dryad"):
		return []string{space, "http://datadryad.org/profile/v3.1"}
	}
	switch telling := tellingElement(r); {
	case telling.Local == "idinfo":
		return []string{"FGDC-STD-001-1998"}
	case telling.Local == "":
		return []string{space}
	case name == "dc":
		return []string{space, simpleDC}
	}
	return []string{space, qualifiedDC, simpleDC}
}

// tellingElement finds the root's first child that only FGDC or Dublin Core has.
func tellingElement(r *xmltext.Reader) (found xml.Name) {
	_ = r.Mixed(func(child xml.StartElement) error { // a document that breaks off first is neither
		if child.Name.Local != "idinfo" && !strings.HasPrefix(child.Name.Space, "http://purl.org/dc/") {
			return r.Skip()
		}
		found = child.Name
		return io.EOF
	}, func(string) {})
	return found
}

// isSchemaOrg looks for the vocabulary's name before it parses, since most JSON is data and may be large.
func isSchemaOrg(content io.ReadSeeker, text *bufio.Reader) bool {
	if !mentions(text, []byte("schema.org")) {
		return false
	}
	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return false
	}
	_, err := readDocument(content)
	return err == nil
}

func mentions(text *bufio.Reader, word []byte) bool {
	for {
		window, err := text.Peek(text.Size())
		if found := bytes.Contains(window, word); found || err != nil {
			return found
		}
		_, _ = text.Discard(len(window) - len(word)) // these bytes are in the buffer
	}
}
