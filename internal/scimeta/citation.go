package scimeta

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Citation cites one version of a dataset. Every field is one line.
type Citation struct {
	Creators  []Party
	Title     string
	Year      string
	Publisher string
	// Identifier stays the same from version to version. URL is the address of the DOI, or else of a page.
	Identifier, DOI, URL string
	// Version is the authors' own name for it, or else its number.
	Version string
	// Funding and Related are for the formats of reference managers, which have room for notes.
	Funding []Award
	Related []RelatedWork
}

// String follows DataCite's recommended form.
func (c Citation) String() string {
	var names []string
	for _, p := range c.Creators {
		names = append(names, p.FamilyFirst())
	}
	sentences := []string{strings.TrimSpace(strings.Join(names, "; ") + " (" + c.Year + ")"), c.Title,
		"Version " + c.Version, c.Publisher, "Dataset"}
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
	if c.DOI != "" {
		return out.String() + c.URL
	}
	return out.String() + c.Identifier + " " + c.URL
}

// BibTeX counts braces even after a backslash, so those are spelt out.
var texEscapes = strings.NewReplacer(`\`, `\textbackslash{}`, "{", `\textbraceleft{}`, "}", `\textbraceright{}`, "~", `\textasciitilde{}`, "^", `\textasciicircum{}`,
	"<", `\textless{}`, ">", `\textgreater{}`, "%", `\%`, "$", `\$`, "&", `\&`, "#", `\#`, "_", `\_`)

// bibTeX puts in braces whatever BibTeX would otherwise take apart. It has the suffix before the given names.
func (p Party) bibTeX() string {
	if !p.IsPerson || p.Given == "" {
		return "{" + texEscapes.Replace(p.Name) + "}"
	}
	var parts []string
	for _, part := range []string{p.Family, p.Suffix, p.Given} {
		part = texEscapes.Replace(part)
		if strings.Contains(part, ",") || strings.Contains(" "+strings.ToLower(part)+" ", " and ") {
			part = "{" + part + "}"
		}
		if part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ", ")
}

func (c Citation) key() string {
	name := c.Title
	if len(c.Creators) > 0 {
		name, _, _ = strings.Cut(c.Creators[0].FamilyFirst(), ",")
	}
	plain := func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}
	name = norm.NFD.String(name) // so that only the accents are dropped, and not their letters
	firstWord, _, _ := strings.Cut(norm.NFD.String(c.Title), " ")
	numbers := strings.FieldsFunc(strings.TrimPrefix(c.Version, "v"), func(r rune) bool { return plain(r) < 0 })
	return fmt.Sprintf("%.20s%s%.20s-v%.20s", cmp.Or(strings.Map(plain, name), "dataset"), strings.Map(plain, c.Year),
		strings.Map(plain, firstWord), strings.Join(numbers, "."))
}

func (c Citation) affiliations() []string { return (&Description{Creators: c.Creators}).Affiliations() }

func texList(texts []string) string { return texEscapes.Replace(strings.Join(texts, "; ")) }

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
		{"publisher", texEscapes.Replace(c.Publisher)}, {"version", texEscapes.Replace(c.Version)},
		{"doi", verbatim.Replace(c.DOI)}, {"url", verbatim.Replace(c.URL)},
		{"note", texEscapes.Replace("Dataset " + c.Identifier + ", version " + c.Version)},
		{"affiliation", texList(c.affiliations())}, {"funding", texList(mapped(c.Funding, Award.String))},
		{"annote", texList(mapped(c.Related, RelatedWork.String))},
	} {
		if field[1] != "" {
			fmt.Fprintf(&out, "  %s = {%s},\n", field[0], field[1])
		}
	}
	return out.String() + "}\n"
}

// Indivisible is FamilyFirst for RIS and meta tags, whose readers divide a name at every comma and have no way
// to quote one. It leaves out the commas that are not between the parts of a person's name.
func (p Party) Indivisible() string {
	for _, part := range []*string{&p.Name, &p.Family, &p.Given, &p.Suffix} {
		*part = tidy(strings.ReplaceAll(*part, ",", " "))
	}
	return p.FamilyFirst()
}

// RIS returns a record for reference managers.
func (c Citation) RIS() string {
	var out strings.Builder
	add := func(tag, value string) {
		if value != "" {
			out.WriteString(tag + "  - " + tidy(value) + "\r\n")
		}
	}
	add("TY", "DATA")
	for _, p := range c.Creators {
		add("AU", p.Indivisible())
	}
	add("TI", c.Title)
	add("PY", c.Year)
	add("PB", c.Publisher)
	add("ET", c.Version)
	add("DO", c.DOI)
	add("AN", c.Identifier)
	add("UR", c.URL)
	add("AD", strings.Join(c.affiliations(), "; "))
	for _, award := range c.Funding {
		add("N1", "Funding: "+award.String())
	}
	for _, work := range c.Related {
		add("N1", work.String())
	}
	return out.String() + "ER  - \r\n"
}
