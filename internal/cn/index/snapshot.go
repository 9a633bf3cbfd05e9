package index

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/blevesearch/bleve/v2/index/scorch"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// Snapshot is the index at one moment, for one goroutine.
//
// After an error, or once its context ends, reads come back empty, and Read reports that instead
// of whatever was concluded.
type Snapshot struct {
	index    *Index
	segments []*segment
	ctx      context.Context
	steps    int
	err      error
}

func (x *Index) newest() *scorch.IndexSnapshot {
	reader, _ := x.segments.Reader() // scorch's never fails
	return reader.(*scorch.IndexSnapshot)
}

// Publish lets searches see all that was applied. It also frees what merging has replaced.
func (x *Index) Publish() { x.publish(x.newest()) }

func (x *Index) publish(next *scorch.IndexSnapshot) {
	x.mu.Lock()
	previous := x.published
	x.published = next
	x.mu.Unlock()
	if previous != nil {
		_ = previous.Close() // it only unmaps files
	}
}

// Read calls use with all that was applied. It is for the index's writer.
func (x *Index) Read(ctx context.Context, use func(*Snapshot) error) error {
	return x.read(ctx, x.newest(), use)
}

// ReadPublished calls use with what was last published.
func (x *Index) ReadPublished(ctx context.Context, use func(*Snapshot) error) error {
	x.mu.Lock()
	published := x.published
	if published == nil {
		x.mu.Unlock()
		return dataone.Unavailable("the search index has just been closed")
	}
	published.AddRef()
	x.readers.Add(1)
	x.mu.Unlock()
	defer x.readers.Done()
	return x.read(ctx, published, use)
}

func (x *Index) read(ctx context.Context, from *scorch.IndexSnapshot, use func(*Snapshot) error) (err error) {
	defer func() { _ = from.Close() }()
	s := &Snapshot{index: x, ctx: ctx}
	defer catchPanic(&err, s.damageIfChanged)()
	all := make([]segment, len(from.Segments()))
	s.segments = make([]*segment, len(all))
	for i, part := range from.Segments() {
		s.segments[i], all[i] = &all[i], segment{snapshot: s, place: uint32(i), id: part.Id(), Segment: postings.Of(part.Segment()), deleted: part.Deleted()}
		all[i].path = postings.PathOf(part.Segment())
	}
	if err = use(s); s.err != nil {
		return s.err
	}
	return err
}

// Err returns the error that Read will.
func (s *Snapshot) Err() error { return s.err }

func (s *Snapshot) stop(err error) {
	if s.err == nil {
		s.err = err
	}
}

// goesOn is asked at each small step of work.
func (s *Snapshot) goesOn() bool {
	if s.steps++; s.steps%64 == 0 && s.ctx.Err() != nil {
		s.stop(context.Cause(s.ctx))
	}
	return s.err == nil
}

// Ref is a document in a snapshot.
type Ref struct {
	segment *segment
	number  uint32
}

// Name returns what the document was put under.
func (r Ref) Name() string { return strings.Clone(r.segment.Name(r.number)) }

// Number returns its first value of a field of numbers, or zero.
func (r Ref) Number(f *schema.Field) int64 {
	for _, number := range r.segment.Numbers(f.ID).Of(r.number) {
		return number
	}
	return 0
}

// Document returns its values, except those of Unreturned fields.
func (r Ref) Document() (doc schema.Document) {
	data, err := r.segment.Stored(r.number)
	if err == nil {
		doc, err = decode(data)
	}
	if err != nil {
		r.segment.snapshot.stop(r.segment.snapshot.index.noteDamage(err))
	}
	return doc
}

// Find returns the document with a name.
func (s *Snapshot) Find(name string) (Ref, bool) {
	for found := range s.With(schema.ID, name) {
		return found, true
	}
	return Ref{}, false
}

// With yields the documents that have a term.
func (s *Snapshot) With(f *schema.Field, term string) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for _, seg := range slices.Backward(s.segments) { // what is asked for is mostly new
			for number := range each(seg.docs(f, term)) {
				if !seg.isDeleted(number) && !yield(Ref{seg, number}) {
					return
				}
			}
		}
	}
}

// Count returns how many documents have a term.
func (s *Snapshot) Count(f *schema.Field, term string) (count int) {
	for _, seg := range s.segments {
		count += seg.countLive(seg.docs(f, term))
	}
	return count
}

// Terms yields a field's terms that have a prefix. Some may come twice, or be of deleted documents.
func (s *Snapshot) Terms(f *schema.Field, prefix string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, seg := range s.segments {
			for _, term := range seg.terms(f, startingWith(prefix)) {
				if !yield(strings.Clone(term)) {
					return
				}
			}
		}
	}
}

// Numbers yields each value of a field of numbers, with its document.
func (s *Snapshot) Numbers(f *schema.Field) iter.Seq2[int64, Ref] {
	return func(yield func(int64, Ref) bool) {
		for _, seg := range s.segments {
			for doc := range each(seg.live(seg.everything())) {
				for _, number := range seg.Numbers(f.ID).Of(doc) {
					if !yield(number, Ref{seg, doc}) {
						return
					}
				}
			}
		}
	}
}

// none is shared, like most bitmaps here: only one just made may be changed.
var none = roaring.New()

func each(docs *roaring.Bitmap) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		if docs.IsEmpty() {
			return
		}
		block := make([]uint32, min(docs.GetCardinality(), 512))
		for all := docs.ManyIterator(); ; {
			n := all.NextMany(block)
			for _, doc := range block[:n] {
				if !yield(doc) {
					return
				}
			}
			if n < len(block) {
				return
			}
		}
	}
}

func and(a, b *roaring.Bitmap) *roaring.Bitmap {
	if a.IsEmpty() || b.IsEmpty() {
		return none
	}
	return roaring.And(a, b)
}

func andNot(a, b *roaring.Bitmap) *roaring.Bitmap {
	if a.IsEmpty() || b.IsEmpty() {
		return a
	}
	return roaring.AndNot(a, b)
}
