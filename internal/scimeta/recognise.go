package scimeta

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

const crateName = "ro-crate-metadata.json"

// formatsByName are those of the documents whose standards fix their file's name.
var formatsByName = map[string]string{
	crateName: formatlist.ROCrate, crateName + "ld": formatlist.ROCrate,
	"datapackage.json": formatlist.DataPackage, "citation.cff": formatlist.CitationFile,
}

// FormatByName returns the format that a file has by its name alone, or "". Such a file is science metadata
// even if it cannot be read, so that its fault is reported.
func FormatByName(path string) string { return formatsByName[strings.ToLower(filepath.Base(path))] }

// Formats names the formats that a file may be filed under, the closest first. It names none
// for a file that is not science metadata. It reads no more than a view would, since data may be large.
func Formats(file *io.SectionReader) []string {
	content := io.NewSectionReader(file, 0, min(file.Size(), maxDocument))
	text, first, err := open(content)
	switch {
	case err == nil && first == '<':
		return xmlFormats(text)
	case err == nil && beginsJSON(first) && file.Size() <= maxDocument:
		return jsonFormats(content)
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

var typedDataset = regexp.MustCompile(`@type["'”]?\s*:\s*\[?\s*["'“](\w+:)?Dataset\b`)

// jsonFormats looks for telling words before it parses, which is slower. JSON Lines are data. A document that says
// that it is a Dataset counts even if its JSON is broken, so that its fault is reported.
func jsonFormats(content *io.SectionReader) []string {
	again := func() *bufio.Reader {
		text, _, err := open(io.NewSectionReader(content, 0, content.Size()))
		if err != nil {
			return bufio.NewReader(strings.NewReader(""))
		}
		return text
	}
	if !mentions(again(), []byte("Dataset")) {
		return nil
	}
	formats := []string{"science-on-schema.org/Dataset;ld+json"}
	if !mentions(again(), []byte("schema.org")) && !mentions(again(), []byte("w3id.org/ro/crate")) {
		return nil
	}
	p := newJSONPruner(again())
	top, err := p.read(0, true, true)
	if p.crateRoot != "" {
		formats = slices.Insert(formats, 0, formatlist.ROCrate)
	}
	if err == nil && top.dataset() != nil && !p.More() || err != nil && typedDataset.MatchReader(again()) {
		return formats
	}
	return nil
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
