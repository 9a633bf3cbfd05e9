package scimeta

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

// A standard is one family of XML documents.
type standard struct {
	// roots are the local names that its documents begin with.
	roots []string
	// paths lead to all that read looks at. The rest of a document is not kept.
	paths []string
	// read returns nil for a document of another standard with the same root.
	read func(root *element) *Dataset
	// fieldPaths lead to what fields looks at besides. They are followed only for the index.
	fieldPaths []string
	// fields adds what the standard gives the index beyond the Dataset.
	fields func(f Fields, root *element, d *Dataset)
	// unsearched are the elements that are no part of the index's text.
	unsearched []string
	// particulars, if set, reads what particularPaths lead to. They are followed only on request.
	particularPaths []string
	particulars     func(root *element) Particulars
}

// extras are what is read beside the Dataset.
type extras struct {
	// fields, unless nil, gets what the index needs.
	fields      Fields
	particulars bool
}

var (
	// FGDC comes before Dublin Core, which takes any <metadata> that is left.
	standards = []standard{eml, iso, dataCite, fgdc, dublinCore}
	// A portal describes no dataset, so it has no view.
	searchedStandards = append(slices.Clone(standards), portal)
)

func candidates(root string, forSearch bool) []standard {
	known := standards
	if forSearch {
		known = searchedStandards
	}
	return slices.DeleteFunc(slices.Clone(known), func(s standard) bool { return !slices.Contains(s.roots, root) })
}

func readXML(text *bufio.Reader, with extras) (*Dataset, error) {
	f := with.fields
	r, start, err := xmltext.OpenStream(text)
	if err != nil {
		return nil, err
	}
	p := &pruner{reader: r}
	if f != nil {
		p.all = new(fullText)
	}
	possible := candidates(start.Name.Local, f != nil)
	for _, s := range possible {
		p.follow(s.paths, false)
		if with.particulars {
			p.follow(s.particularPaths, true)
		}
		if f != nil {
			p.follow(s.fieldPaths, true)
			p.all.unsearched = append(p.all.unsearched, s.unsearched...)
		}
	}
	root, err := p.readTree(start.Name.Local)
	if err != nil {
		return nil, err
	}
	for _, s := range possible {
		d := s.read(root)
		if d == nil {
			continue
		}
		if with.particulars && s.particulars != nil {
			d.Particulars = s.particulars(root)
			d.Particulars.Cut = d.Particulars.Cut || p.clipped
		}
		if f != nil {
			s.fields(f, root, d)
			if p.clipped {
				delete(f, "collectionQuery") // some of the filters would select other datasets than all of them
			}
			p.all.add(strings.Join(distinct(f["attribute"]), " ")) // which may stand in what is unsearched
			f.set("text", p.all.words.String())
		}
		return d, nil
	}
	return nil, fmt.Errorf("<%.60s> begins none of EML, ISO 19115, FGDC, DataCite, Dublin Core or Dryad", root.name)
}
