package scimeta

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
)

// Citation cites one version of a dataset. Every field is one line.
type Citation struct {
	Creators  []Party
	Title     string
	Year      string
	Publisher string
	// Identifier stays the same from version to version, and URL is this one's page.
	Identifier, URL string
	Version         int
}

// Cite returns a citation. Publisher and year stand in for those that the document does not give.
func (d *Dataset) Cite(identifier string, version int, publisher string, year int) Citation {
	published, _, _ := strings.Cut(d.Published, "-")
	return Citation{Creators: d.Creators, Title: tidy(d.Title), Year: cmp.Or(published, fmt.Sprint(year)), Publisher: tidy(cmp.Or(d.Publisher, publisher)),
		Identifier: identifier, URL: d.Page, Version: version}
}

func (p Party) familyFirst() string {
	if given, family := p.parts(); p.IsPerson && given != "" {
		return family + ", " + given
	}
	return p.Name
}

func (c Citation) doi() string {
	for _, prefix := range []string{"doi:", "https://doi.org/", "http://dx.doi.org/", ""} {
		if len(c.Identifier) > len(prefix) && strings.EqualFold(c.Identifier[:len(prefix)], prefix) && strings.HasPrefix(c.Identifier[len(prefix):], "10.") {
			return c.Identifier[len(prefix):]
		}
	}
	return ""
}

// String follows DataCite's recommended form.
func (c Citation) String() string {
	var names []string
	for _, p := range c.Creators {
		names = append(names, p.familyFirst())
	}
	sentences := []string{strings.TrimSpace(strings.Join(names, "; ") + " (" + c.Year + ")"), c.Title, fmt.Sprint("Version ", c.Version), c.Publisher, "Dataset"}
	var out strings.Builder
	for _, sentence := range sentences {
		switch {
		case sentence == "":
		case strings.ContainsAny(sentence[len(sentence)-1:], ".?!"):
			out.WriteString(sentence + " ")
		default:
			out.WriteString(sentence + ". ")
		}
	}
	return out.String() + c.Identifier + " " + c.URL
}

// BibTeX counts braces even after a backslash, so those are spelt out.
var texEscapes = strings.NewReplacer(`\`, `\textbackslash{}`, "{", `\textbraceleft{}`, "}", `\textbraceright{}`, "~", `\textasciitilde{}`, "^", `\textasciicircum{}`,
	"<", `\textless{}`, ">", `\textgreater{}`, "%", `\%`, "$", `\$`, "&", `\&`, "#", `\#`, "_", `\_`)

func (p Party) bibTeX() string {
	name := texEscapes.Replace(p.familyFirst())
	if !p.IsPerson || strings.Count(name, ",") > 1 || strings.Contains(strings.ToLower(name), " and ") {
		return "{" + name + "}"
	}
	return name
}

func (c Citation) key() string {
	name := c.Title
	if len(c.Creators) > 0 {
		name, _, _ = strings.Cut(c.Creators[0].familyFirst(), ",")
	}
	plain := func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}
	firstWord, _, _ := strings.Cut(c.Title, " ")
	return fmt.Sprintf("%.20s%s%.20s-v%d", cmp.Or(strings.Map(plain, name), "dataset"), strings.Map(plain, c.Year), strings.Map(plain, firstWord), c.Version)
}

// BibTeX returns an entry that BibTeX and BibLaTeX both read.
func (c Citation) BibTeX() string {
	var authors []string
	for _, p := range c.Creators {
		authors = append(authors, p.bibTeX())
	}
	verbatim := strings.NewReplacer("{", "%7B", "}", "%7D", `\`, "%5C")
	var out strings.Builder
	out.WriteString("@misc{" + c.key() + ",\n")
	for _, field := range [][2]string{
		{"author", strings.Join(authors, " and ")}, {"title", "{" + texEscapes.Replace(c.Title) + "}"}, {"year", texEscapes.Replace(c.Year)},
		{"publisher", texEscapes.Replace(c.Publisher)}, {"version", fmt.Sprint(c.Version)}, {"doi", verbatim.Replace(c.doi())}, {"url", verbatim.Replace(c.URL)},
		{"note", fmt.Sprintf("Dataset %s, version %d", texEscapes.Replace(c.Identifier), c.Version)},
	} {
		if field[1] != "" {
			fmt.Fprintf(&out, "  %s = {%s},\n", field[0], field[1])
		}
	}
	return out.String() + "}\n"
}

// RIS returns a record for reference managers.
func (c Citation) RIS() string {
	var out strings.Builder
	add := func(tag, value string) {
		if value != "" {
			out.WriteString(tag + "  - " + value + "\r\n")
		}
	}
	add("TY", "DATA")
	for _, p := range c.Creators {
		add("AU", p.familyFirst())
	}
	add("TI", c.Title)
	add("PY", c.Year)
	add("PB", c.Publisher)
	add("ET", fmt.Sprint(c.Version))
	add("DO", c.doi())
	add("AN", c.Identifier)
	add("UR", c.URL)
	return out.String() + "ER  - \r\n"
}
