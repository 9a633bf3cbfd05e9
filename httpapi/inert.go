package httpapi

import (
	"net/http"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
)

// MetacatUI puts what it finds in search results and accounts into its pages as HTML, so a depositor's
// markup would run there with a visitor's token. Such replies are made inert for browsers.

// textHeader lets a caller choose. It is no parameter, since a catalogue builds those from depositors' identifiers.
const (
	textHeader = "Cairn-Text"
	asWritten  = "as-written"
	inertText  = "inert"
)

// wantsInert reports whether the caller is a browser that has not asked for text as it was written.
// A member node passes its client's User-Agent on.
func (c *call) wantsInert() bool {
	h := c.r.Header
	c.w.Header()["Vary"] = slices.Concat(c.w.Header()["Vary"], []string{"User-Agent", textHeader})
	if choice := h.Get(textHeader); choice != "" {
		return choice != asWritten
	}
	return strings.HasPrefix(h.Get("User-Agent"), "Mozilla/") ||
		h.Get("Origin")+h.Get("Sec-Fetch-Mode")+h.Get("X-Requested-With") != ""
}

// passTextChoice tells a CN what an MN's client wants.
func (c *call) passTextChoice(to http.Header) {
	to.Set(textHeader, asWritten)
	if c.wantsInert() {
		to.Set(textHeader, inertText)
	}
}

// A subject keeps its quotes, which distinguished names need.
var inertSubject = strings.NewReplacer("<", "&lt;", ">", "&gt;")

// inertSubjectInfo leaves the document that it is given as it is.
func inertSubjectInfo(info *dataone.SubjectInfo) *dataone.SubjectInfo {
	inert := &dataone.SubjectInfo{Persons: slices.Clone(info.Persons), Groups: slices.Clone(info.Groups)}
	for i := range inert.Persons {
		replaceInPerson(&inert.Persons[i], solr.Inert, inertSubject.Replace)
	}
	for i := range inert.Groups {
		replaceInGroup(&inert.Groups[i], solr.Inert, inertSubject.Replace)
	}
	return inert
}

// asTyped undoes the escaping in a document that a browser has read, edited and sent back.
var asTyped = strings.NewReplacer("&lt;", "<", "&gt;", ">", "&quot;", `"`).Replace

func replaceInPerson(p *dataone.Person, text, subject func(string) string) {
	p.FamilyName, p.GivenNames, p.Emails = text(p.FamilyName), replaced(p.GivenNames, text), replaced(p.Emails, text)
	p.Subject, p.IsMemberOf = subject(p.Subject), replaced(p.IsMemberOf, subject)
	p.EquivalentIdentities = replaced(p.EquivalentIdentities, subject)
}

func replaceInGroup(g *dataone.Group, text, subject func(string) string) {
	g.Name, g.Subject = text(g.Name), subject(g.Subject)
	g.Members, g.RightsHolders = replaced(g.Members, subject), replaced(g.RightsHolders, subject)
}

func replaced(texts []string, replace func(string) string) []string {
	texts = slices.Clone(texts)
	for i, text := range texts {
		texts[i] = replace(text)
	}
	return texts
}
