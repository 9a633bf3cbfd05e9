package search

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// What a resource map says is kept apart from its members, in documents that no caller finds.
// So members may come later, and nothing stands in for one that is missing. These documents'
// names have a space, which no PID has.

// linksBytes is about how much one document of links holds.
const linksBytes = 4 << 10

// linking marks a map whose members have yet to take up a change of its links.
const linking = "linking"

// givenFiles and a name mark the links that give that name files.
const givenFiles = "documents "

// mapOf returns the map that a hidden document is about.
func mapOf(ref index.Ref) string {
	resourceMap, _, _ := strings.Cut(ref.Name(), " ")
	return resourceMap
}

func linkingName(resourceMap string) string { return resourceMap + " " + linking }

// isLinksName tells the name of a document of links from a PID or a SID.
func isLinksName(name string) bool { return strings.Contains(name, " ") }

// setLinks replaces what a map says.
func (w *writer) setLinks(resourceMap string, members []ore.Member) {
	changed := len(members) > 0
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		w.batch.Delete(ref.Name())
		changed = true
	}
	for n := 0; len(members) > 0; n++ {
		var entries []entry
		for size := 0; len(members) > 0 && size < linksBytes; members = members[1:] {
			e := entryOf(resourceMap, members[0])
			if size += e.values().Size(); len(entries) > 0 && size > 2*linksBytes { // a large one stands alone
				break
			}
			entries = append(entries, e)
		}
		doc := linksDocument(resourceMap, entries)
		doc.Add(schema.Premises, successorPremise(resourceMap, ""))
		w.batch.Put(resourceMap+" "+strconv.Itoa(n), doc)
	}
	if !changed {
		return
	}
	w.relinked[resourceMap] = true
	for _, affected := range append(w.predecessorsOf(resourceMap), resourceMap) {
		w.markLinking(affected)
		w.leave(task{succession: affected})
	}
}

func (w *writer) markLinking(resourceMap string) {
	w.batch.Put(linkingName(resourceMap), schema.Document{{Field: schema.Marks, Text: linking}})
}

func linksDocument(resourceMap string, entries []entry) schema.Document {
	doc := schema.Document{{Field: schema.LinksOf, Text: resourceMap}}
	for _, e := range entries {
		doc = append(doc, e.values()...)
	}
	doc.Add(schema.Weight, strconv.Itoa(doc.Size()+len(doc)*len(resourceMap)))
	return doc
}

// membersOf returns the names that a map has now, and the PIDs that have relations from it.
func (w *writer) membersOf(resourceMap string) (names []string) {
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		for _, v := range ref.Document() {
			if namesMember(v) {
				names = append(names, strings.Clone(v.Text))
			}
		}
	}
	for _, f := range relations {
		for ref := range w.snapshot.With(schema.Related, index.RelatedTerm(f, resourceMap)) {
			names = append(names, ref.Name())
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var relations = slices.DeleteFunc(schema.Fields(), func(f *schema.Field) bool { return !f.Is(schema.Relation) })
