package search

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/ore"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// What a resource map says is kept apart from its members, in documents that no caller finds.
// So members may come later, and nothing stands in for one that is missing. These documents'
// names have a space, which no PID has.

// linksBytes is about how much one document of links holds.
const linksBytes = 4 << 10

// linking marks a map whose members have yet to take up a change of its links.
const linking = "linking"

func linkingName(resourceMap string) string { return resourceMap + " " + linking }

// setLinks replaces what a map says.
func (w *writer) setLinks(resourceMap string, members []ore.Member) {
	changed := len(members) > 0
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		w.batch.Delete(ref.Name())
		changed = true
	}
	for n := 0; len(members) > 0; n++ {
		doc := schema.Document{{Field: schema.LinksOf, Text: resourceMap}}
		for size := 0; len(members) > 0 && size < linksBytes; members = members[1:] {
			part := linksOf(resourceMap, members[0])
			if size += part.Size(); len(doc) > 1 && size > 2*linksBytes { // a large one stands alone
				break
			}
			doc = append(doc, part...)
		}
		w.batch.Put(resourceMap+" "+strconv.Itoa(n), doc)
	}
	if changed {
		w.batch.Put(linkingName(resourceMap), schema.Document{{Field: schema.Marks, Text: linking}})
		w.leave(task{resourceMap: resourceMap})
	}
}

func linksOf(resourceMap string, member ore.Member) (doc schema.Document) {
	doc.Add(schema.Member, member.ID)
	if member.Aggregated {
		doc.Add(schema.Link, schema.ResourceMap.Name+" "+resourceMap)
	}
	for _, name := range slices.Sorted(maps.Keys(member.Fields)) {
		for _, value := range member.Fields[name] {
			doc.Add(schema.Link, name+" "+value)
		}
	}
	return doc
}

// link is what one map says of a member, under one of the member's names.
type link struct {
	resourceMap, name string
	says              schema.Document
}

func (w *writer) linksTo(name string) iter.Seq[link] {
	return func(yield func(link) bool) {
		for ref := range w.snapshot.With(schema.Member, name) {
			doc := ref.Document()
			l, member := link{resourceMap: doc.First(schema.LinksOf), name: name}, ""
			for _, v := range doc {
				field, value, _ := strings.Cut(v.Text, " ")
				if v.Field == schema.Member {
					member = v.Text
				} else if f := schema.Named(field); member == name && f != nil {
					l.says.Add(f, value)
				}
			}
			if !yield(l) {
				return
			}
		}
	}
}

// maxMaps is how many maps give one object its relations. Anyone may name any object in a map.
const maxMaps = 1000

// addRelations adds what the maps say of an object, under its PID and, if it is the head, its SID.
func (w *writer) addRelations(d *schema.Document, o *fsm.Object, kind string) {
	m := &o.Meta
	links := slices.Collect(w.linksTo(m.Identifier))
	if m.SeriesID != "" {
		if bySeries := slices.Collect(w.linksTo(m.SeriesID)); len(bySeries) > 0 && headOf(w.view, m.SeriesID) == m.Identifier {
			links = append(links, bySeries...)
			d.Add(schema.Premises, headPremise(w.view, m.SeriesID))
		}
	}
	for _, l := range w.foremost(links, m) {
		isMetadata := kind == dataone.FormatMetadata || l.says.First(schema.Documents) != ""
		if isMetadata && !w.addTie(d, l.resourceMap, l.name) {
			continue
		}
		var previous *schema.Field
		for _, v := range l.says {
			if v.Field == schema.IsDocumentedBy && !w.addTie(d, l.resourceMap, v.Text) {
				continue
			}
			d.Add(v.Field, schema.Guard(v.Text, l.resourceMap))
			if v.Field != previous {
				d.Add(schema.Related, index.RelatedTerm(v.Field, l.resourceMap))
			}
			previous = v.Field
		}
	}
}

// foremost puts links in the order of their maps. Of too many, it keeps those that the object's
// owner or submitter sent, and then the newest.
func (w *writer) foremost(links []link, m *dataone.SystemMetadata) []link {
	if len(links) > maxMaps {
		rank := map[string]dataone.Time{}
		for _, l := range links {
			if o := w.view.Object(l.resourceMap); o != nil {
				if rank[l.resourceMap] = o.Meta.DateUploaded; o.Meta.Submitter == m.Submitter || o.Meta.Submitter == m.RightsHolder {
					rank[l.resourceMap] += 1 << 60
				}
			}
		}
		slices.SortFunc(links, func(a, b link) int { return cmp.Compare(rank[b.resourceMap], rank[a.resourceMap]) })
		links = links[:maxMaps]
	}
	slices.SortStableFunc(links, func(a, b link) int { return strings.Compare(a.resourceMap, b.resourceMap) })
	return links
}

// addTie reports whether a map may give files to the metadata with a name, and notes that as a premise.
func (w *writer) addTie(d *schema.Document, resourceMap, name string) bool {
	key := [2]string{resourceMap, name}
	if w.ties[key] == "" {
		w.ties[key] = tiePremise(w.view, resourceMap, name)
	}
	d.Add(schema.Premises, w.ties[key])
	return !strings.HasSuffix(w.ties[key], untied)
}

// membersOf returns the names that a map has now, and the PIDs that have relations from it.
func (w *writer) membersOf(resourceMap string) (names []string) {
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		for _, v := range ref.Document() {
			if v.Field == schema.Member {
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
