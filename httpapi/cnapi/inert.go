package cnapi

import (
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
)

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
