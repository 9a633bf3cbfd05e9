package fsm

import (
	"math"
	"slices"
	"strings"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// resolvable is an object, perhaps trimmed, with its audience worked out.
type resolvable struct {
	*Object
	audience
}

// resolveCache spares resolve the reading and decoding of up to 393,216 objects that were
// lately written or resolved. Objects have few owners, readers and sets of copies between
// them, so an entry names each by a number. It takes 20 MiB, which the collector need not
// scan, and about as much at most for what the numbers stand for. It holds no rules.
type resolveCache struct {
	entries recent[resolveEntry]
	places  *numbering[*resolvable]
	readers *numbering[[]string]
}

type resolveEntry struct {
	// verified is the oldest time that trimming left out.
	verified dataone.Time
	places   uint32
	// readers has a number for each of the first readers, and one for all the rest.
	readers [5]uint32
}

func newResolveCache() *resolveCache {
	return &resolveCache{entries: make(recent[resolveEntry], 1<<16), places: newNumbering[*resolvable](1 << 10), readers: newNumbering[[]string](1 << 14)}
}

// find returns a PID's trimmed object, or nil. Do not change it.
func (c *resolveCache) find(v *View, pid string) *resolvable {
	entry, found := c.entries.find(v, pid)
	if !found {
		return nil
	}
	places, kept := c.places.values.Get(entry.places)
	if !kept {
		return nil
	}
	for _, held := range places.Copies { // after a wipe, each copy's own time matters
		if n := v.registry.node(held.Node); n != nil && n.Wiped > entry.verified {
			return nil
		}
	}
	whole := *places
	whole.Readers = make([]string, 0, len(entry.readers))
	for _, number := range entry.readers {
		if number == 0 {
			break
		}
		some, kept := c.readers.values.Get(number)
		if !kept {
			return nil
		}
		whole.Readers = append(whole.Readers, some...)
	}
	return &whole
}

func (c *resolveCache) add(v *View, o *Object) { c.entries.add(v, o.Meta.Identifier, c.entryFor(v, o)) }

func (c *resolveCache) replace(t *txn, o *Object) {
	passing := o.Waiting() || slices.ContainsFunc(o.Copies, func(c Copy) bool { return c.Pending() })
	if passing || o.Deleted {
		c.entries.forget(t, o.Meta.Identifier)
		return
	}
	c.entries.replace(t, o.Meta.Identifier, c.entryFor(&t.View, o))
}

func (c *resolveCache) entryFor(v *View, o *Object) resolveEntry {
	entry := resolveEntry{verified: math.MaxInt64}
	for _, held := range o.Copies {
		if held.Status == dataone.Completed {
			entry.verified = min(entry.verified, held.Verified)
		}
	}
	entry.places = c.places.number(placesKey(o), func() *resolvable {
		trimmed := trim(o)
		return &resolvable{trimmed, v.audienceOf(trimmed)}
	})
	for i, rest := 0, v.readersOf(o); len(rest) > 0; i++ {
		some := rest[:1]
		if i == len(entry.readers)-1 {
			some = rest
		}
		entry.readers[i] = c.readers.number(key{}.counted(some...), func() []string { return ownCopies(some) })
		rest = rest[len(some):]
	}
	return entry
}

// ownCopies lets go of the longer texts that these may be parts of.
func ownCopies(texts []string) []string {
	copies := make([]string, len(texts))
	for i, text := range texts {
		copies[i] = strings.Clone(text)
	}
	return copies
}

// trim keeps of an object where its copies are.
func trim(o *Object) *Object {
	trimmed := &Object{Preserved: o.Preserved, Dropping: slices.Clone(o.Dropping), Meta: dataone.SystemMetadata{AuthoritativeMemberNode: o.Meta.AuthoritativeMemberNode}}
	for _, c := range o.Copies {
		trimmed.Copies = append(trimmed.Copies, Copy{Node: c.Node, Status: c.Status, Verified: math.MaxInt64, Unchecked: min(c.Unchecked, 1)})
	}
	return trimmed
}

// placesKey differs between two objects if what trim keeps of them does.
func placesKey(o *Object) key {
	k := make(key, 0, 256).flag(o.Preserved).counted(o.Meta.AuthoritativeMemberNode).num(int64(len(o.Copies)))
	for _, c := range o.Copies {
		k = k.counted(c.Node, string(c.Status)).flag(c.Unchecked != 0)
	}
	return k.counted(o.Dropping...)
}

// counted appends strings after their lengths, so that they may hold any byte.
func (k key) counted(texts ...string) key {
	for _, text := range texts {
		k = append(k.num(int64(len(text))), text...)
	}
	return k
}

// numbering gives small numbers to the values in use. No number ever stands for another value.
type numbering[Value any] struct {
	last    atomic.Uint64
	numbers *lru.Cache[string, uint32]
	values  *lru.Cache[uint32, Value]
}

const (
	// unnumbered stands for nothing: it is for a value that is too large, or comes after four billion others.
	unnumbered       = math.MaxUint32
	maxNumberedBytes = 512
)

func newNumbering[Value any](size int) *numbering[Value] {
	return &numbering[Value]{numbers: must(lru.New[string, uint32](size)), values: must(lru.New[uint32, Value](size))}
}

// number returns that of the value with a key, which is never zero.
func (n *numbering[Value]) number(k key, value func() Value) uint32 {
	if len(k) > maxNumberedBytes {
		return unnumbered
	}
	number, known := n.numbers.Get(string(k))
	if !known {
		number = uint32(min(n.last.Add(1), unnumbered))
		n.numbers.Add(string(k), number)
	}
	if _, kept := n.values.Get(number); !kept && number != unnumbered {
		n.values.Add(number, value())
	}
	return number
}
