package search

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// A file that stays in a dataset is in every version's map. If its document had relations from all
// of them, each version would cost more to index than the last. So a map's entry for a file is
// retired once the next map takes the file over. The file's document then has nothing from the
// entry, and a query for the earlier map or its metadata finds the file through the map's links.
//
// Which entries are retired depends only on the two maps and the state, never on the order of events.

// successorOf returns the map that may take over a map's files, or "".
//
// Everyone whom the map names as a reader must be able to read the successor. Otherwise a reader
// would lose a file's relations, and would learn from their absence what the successor holds.
func successorOf(v *fsm.View, resourceMap string) string {
	earlier := v.Object(resourceMap)
	if earlier == nil || earlier.Meta.ObsoletedBy == "" {
		return ""
	}
	later := v.Object(earlier.Meta.ObsoletedBy)
	if later == nil || later.Deleted || later.Meta.Obsoletes != resourceMap {
		return ""
	}
	// Requiring a later upload keeps maps that replace each other in a circle from all retiring.
	if later.Meta.DateUploaded <= earlier.Meta.DateUploaded || !isAsOpen(v, later, earlier) {
		return ""
	}
	return later.Meta.Identifier
}

func isAsOpen(v *fsm.View, later, earlier *fsm.Object) bool {
	if later.Waiting() {
		return earlier.Waiting()
	}
	readers := map[string]bool{}
	for _, subject := range access.Named(&later.Meta, v.Normal) {
		readers[subject] = true
	}
	isLeftOut := func(subject string) bool { return !readers[subject] }
	return readers[dataone.Public] || !slices.ContainsFunc(access.Named(&earlier.Meta, v.Normal), isLeftOut)
}

// replacedAmong returns the maps of one metadata object whose successors hold it too, and so say
// which files it has now. It notes the successors as premises.
func (w *writer) replacedAmong(d *schema.Document, statements []statement) map[string]bool {
	if len(statements) < 2 { // a second map makes the document anew
		return nil
	}
	holding, replaced := map[string]bool{}, map[string]bool{}
	for _, s := range statements {
		holding[s.resourceMap] = holding[s.resourceMap] || s.holdsAsMetadata()
	}
	for _, s := range statements {
		successor := successorOf(w.view, s.resourceMap)
		d.Add(schema.Premises, successorPremise(s.resourceMap, successor))
		replaced[s.resourceMap] = holding[successor]
	}
	return replaced
}

// holdsAsMetadata reports whether the map holds the object, and not merely as a file of other metadata.
func (s statement) holdsAsMetadata() bool {
	has := func(f *schema.Field) bool { return s.said.First(f) != "" }
	return has(schema.ResourceMap) && (has(schema.Documents) || !has(schema.IsDocumentedBy))
}

// predecessorsOf returns the maps that a map succeeds, by the state or by the index.
func (w *writer) predecessorsOf(resourceMap string) (earlier []string) {
	if o := w.view.Object(resourceMap); o != nil && o.Meta.Obsoletes != "" {
		earlier = append(earlier, o.Meta.Obsoletes)
	}
	for ref := range w.snapshot.With(schema.Successor, resourceMap) {
		if pid := mapOf(ref); !slices.Contains(earlier, pid) {
			earlier = append(earlier, pid)
		}
	}
	return earlier
}

// succession decides which of one map's entries are retired.
type succession struct {
	*writer
	resourceMap, successor string
	// files has the successor's entries for its files, by name.
	files map[string]entry
}

// settleSuccession writes a map's links again with the right entries retired. It reports whether
// the members have a change of the links to take up.
func (w *writer) settleSuccession(resourceMap string) (membersAreDue bool) {
	if w.relinked[resourceMap] { // the snapshot's links are stale, and this task is asked for again
		return true
	}
	s := succession{writer: w, resourceMap: resourceMap, successor: successorOf(w.view, resourceMap)}
	s.files = w.filesOf(s.successor)
	changed := false
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		changed = s.rewrite(ref) || changed
	}
	if changed {
		w.markLinking(resourceMap)
	}
	_, wasDue := w.snapshot.Find(linkingName(resourceMap))
	return changed || wasDue
}

func (w *writer) filesOf(resourceMap string) map[string]entry {
	files := map[string]entry{}
	for ref := range w.snapshot.With(schema.LinksOf, resourceMap) {
		for _, e := range entriesIn(ref.Document()) {
			if e.isFile() {
				files[e.name] = e
			}
		}
	}
	return files
}

// rewrite replaces one document of links, and reports whether other entries are retired than before.
func (s succession) rewrite(ref index.Ref) (changed bool) {
	stored := ref.Document()
	if s.successor == "" && stored.First(schema.Successor) == "" {
		return false
	}
	s.heavy += stored.Size()
	var terms schema.Document
	entries := entriesIn(stored)
	for i, e := range entries {
		retired := s.takesOver(e, &terms)
		if retired {
			terms.Add(schema.RetiredLinks, slices.DeleteFunc(slices.Clone(e.links), staysWithFile)...)
		}
		changed = changed || retired != e.retired
		entries[i].retired = retired
	}
	doc := linksDocument(s.resourceMap, entries)
	doc.Add(schema.Successor, s.successor)
	doc.Add(schema.Premises, successorPremise(s.resourceMap, s.successor))
	s.batch.Put(ref.Name(), append(doc, terms...))
	return changed
}

// staysWithFile reports whether a link must be in the file's document, from one map or the other.
func staysWithFile(link string) bool { return !index.MayRetire(fieldOf(link)) }

// takesOver reports whether the successor holds the same file, gives it metadata if the map did,
// and repeats all else that the map says of it. It adds the ties that it relies on to premises.
func (s succession) takesOver(e entry, premises *schema.Document) bool {
	next, held := s.files[e.name]
	if !held || !e.isFile() || !repeats(next, e) {
		return false
	}
	if !e.has(schema.IsDocumentedBy) {
		return true
	}
	return s.isTied(s.resourceMap, e, premises) && next.has(schema.IsDocumentedBy) && s.isTied(s.successor, next, premises)
}

// repeats relies on both entries having their links in the same order.
func repeats(next, e entry) bool {
	rest := next.links
	for _, link := range e.links {
		if !staysWithFile(link) {
			continue
		}
		at := slices.Index(rest, link)
		if at < 0 {
			return false
		}
		rest = rest[at+1:]
	}
	return true
}

// isTied reports whether a map may give a file to all the metadata that its entry names.
func (s succession) isTied(resourceMap string, e entry, premises *schema.Document) bool {
	for _, name := range e.metadata() {
		if !s.addTie(premises, resourceMap, name) {
			return false
		}
	}
	return true
}
