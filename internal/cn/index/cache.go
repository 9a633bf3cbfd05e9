package index

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	cacheBytes = 96 << 20
	// entryBytes is what an entry takes beside its value.
	entryBytes = 256
)

// cache remembers what was worked out from segments, which never change. Nothing in it may
// point into a segment's file.
type cache struct {
	mu      sync.Mutex
	entries *simplelru.LRU[cacheKey, *cached]
	bytes   int
}

type cacheKey struct {
	segment uint64
	// what is comparable, and its type says what kind of value it has.
	what any
}

type cached struct {
	making sync.Mutex
	value  sized // nil until it is made
	bytes  int
}

type sized interface{ GetSizeInBytes() uint64 }

func newCache() *cache {
	c := &cache{}
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ cacheKey, e *cached) { c.bytes -= e.bytes }) // fails only for a size below one
	return c
}

func (c *cache) entry(key cacheKey) *cached {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, found := c.entries.Get(key)
	if !found {
		e = &cached{}
		c.entries.Add(key, e)
		c.grow(e, entryBytes)
	}
	return e
}

func (c *cache) charge(key cacheKey, e *cached, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if kept, _ := c.entries.Peek(key); kept == e {
		c.grow(e, bytes)
	}
}

func (c *cache) grow(e *cached, bytes int) {
	e.bytes, c.bytes = e.bytes+bytes, c.bytes+bytes
	for c.bytes > cacheBytes {
		c.entries.RemoveOldest()
	}
}

// remember returns what work gives for a segment, doing it once for all who ask. The result is
// shared. A key with texts in it must give their length.
func remember[Key comparable, T sized](s *segment, what Key, keyBytes int, work func() T) T {
	c, key := s.snapshot.index.cache, cacheKey{s.id, what}
	e := c.entry(key)
	e.making.Lock()
	defer e.making.Unlock()
	if e.value != nil {
		return e.value.(T)
	}
	value := work()
	if s.snapshot.err == nil { // or the work was cut short
		e.value = value
		keyBytes += int(value.GetSizeInBytes())
	}
	c.charge(key, e, keyBytes)
	return value
}
