package index

import (
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// A file's document has no relations from a map whose successor has taken the file over. Those
// links are retired: they stay in the map's own documents of links, where a query looks them up.
// Such a document has LinksOf, and then each Member or RetiredMember followed by its Link values.

// LinkTerm is the value of schema.Link, or the term of schema.RetiredLinks, for one relation.
func LinkTerm(f *schema.Field, value string) string { return f.Name + " " + value }

// MayRetire reports whether a field's values may be in retired links alone.
func MayRetire(f *schema.Field) bool { return f == schema.ResourceMap || f == schema.IsDocumentedBy }

// matchRetired returns the documents that a query without clauses matches by retired links. A
// query for any value needs none, since the successor gives the file a value in the same field.
func (s *search) matchRetired(seg *segment, q lucene.Query) *roaring.Bitmap {
	f := searchedField(q)
	if !MayRetire(f) {
		return none
	}
	found, known := s.retired[q]
	if !known {
		found = s.filesNamed(s.retiredMembers(f, q))
		s.retired[q] = found
	}
	if found == nil {
		return none
	}
	return found[seg.place]
}

// searchedField returns the field in which a query looks for certain terms, or nil.
func searchedField(q lucene.Query) *schema.Field {
	switch q := q.(type) {
	case lucene.Term:
		return q.Field
	case lucene.Wildcard:
		return q.Field
	case lucene.TermRange:
		return q.Field
	case *lucene.Join:
		return q.To
	}
	return nil
}

// retiredMembers returns the names of the members that have a retired link which matches a query.
func (s *search) retiredMembers(f *schema.Field, q lucene.Query) map[string]bool {
	names := map[string]bool{}
	add := func(within span, fits func(string) bool) { s.addRetired(names, f, within, fits) }
	addValue := func(value string) {
		exactly := span{value, value + schema.JustAfter}
		add(exactly, exactly.has)
	}
	switch q := q.(type) {
	case lucene.Term:
		addValue(q.Text)
	case lucene.Wildcard:
		add(startingWith(q.Pattern.Prefix()), q.Pattern.Matches)
	case lucene.TermRange:
		add(spanOf(q), spanOf(q).has)
	case *lucene.Join:
		for _, value := range s.joinTerms(q) {
			addValue(value)
		}
	}
	return names
}

// addRetired adds the names of the members with a retired value that lies in a span and fits.
func (s *search) addRetired(names map[string]bool, f *schema.Field, within span, fits func(string) bool) {
	prefix := LinkTerm(f, "")
	isWanted := func(link string) bool {
		value, inField := strings.CutPrefix(link, prefix)
		return inField && fits(value)
	}
	terms := span{prefix + within.from, prefix + within.until}
	for _, seg := range s.segments {
		holding := union{size: seg.Len()}
		for rank, term := range seg.terms(schema.RetiredLinks, terms) {
			if isWanted(term) {
				holding.addTerm(seg.Terms(schema.RetiredLinks.ID), rank)
			}
		}
		for number := range each(seg.live(holding.bitmap())) {
			if !s.goesOn() {
				return
			}
			s.addRetiredIn(names, Ref{seg, number}.Document(), isWanted)
		}
	}
}

// addRetiredIn adds nothing from the links of a map that the caller may not read.
func (s *search) addRetiredIn(names map[string]bool, links schema.Document, isWanted func(string) bool) {
	if !s.mayReadMap(strings.Clone(links.First(schema.LinksOf))) {
		return
	}
	var member schema.Value
	for _, v := range links {
		switch {
		case v.Field != schema.Link:
			member = v
		case member.Field == schema.RetiredMember && !names[member.Text] && isWanted(v.Text):
			names[strings.Clone(member.Text)] = true
		}
	}
}

// filesNamed returns the objects that PIDs and SIDs stand for, or nil if there are no names. It
// leaves out science metadata, whose document has every relation that a map may give it.
func (s *search) filesNamed(names map[string]bool) matches {
	if len(names) == 0 {
		return nil
	}
	found := make(matches, len(s.segments))
	for i := range found {
		found[i] = roaring.New()
	}
	for name := range names {
		if ref, exists := s.Find(name); exists {
			found[ref.segment.place].Add(ref.number)
			continue
		}
		for head := range s.With(schema.Marks, HeadOf+name) {
			found[head.segment.place].Add(head.number)
		}
	}
	for i, seg := range s.segments {
		found[i] = andNot(found[i], seg.docs(schema.FormatType, dataone.FormatMetadata))
	}
	return found
}

// withEarlierFiles returns the metadata to which a replaced map gave a file whose name lies in a
// span and fits. The metadata's own document has those links as RetiredLinks, guarded by their maps.
func (s *search) withEarlierFiles(seg *segment, within span, fits func(string) bool) *roaring.Bitmap {
	prefix := LinkTerm(schema.Documents, "")
	return s.withTerms(seg, schema.RetiredLinks, span{prefix + within.from, prefix + within.until}, func(term string) bool {
		file, resourceMap := schema.Unguard(term[len(prefix):])
		return fits(file) && s.mayReadMap(resourceMap)
	})
}
