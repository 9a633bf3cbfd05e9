package scimeta

import (
	"bufio"
	"fmt"
	"slices"

	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// A standard is one family of XML documents.
type standard struct {
	// roots are the local names that its documents begin with.
	roots []string
	// paths lead to all that read looks at. The rest of a document is not kept.
	paths []string
	// read returns nil for a document of another standard with the same root.
	read func(root *element) *Dataset
}

// FGDC comes before Dublin Core, which takes any <metadata> that is left.
var standards = []standard{eml, iso, dataCite, fgdc, dublinCore}

func readXML(text *bufio.Reader) (*Dataset, error) {
	r, start, err := xmltext.OpenStream(text)
	if err != nil {
		return nil, err
	}
	var candidates []standard
	var paths []string
	for _, s := range standards {
		if slices.Contains(s.roots, start.Name.Local) {
			candidates = append(candidates, s)
			paths = append(paths, s.paths...)
		}
	}
	root, err := readTree(r, start.Name.Local, paths)
	if err != nil {
		return nil, err
	}
	for _, s := range candidates {
		if d := s.read(root); d != nil {
			return d, nil
		}
	}
	return nil, fmt.Errorf("<%.60s> begins none of EML, ISO 19115, FGDC, DataCite, Dublin Core or Dryad", root.name)
}
