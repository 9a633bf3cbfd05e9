package record

import (
	"bufio"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// This file has the typed links of the FAIR Signposting Profile, and writes them as RFC 8288 and RFC 9264 say.

// The media types of a link set, and the names under which a page offers them.
const (
	LinkSetType     = "application/linkset"
	LinkSetJSONType = "application/linkset+json"
	LinkSetName     = "linkset"
	LinkSetJSONName = "linkset-json"
)

// FormParameter is the one that names a form in a page's address.
const FormParameter = "format"

// Link is a typed link. Its Type is a bare media type, and its Profile is one of this package's.
type Link struct {
	Relation string `json:"-"`
	Target   string `json:"href"`
	Type     string `json:"type,omitempty"`
	Profile  string `json:"profile,omitempty"`
}

// String writes the link as a header has it.
func (l Link) String() string {
	text := "<" + asURI(l.Target) + `>; rel="` + l.Relation + `"`
	if l.Type != "" {
		text += `; type="` + l.Type + `"`
	}
	if l.Profile != "" {
		text += `; profile="` + l.Profile + `"`
	}
	return text
}

// asURI escapes whatever could end a link or a header, and all that is not ASCII.
func asURI(address string) string {
	var out strings.Builder
	for _, c := range []byte(address) {
		if c <= ' ' || c > '~' || strings.IndexByte(`<>"\`, c) >= 0 {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

// LinkToPage is for a file, whose relation is collection, or for metadata, whose relation is describes.
func LinkToPage(relation, page string) Link {
	return Link{Relation: relation, Target: page, Type: "text/html"}
}

func (f File) link() Link { return Link{Relation: "item", Target: f.URL, Type: f.MediaType} }

func formAddress(page, name string) string { return page + "?" + FormParameter + "=" + name }

// linksFrom returns the page's links other than to its files, with those of one relation together, and
// the most needed first.
func (r *Record) linksFrom(page string) [][]Link {
	var license, forms, authors []Link
	for _, l := range r.Licenses {
		if l.URL != "" && license == nil { // the profile allows only one
			license = []Link{{Relation: "license", Target: l.URL}}
		}
	}
	for _, form := range Forms {
		forms = append(forms, Link{"describedby", formAddress(page, form.Name), form.Types[0], form.Profile})
	}
	for _, party := range r.Creators {
		if id := party.ORCID + party.ROR; id != "" { // it is a person or an organisation
			authors = append(authors, Link{Relation: "author", Target: id})
		}
	}
	return [][]Link{
		{{Relation: "type", Target: "https://schema.org/Dataset"}, {Relation: "type", Target: "https://schema.org/AboutPage"}},
		forms, {{Relation: "cite-as", Target: r.Address()}}, license, authors,
	}
}

// MaxLinkHeader leaves room for the other headers in the 4 KiB that proxies commonly allow for them all.
const MaxLinkHeader = 3 << 10

// Signposts returns the links that fit in a header. A relation has all its links there or none, and the
// link sets have the rest. Complete says whether the record has all the version's files.
func (r *Record) Signposts(complete bool) (links []Link) {
	const longestRepeated = 200
	page := r.Page
	if len(page) > longestRepeated {
		page = "" // which makes the addresses relative
	}
	sets := []Link{
		{Relation: "linkset", Target: formAddress(page, LinkSetName), Type: LinkSetType},
		{Relation: "linkset", Target: formAddress(page, LinkSetJSONName), Type: LinkSetJSONType},
	}
	var items []Link
	for _, file := range r.Files {
		items = append(items, file.link())
	}
	groups := slices.Insert(r.linksFrom(page), 0, sets)
	if complete {
		groups = append(groups, items)
	}
	for _, group := range groups {
		if more := slices.Concat(links, group); len(LinkHeader(more)) <= MaxLinkHeader {
			links = more
		}
	}
	return links
}

// LinkHeader returns the value of a Link header.
func LinkHeader(links []Link) string {
	texts := make([]string, len(links))
	for i, link := range links {
		texts[i] = link.String()
	}
	return strings.Join(texts, ", ")
}

// eachLink visits the page's own links, and then those that lead back to it. It reads the files twice, and keeps none.
func (r *Record) eachLink(files iter.Seq2[File, error], visit func(anchor string, link Link)) error {
	for _, link := range slices.Concat(r.linksFrom(r.Page)...) {
		visit(r.Page, link)
	}
	for file, err := range files {
		if err != nil {
			return err
		}
		visit(r.Page, file.link())
	}
	for _, form := range Forms {
		visit(formAddress(r.Page, form.Name), LinkToPage("describes", r.Page))
	}
	for file, err := range files {
		if err != nil {
			return err
		}
		visit(file.URL, LinkToPage("collection", r.Page))
	}
	return nil
}

// WriteLinkSet writes all the links, with these files in place of the record's. A failure to write shows when
// the writer is flushed.
func (r *Record) WriteLinkSet(out *bufio.Writer, files iter.Seq2[File, error]) error {
	separator := ""
	return r.eachLink(files, func(anchor string, link Link) {
		_, _ = fmt.Fprintf(out, `%s%s; anchor="%s"`, separator, link, asURI(anchor))
		separator = ",\n"
	})
}

// WriteLinkSetJSON is WriteLinkSet in JSON, where links are grouped by their anchor and their relation.
func (r *Record) WriteLinkSetJSON(out *bufio.Writer, files iter.Seq2[File, error]) error {
	var lastAnchor, lastRelation string
	err := r.eachLink(files, func(anchor string, link Link) {
		before := ","
		switch opening := fmt.Sprintf("%q:[", link.Relation); {
		case lastAnchor == "":
			before = fmt.Sprintf(`{"linkset":[{"anchor":%s,%s`, encodeJSON(asURI(anchor)), opening)
		case anchor != lastAnchor:
			before = fmt.Sprintf("]},\n"+`{"anchor":%s,%s`, encodeJSON(asURI(anchor)), opening)
		case link.Relation != lastRelation:
			before = "]," + opening
		}
		lastAnchor, lastRelation = anchor, link.Relation
		link.Target = asURI(link.Target)
		_, _ = fmt.Fprintf(out, "%s%s", before, encodeJSON(link))
	})
	if err == nil {
		_, err = out.WriteString("]}]}\n")
	}
	return err
}
