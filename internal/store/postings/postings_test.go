package postings

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"
	bleve "github.com/blevesearch/bleve_index_api"
	scorch "github.com/blevesearch/scorch_segment_api/v2"
	"pgregory.net/rapid"
)

const (
	placed Field = iota + 1
	plain
	numbered
)

// content is a document as it is given, and as it should come back.
type content struct {
	Stored    string
	Positions map[string][]int
	Plain     []string
	Numbers   []int64
}

// add gives a builder a document that follows from a number.
func add(b *Builder, name string, n int) (bleve.Document, content) {
	c := content{Stored: fmt.Sprint(slices.Repeat([]int{n}, n%4)), Positions: map[string][]int{}}
	ticket := b.Begin(name, []byte(c.Stored))
	for i := range []int{0, 1, 5, 300}[n%4] {
		term := fmt.Sprint("w", (n+i*i)%3)
		b.AddAt(placed, term, uint32(i*n))
		c.Positions[term] = append(c.Positions[term], i*n)
	}
	for _, term := range []string{"", "common", "common", fmt.Sprint("rare", n)}[n%3:] {
		b.Add(plain, term)
		c.Plain = slices.Compact(append(c.Plain, term))
	}
	for i := range n % 3 {
		b.AddNumber(numbered, int64(-i*n))
		c.Numbers = slices.Insert(c.Numbers, 0, int64(-i*n))
	}
	return ticket, c
}

func contents(t *rapid.T, s *Segment) map[string]content {
	all := make([]content, s.Len())
	for doc := range all {
		data, err := s.Stored(uint32(doc))
		if err != nil {
			t.Fatal(err)
		}
		all[doc] = content{Stored: string(data), Positions: map[string][]int{}, Numbers: s.Numbers(numbered).Of(uint32(doc))}
	}
	for _, f := range []Field{placed, plain} {
		terms := s.Terms(f)
		for rank := range terms.Len() {
			if found, exact := terms.Seek(terms.At(rank)); found != rank || !exact || terms.Docs(rank).IsEmpty() {
				t.Fatalf("%q is out of order, or has no document", terms.At(rank))
			}
			cursor := terms.Cursor(rank)
			for _, doc := range terms.Docs(rank).ToArray() {
				if f == placed {
					all[doc].Positions[terms.At(rank)] = cursor.AppendPositions(nil, doc)
				} else {
					all[doc].Plain = append(all[doc].Plain, terms.At(rank))
				}
			}
		}
	}
	byName := map[string]content{}
	for doc, c := range all {
		byName[s.Name(uint32(doc))] = c
	}
	return byName
}

func TestDocumentsComeBackFromAnyBatchesAndMerges(t *testing.T) {
	defer func(usual int) { spillFrom = usual }(spillFrom)
	spillFrom = 100
	path := filepath.Join(t.TempDir(), "merged")
	rapid.Check(t, func(t *rapid.T) {
		must := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		want := map[string]content{}
		var segments []scorch.Segment
		var drops []*roaring.Bitmap
		for batch := range rapid.IntRange(1, 3).Draw(t, "batches") {
			b, tickets := new(Builder), map[string]bleve.Document{}
			for range rapid.SampledFrom([]int{1, 3, 200}).Draw(t, "documents") {
				name := fmt.Sprint(rapid.IntRange(0, 999).Draw(t, "name"), "-", batch)
				tickets[name], want[name] = add(b, name, rapid.IntRange(0, 999).Draw(t, "content"))
			}
			s, _, err := Format{}.New(slices.Collect(maps.Values(tickets)))
			must(err)
			gone := rapid.SliceOf(rapid.SampledFrom(slices.Sorted(maps.Keys(tickets)))).Draw(t, "dropped")
			numbers, err := s.DocNumbers(gone)
			must(err)
			maps.DeleteFunc(want, func(name string, _ content) bool { return slices.Contains(gone, name) })
			segments, drops = append(segments, s), append(drops, numbers)
		}
		_, _, err := Format{}.Merge(segments, drops, path, nil, nil)
		must(err)
		must(Check(path))
		merged, err := Format{}.Open(path)
		must(err)
		if got := fmt.Sprint(contents(t, Of(merged))); got != fmt.Sprint(want) {
			t.Fatalf("got  %.2000s\nwant %.2000s", got, fmt.Sprint(want))
		}
		must(merged.Close())

		must(os.Truncate(path, int64(merged.Size()-1)))
		if Check(path) == nil {
			t.Fatal("a cut file passes")
		}
	})
}
