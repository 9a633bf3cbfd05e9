package index

import (
	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// The Marks that searches rely on.
const (
	// Object marks the documents that callers may find.
	Object = "object"
	// ResourceMap marks those of them that may guard a Relation's values.
	ResourceMap = "map"
	// HeadOf and a SID mark the object that stands for a series in resource maps.
	HeadOf = "head of "
)

// Sight is what one caller may find.
type Sight struct {
	// It may read the objects with one of Keys in their Audience, or all if Everything is set.
	Keys       []string
	Everything bool
	// HeldBy, if set, narrows the search to one node's objects.
	HeldBy string
}

// readable includes deleted documents.
func (s *search) readable(seg *segment) *roaring.Bitmap {
	if s.readables[seg.place] == nil {
		s.readables[seg.place] = s.findReadable(seg)
	}
	return s.readables[seg.place]
}

func (s *search) findReadable(seg *segment) *roaring.Bitmap {
	if s.Everything {
		return seg.docs(schema.Marks, Object)
	}
	if len(s.Keys) == 1 {
		return seg.docs(schema.Audience, s.Keys[0])
	}
	type readableWith string
	return remember(seg, readableWith(s.joinedKeys), len(s.joinedKeys), func() *roaring.Bitmap {
		all := roaring.New()
		for _, key := range s.Keys {
			all.Or(seg.docs(schema.Audience, key))
		}
		all.CloneCopyOnWriteContainers()
		return all
	})
}

func (s *search) countReadable() (count int) {
	for _, seg := range s.segments {
		count += seg.countLive(s.readable(seg))
	}
	return count
}

// visible narrows documents to those that the caller may find. Every hit and count comes through here.
func (s *search) visible(seg *segment, docs *roaring.Bitmap) *roaring.Bitmap {
	if docs.IsEmpty() {
		return none
	}
	docs = seg.live(and(docs, s.readable(seg)))
	if s.HeldBy != "" {
		return and(docs, seg.docs(schema.HeldBy, s.HeldBy))
	}
	return docs
}

// singleMaps is how many maps are looked up one by one, before all are listed.
const singleMaps = 2000

// mayReadMap reports whether the caller may see what a resource map says.
func (s *search) mayReadMap(pid string) bool {
	may, known := s.maps[pid]
	if known || s.allMaps {
		return may
	}
	if len(s.maps) == singleMaps {
		s.listMaps()
		return s.maps[pid]
	}
	ref, found := s.Find(pid)
	may = found && s.readable(ref.segment).Contains(ref.number)
	s.maps[pid] = may
	return may
}

func (s *search) listMaps() {
	for _, seg := range s.segments {
		for doc := range each(seg.live(and(seg.docs(schema.Marks, ResourceMap), s.readable(seg)))) {
			s.maps[seg.Name(doc)] = true
		}
	}
	s.allMaps = true
}

// shown returns a term or value as the caller sees it, if it may.
func (s *search) shown(f *schema.Field, stored string) (text string, may bool) {
	if !f.Is(schema.Relation) {
		return stored, true
	}
	text, resourceMap := schema.Unguard(stored)
	return text, resourceMap == "" || s.mayReadMap(resourceMap)
}

// RelatedTerm is the term of schema.Related for a field that a map gives a value, or that the
// object gives itself if the map is "".
func RelatedTerm(f *schema.Field, resourceMap string) string { return f.Name + " " + resourceMap }

// withoutHidden keeps each value that the caller may see, once.
func (s *search) withoutHidden(doc schema.Document) schema.Document {
	kept := doc[:0]
	var seen map[schema.Value]bool
	for _, v := range doc {
		if !v.Field.Is(schema.Relation) {
			kept = append(kept, v)
			continue
		}
		var may bool
		if v.Text, may = s.shown(v.Field, v.Text); !may || seen[v] {
			continue
		}
		if seen == nil {
			seen = map[schema.Value]bool{}
		}
		kept, seen[v] = append(kept, v), true
	}
	return kept
}
