package index

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"time"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// maxTime is how long a search may work, before its answer is sent.
var maxTime = 10 * time.Second

var errTooSlow = dataone.InvalidRequest.Errorf("the search took more than %s and was stopped; narrow it, or use fewer wildcards and facets", maxTime)

// search is the state of answering one request.
type search struct {
	*Snapshot
	Sight
	request    *solr.Request
	joinedKeys string
	readables  matches
	// maps says which resource maps the caller may read, and has all of those if allMaps is set.
	maps    map[string]bool
	allMaps bool

	joins  map[*lucene.Join][]string
	rarity map[lucene.Term]float32
	// retired has the objects that each query matches by retired links.
	retired map[lucene.Query]matches
	// These count what the caller may read, and the metadata that it may find.
	objects, datasets func() int
	scoreRoom         []float32

	// What the request has used of its limits.
	joined, buckets, listed int
}

// matches has some documents of each segment.
type matches []*roaring.Bitmap

func (m matches) count() (total int) {
	for _, docs := range m {
		total += int(docs.GetCardinality())
	}
	return total
}

// Search answers a request. The result is valid for as long as the snapshot.
func (snapshot *Snapshot) Search(request *solr.Request, sight Sight) (*solr.Result, error) {
	whole := snapshot.ctx
	timed, cancel := context.WithTimeoutCause(whole, maxTime, errTooSlow)
	defer cancel()
	snapshot.ctx = timed
	defer func() { snapshot.ctx = whole }()

	s := &search{Snapshot: snapshot, Sight: sight, request: request, joinedKeys: strings.Join(sight.Keys, "\x00"), readables: make(matches, len(snapshot.segments)),
		maps: map[string]bool{}, joins: map[*lucene.Join][]string{}, rarity: map[lucene.Term]float32{}}
	s.retired = map[lucene.Query]matches{}
	s.objects = sync.OnceValue(s.countReadable)
	s.datasets = sync.OnceValue(func() int { return s.find(lucene.Term{Field: schema.FormatType, Text: dataone.FormatMetadata}).count() })
	defer s.borrowScoreRoom()()
	found := s.find(request.Query)
	for _, filter := range request.Filters {
		found = s.narrow(found, filter)
	}
	result := &solr.Result{Load: s.load}
	if request.Grouping == nil {
		result.Hits, result.Next = s.page(found, request.Sort, request.Page, request.Cursor)
	} else {
		result.Found, result.Groupings = found.count(), s.groupings(found)
	}
	if request.Facets != nil {
		s.facets(found, result)
	}
	for _, f := range request.Stats {
		result.Stats = append(result.Stats, s.summary(found, f.Indexed()))
	}
	return result, s.err
}

// find returns the matches that the caller may find.
func (s *search) find(q lucene.Query) matches {
	found := make(matches, len(s.segments))
	for i, seg := range s.segments {
		found[i] = s.visible(seg, s.match(seg, q, nil))
	}
	return found
}

func (s *search) narrow(found matches, q lucene.Query) matches {
	kept := make(matches, len(found))
	for i, docs := range found {
		kept[i] = s.match(s.segments[i], q, docs)
	}
	return kept
}

func (s *search) load(hit solr.Hit) (schema.Document, error) {
	if err := cmp.Or(s.err, s.ctx.Err(), s.index.Damage()); err != nil {
		return nil, err
	}
	doc := s.withoutHidden(Ref{s.segments[hit.Segment], hit.Number}.Document())
	return doc, s.err
}
