package search

import (
	"maps"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// entry is all that one map says of one member.
type entry struct {
	name string
	// links are the member's relations, each as an index.LinkTerm.
	links []string
	// retired is set if the map's successor has taken the member over.
	retired bool
}

func entryOf(resourceMap string, member ore.Member) entry {
	e := entry{name: member.ID}
	if member.Aggregated {
		e.links = append(e.links, index.LinkTerm(schema.ResourceMap, resourceMap))
	}
	for _, name := range slices.Sorted(maps.Keys(member.Fields)) {
		for _, value := range member.Fields[name] {
			e.links = append(e.links, index.LinkTerm(schema.Named(name), value))
		}
	}
	return e
}

// values returns the entry's part of a document of links.
func (e entry) values() (doc schema.Document) {
	if e.retired {
		doc.Add(schema.RetiredMember, e.name)
	} else {
		doc.Add(schema.Member, e.name)
	}
	if e.has(schema.Documents) {
		doc.Add(schema.Marks, givenFiles+e.name)
	}
	doc.Add(schema.Link, e.links...)
	return doc
}

// namesMember reports whether a value begins an entry in a document of links.
func namesMember(v schema.Value) bool {
	return v.Field == schema.Member || v.Field == schema.RetiredMember
}

// entriesIn reads a document of links.
func entriesIn(doc schema.Document) (entries []entry) {
	for _, v := range doc {
		if namesMember(v) {
			entries = append(entries, entry{name: v.Text, retired: v.Field == schema.RetiredMember})
		} else if v.Field == schema.Link {
			last := &entries[len(entries)-1]
			last.links = append(last.links, v.Text)
		}
	}
	return entries
}

func (e entry) has(f *schema.Field) bool {
	return slices.ContainsFunc(e.links, func(link string) bool { return fieldOf(link) == f })
}

func fieldOf(link string) *schema.Field {
	name, _, _ := strings.Cut(link, " ")
	return schema.Named(name)
}

// isFile reports whether the map holds the member, and gives it no files of its own.
func (e entry) isFile() bool { return e.has(schema.ResourceMap) && !e.has(schema.Documents) }

// metadata returns the names of what the map says documents the member.
func (e entry) metadata() (names []string) {
	for _, link := range e.links {
		if name, found := strings.CutPrefix(link, index.LinkTerm(schema.IsDocumentedBy, "")); found {
			names = append(names, name)
		}
	}
	return names
}
