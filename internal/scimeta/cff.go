package scimeta

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"go.yaml.in/yaml/v3"

	"github.com/cairn-federation/cairn/internal/text/prose"
	"github.com/cairn-federation/cairn/internal/text/spdx"
)

// The keys of the Citation File Format 1.2, at the top and in an author.
var (
	cffKeys = strings.Fields(`abstract authors cff-version commit contact date-released doi identifiers keywords license license-url
		message preferred-citation references repository repository-artifact repository-code title type url version <<`)
	cffAuthorKeys = strings.Fields(`address affiliation alias city country date-end date-start email family-names fax given-names
		location name name-particle name-suffix orcid post-code region ror tel website <<`)
)

// readCitationFile reads CITATION.cff. It refuses what is nearly right, since a key that is misspelt would be lost.
func readCitationFile(content io.Reader, f Fields) (*Dataset, error) {
	var all *fullText
	if f != nil {
		all = new(fullText)
	}
	d := new(Dataset)
	if err := readYAML(content, all, d.readCitation); err != nil {
		return nil, err
	}
	if f != nil {
		f.setCreators(d.Creators)
		f.set("text", all.words.String())
	}
	return d, nil
}

func (d *Dataset) readCitation(top yamlValue) error {
	if !top.is(yaml.MappingNode) {
		return fmt.Errorf("line 1: a citation file has keys such as title and authors, and this has none")
	}
	if err := cmp.Or(d.checkKeys(top, cffKeys), checkTexts(top, "title", "abstract", "version", "date-released")); err != nil {
		return err
	}
	d.noteCutTexts(top, "title", "abstract")
	released := top.get("date-released")
	if released.text() != "" && exactDate(released.text()) == "" {
		return fmt.Errorf("line %d: date-released is %.50q; write a date such as 2020-06-15", released.Line, released.text())
	}
	d.abstractAsWritten = top.textOf("abstract")
	d.Description = Description{
		Title:     top.textOf("title"),
		Abstract:  prose.FromPlainOrHTML(cffParagraphs(top.get("abstract"))),
		Keywords:  mapped(top.get("keywords").list(), yamlValue.text),
		Published: exactDate(released.text()),
		Version:   top.textOf("version"),
		Related: slices.Concat(cffWorks("IsDescribedBy", top.get("preferred-citation")),
			cffWorks("References", top.get("references"))),
	}
	for _, author := range top.get("authors").list() {
		if err := d.addCFFAuthor(author); err != nil {
			return err
		}
	}
	return d.addCFFLicenses(top)
}

// cffParagraphs allows for a folded text, in which YAML makes a blank line one line end.
func cffParagraphs(text yamlValue) string {
	if text.Node != nil && text.Style&(yaml.LiteralStyle|yaml.DoubleQuotedStyle) == 0 {
		return strings.ReplaceAll(text.lines(), "\n", "\n\n")
	}
	return text.lines()
}

// checkKeys refuses a key that is nearly a known one, and has a doubt about any other that is unknown.
func (d *Dataset) checkKeys(mapping yamlValue, known []string) error {
	for _, key := range mapping.keys() {
		if slices.Contains(known, key.Value) {
			continue
		}
		written := lowerLetters(clip(key.Value, 50))
		for _, meant := range known {
			if len(written) > 3 && levenshtein.ComputeDistance(written, lowerLetters(meant)) <= 1+len(written)/8 {
				return fmt.Errorf("line %d: a citation file has no key %.50q; write %s", key.Line, key.Value, meant)
			}
		}
		d.doubts.add("The key %.50q on line %d was left out, since a citation file has none such.", key.Value, key.Line)
	}
	return nil
}

// noteCutTexts finds a text such as "Pond #3", whose end is a comment to YAML. One that is meant as such has a space.
func (d *Dataset) noteCutTexts(mapping yamlValue, keys ...string) {
	for _, key := range keys {
		if v := mapping.get(key); v.Node != nil && v.Style == 0 && v.LineComment != "" && !strings.HasPrefix(v.LineComment, "# ") {
			d.doubts.add("%.50q on line %d was left out as a comment; to keep it, put the %s in quotes.", v.LineComment, v.Line, key)
		}
	}
}

func checkTexts(mapping yamlValue, keys ...string) error {
	for _, key := range keys {
		if v := mapping.get(key); v.Node != nil && !v.is(yaml.ScalarNode) {
			return fmt.Errorf("line %d: %s must be one text; put it in quotes", v.Line, key)
		}
	}
	return nil
}

func (d *Dataset) addCFFAuthor(author yamlValue) error {
	if author.Node == nil {
		return nil
	}
	if err := cmp.Or(d.checkKeys(author, cffAuthorKeys),
		checkTexts(author, "given-names", "family-names", "name", "orcid")); err != nil {
		return err
	}
	for _, affiliation := range author.get("affiliation").list() {
		if affiliation.Node != nil && !affiliation.is(yaml.ScalarNode) {
			return fmt.Errorf("line %d: affiliation must be one text; give just the name, in quotes", affiliation.Line)
		}
	}
	family := spaced(author.textOf("name-particle"), author.textOf("family-names"))
	p := person(author.textOf("given-names"), family, author.textOf("name-suffix"))
	if p.Name == "" {
		p = Party{Name: author.textOf("name")}
	}
	if p.Name == "" {
		p = person("", author.textOf("alias"), "")
	}
	if p.Name == "" {
		return fmt.Errorf("line %d: an author needs family-names and given-names, or an organisation's name", author.Line)
	}
	orcid := author.textOf("orcid")
	if p = p.identifiedBy("orcid " + orcid).identifiedBy(author.textOf("ror")); p.ORCID == "" {
		p.origin.badORCID = clip(orcid, 60)
	}
	d.Creators = append(d.Creators, p.belongingTo(affiliationsNamed(mapped(author.get("affiliation").list(), yamlValue.text)...)...))
	return nil
}

func (d *Dataset) addCFFLicenses(top yamlValue) error {
	for _, named := range top.get("license").list() {
		found := spdx.InExpression(named.text())
		if l := licenseOf("", named.text(), ""); l.URL != "" || named.text() == "" {
			found = []License{l}
		} else if nearest, isNear := spdx.Nearest(named.text()); found == nil && isNear {
			return fmt.Errorf("line %d: %.60q is not on SPDX's list of licences; the nearest is %s",
				named.Line, named.text(), nearest.ID)
		} else if d.Rights = named.text(); found == nil {
			d.doubts.add("The license %.60q is not on SPDX's list, and was kept as words.", named.text())
		}
		d.Licenses = append(d.Licenses, found...)
	}
	if d.Licenses == nil {
		d.Licenses = []License{licenseOf("", "", top.textOf("license-url"))}
	}
	return nil
}

func cffWorks(relation string, references yamlValue) []RelatedWork {
	return mapped(references.list(), func(reference yamlValue) RelatedWork {
		identifiers := mapped(reference.get("identifiers").list(), func(id yamlValue) string { return id.textOf("value") })
		identifier := cmp.Or(reference.textOf("doi"), cmp.Or(identifiers...),
			reference.textOf("url"), reference.textOf("repository-code"))
		return relatedWork(relation, identifier, reference.textOf("title"))
	})
}
