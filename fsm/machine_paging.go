package fsm

import (
	"context"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// The protocol pages by position and wants a total, among the rows that the
// caller may see. Counting them for each page would make a full listing
// quadratic. So rows are grouped in buckets of consecutive numbers, and each
// node remembers how many rows of a bucket matched a query, for as long as the
// bucket stays unchanged. A page then reads only the buckets it lies in.
const bucketRows = 1024

// bucket sums up its rows. The times are bounds, and only ever widen.
type bucket struct {
	Version  int64        `cbor:"1,keyasint"`
	Earliest dataone.Time `cbor:"2,keyasint"`
	Latest   dataone.Time `cbor:"3,keyasint"`
	Counted  bool         `cbor:"4,keyasint,omitempty"` // all its rows are in kindCounts or eventCounts
}

func bucketKey(rows table, number int64) key {
	return buckets.key().tag(byte(rows)).num(number / bucketRows)
}

// touchBucket records a change to a row that bears this time.
func (t *txn) touchBucket(rows table, number int64, at dataone.Time) *bucket {
	k := bucketKey(rows, number)
	b := t.buckets[string(k)]
	if b == nil {
		stored, found := get[bucket](&t.View, k)
		b = &stored
		if !found {
			b.Earliest, b.Latest, b.Counted = at, at, rows == listing || t.countsEvents()
		}
		t.buckets[string(k)] = b
	}
	b.Version, b.Earliest, b.Latest = b.Version+1, min(b.Earliest, at), max(b.Latest, at)
	return b
}

func (t *txn) saveBuckets() {
	for k, b := range t.buckets { // distinct keys, so order plays no part
		t.set(key(k), encode(b))
	}
}

// Page selects entries by time, From inclusive and To exclusive, then by position.
type Page struct {
	From, To     dataone.Time
	Start, Count int
}

func (p Page) covers(earliest, latest dataone.Time) bool {
	return (p.From == 0 || latest >= p.From) && (p.To == 0 || earliest < p.To)
}

// tally is how many rows of one version of a bucket matched.
type tally struct {
	version int64
	matches int
}

// pageCache holds the tallies of recent queries. They are shared: replace, never change.
type pageCache = lru.Cache[string, map[int64]tally]

func newPageCache() *pageCache { return must(lru.New[string, map[int64]tally](64)) }

// paginate returns one page of the rows that match, and their total. The query
// text must hold all that match depends on, beside the row. Count is the quick
// way to the matches in a counted bucket that lies wholly within the page's times, or else -1.
func paginate[Row any](ctx context.Context, v *View, rows table, query key, page Page, match func(*Row) bool, count func(bucket int64) int) (found []Row, total int, err error) {
	cacheKey := string(query.tag(byte(rows)).num(int64(page.From)).num(int64(page.To)))
	known, _ := v.pages.Get(cacheKey)
	learnt := make(map[int64]tally, len(known))
	for k, value := range v.scan(buckets.key().tag(byte(rows)), nil) {
		number, b := k.number(), decode[bucket](v, value)
		if !page.covers(b.Earliest, b.Latest) {
			continue
		}
		t := known[number]
		if ctx.Err() != nil { // keep the tallies, so that the next try gets further
			learnt[number] = t
			continue
		}
		if t.version != b.Version && b.Counted && page.covers(b.Earliest, b.Earliest) && page.covers(b.Latest, b.Latest) {
			if matches := count(number); matches >= 0 {
				t = tally{b.Version, matches}
			}
		}
		if inPage := len(found) < page.Count && total+t.matches > page.Start; inPage || t.version != b.Version {
			t = tally{version: b.Version}
			for k, value := range v.scan(rows.key(), key{}.num(number*bucketRows)) {
				if k.number()/bucketRows != number {
					break
				}
				if row := decode[Row](v, value); match(&row) {
					t.matches++
					if total+t.matches > page.Start && len(found) < page.Count {
						found = append(found, row)
					}
				}
			}
		}
		learnt[number], total = t, total+t.matches
	}
	if v.err == nil {
		v.pages.Add(cacheKey, learnt)
	}
	return found, total, ctx.Err()
}

// cut is paginate for rows that are already at hand.
func cut[Row any](all []Row, page Page) []Row {
	start := min(page.Start, len(all))
	return all[start:min(start+page.Count, len(all))]
}
