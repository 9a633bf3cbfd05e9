package search

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Anyone may name any object in a map, so what maps give one object is bounded.
const (
	maxMaps          = 1000
	maxRelationBytes = 16 << 20
)

// link is where one map speaks of a member, under one of the member's names.
type link struct {
	index.Ref
	resourceMap, name string
	weight            int
}

// linksTo leaves out retired links, unless the name is that of science metadata.
func (w *writer) linksTo(name, kind string) (links []link) {
	const toRank = 1 << 10
	fields := []*schema.Field{schema.Member}
	if kind == dataone.FormatMetadata {
		fields = append(fields, schema.RetiredMember)
	}
	for _, f := range fields {
		for ref := range w.snapshot.With(f, name) {
			links = append(links, link{ref, mapOf(ref), name, int(ref.Number(schema.Weight)) + toRank})
		}
	}
	return links
}

func weightOf(links []link) (bytes int) {
	for _, l := range links {
		bytes += l.weight
	}
	return bytes
}

func (l link) says() (said schema.Document) {
	member := ""
	for _, v := range l.Document() {
		if namesMember(v) {
			member = v.Text
		} else if member == l.name && v.Field == schema.Link {
			field, value, _ := strings.Cut(v.Text, " ")
			said.Add(schema.Named(field), value)
		}
	}
	return slices.DeleteFunc(said, func(v schema.Value) bool { return v.Field == nil })
}

// addRelations adds what the maps say of an object, under its PID and, if it is the head, its SID.
func (w *writer) addRelations(d *schema.Document, o *fsm.Object, kind string) {
	m := &o.Meta
	links := w.linksTo(m.Identifier, kind)
	if m.SeriesID != "" {
		if bySeries := w.linksTo(m.SeriesID, kind); len(bySeries) > 0 && headOf(w.view, m.SeriesID) == m.Identifier {
			links = append(links, bySeries...)
			d.Add(schema.Premises, headPremise(w.view, m.SeriesID))
			d.Add(schema.Marks, index.HeadOf+m.SeriesID)
		}
	}
	if !w.affords(weightOf(links)) {
		d.Add(schema.Premises, putOff+m.Identifier)
		w.leave(task{premises: putOff + m.Identifier})
		return
	}
	statements := w.admitted(d, w.foremost(links, m), kind)
	var replaced map[string]bool
	if kind == dataone.FormatMetadata {
		replaced = w.replacedAmong(d, statements)
	}
	for _, s := range statements {
		w.addStatement(d, s, replaced[s.resourceMap])
	}
}

// statement is what one map says of an object.
type statement struct {
	resourceMap string
	said        schema.Document
}

// admitted reads links, and leaves out those of maps that are not tied to the metadata they speak of.
func (w *writer) admitted(d *schema.Document, links []link, kind string) (statements []statement) {
	for _, l := range links {
		said := l.says()
		isMetadata := kind == dataone.FormatMetadata || said.First(schema.Documents) != ""
		if !isMetadata || w.addTie(d, l.resourceMap, l.name) {
			statements = append(statements, statement{l.resourceMap, said})
		}
	}
	return statements
}

// addStatement adds the files of a map that is replaced for queries alone.
func (w *writer) addStatement(d *schema.Document, s statement, isReplaced bool) {
	var previous *schema.Field
	for _, v := range s.said {
		if v.Field == schema.IsDocumentedBy && !w.addTie(d, s.resourceMap, v.Text) {
			continue
		}
		if guarded := schema.Guard(v.Text, s.resourceMap); isReplaced && v.Field == schema.Documents {
			d.Add(schema.RetiredLinks, index.LinkTerm(v.Field, guarded))
		} else {
			d.Add(v.Field, guarded)
		}
		if v.Field != previous {
			d.Add(schema.Related, index.RelatedTerm(v.Field, s.resourceMap))
		}
		previous = v.Field
	}
}

// foremost puts links in the order of their maps. Of too many, it keeps those that the object's
// owner or submitter sent, and then the newest.
func (w *writer) foremost(links []link, m *dataone.SystemMetadata) []link {
	byMap := func(a, b link) int {
		return cmp.Or(strings.Compare(a.resourceMap, b.resourceMap), strings.Compare(a.name, b.name))
	}
	if len(links) > maxMaps || weightOf(links) > maxRelationBytes {
		rank := map[string]dataone.Time{}
		for _, l := range links {
			rank[l.resourceMap] = rankFor(m, w.view.Object(l.resourceMap))
		}
		slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(rank[b.resourceMap], rank[a.resourceMap]), byMap(a, b)) })
		kept, room := links[:0], maxRelationBytes
		for _, l := range links {
			if len(kept) < maxMaps && l.weight <= room {
				kept, room = append(kept, l), room-l.weight
			}
		}
		links = kept
	}
	slices.SortFunc(links, byMap)
	return links
}

func rankFor(member *dataone.SystemMetadata, resourceMap *fsm.Object) dataone.Time {
	if resourceMap == nil {
		return 0
	}
	m := &resourceMap.Meta
	if m.Submitter == member.Submitter || m.Submitter == member.RightsHolder {
		return m.DateUploaded + 1<<60
	}
	return m.DateUploaded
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
