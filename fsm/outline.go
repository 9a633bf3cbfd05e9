package fsm

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// outlineOf keeps of an object what resolve looks at: who may read it, and where
// its copies are. Without names and times, the objects of one data package, or of
// one lab, have the same outline. It also returns the oldest time left out.
func outlineOf(o *Object) (outline *Object, verified dataone.Time) {
	verified = math.MaxInt64
	outline = &Object{Preserved: o.Preserved, Copies: make([]Copy, len(o.Copies)), Meta: dataone.SystemMetadata{
		RightsHolder: o.Meta.RightsHolder, AccessPolicy: o.Meta.AccessPolicy, AuthoritativeMemberNode: o.Meta.AuthoritativeMemberNode}}
	for i, c := range o.Copies {
		if outline.Copies[i] = (Copy{Node: c.Node, Status: c.Status, Verified: math.MaxInt64}); c.Status == dataone.Completed {
			verified = min(verified, c.Verified)
		}
	}
	return outline, verified
}

// outlineCache spares resolve the reading and decoding of up to 393,216 objects
// that were lately written or resolved. It takes 16 MiB, which the collector
// need not scan, and less than that for the outlines. It holds no rules.
type outlineCache struct {
	outlines *lru.Cache[fingerprint, *Object]
	sets     [1 << 16]outlineSet
}

const (
	maxOutlines     = 4096
	maxOutlineBytes = 1 << 10
)

// A fingerprint is half of a SHA-256.
type fingerprint [16]byte

func fingerprintOf(data []byte) fingerprint {
	sum := sha256.Sum256(data)
	return fingerprint(sum[:])
}

// outlineSet holds a few of the PIDs that hash to it, newest first, as they are
// after the log entry changed. Only views that reflect that entry may use it.
type outlineSet struct {
	mu      sync.Mutex
	changed uint64
	entries [6]outlined
}

type outlined struct {
	pid, outline fingerprint
	verified     dataone.Time
}

func newOutlineCache() *outlineCache {
	return &outlineCache{outlines: must(lru.New[fingerprint, *Object](maxOutlines))}
}

// lock returns a PID's set, and the place that the PID has or would take there.
func (c *outlineCache) lock(pid fingerprint) (set *outlineSet, place int) {
	set = &c.sets[binary.BigEndian.Uint16(pid[:])]
	set.mu.Lock()
	for place < len(set.entries)-1 && set.entries[place].pid != pid {
		place++
	}
	return set, place
}

// find returns the outline of a PID's object, or nil. Do not change it.
func (c *outlineCache) find(v *View, pid string) *Object {
	name := fingerprintOf([]byte(pid))
	set, place := c.lock(name)
	entry, current := set.entries[place], set.changed <= v.Index()
	set.mu.Unlock()
	if !current || entry.pid != name {
		return nil
	}
	outline, kept := c.outlines.Get(entry.outline)
	if !kept {
		return nil
	}
	for _, held := range outline.Copies { // after a wipe, each copy's own time matters
		if n := v.registry.node(held.Node); n != nil && n.Wiped > entry.verified {
			return nil
		}
	}
	return outline
}

// keep notes an object as a view has it. Whoever changes one must, with changed
// set, before the change is visible.
func (c *outlineCache) keep(v *View, o *Object, changed bool) {
	outline, verified := outlineOf(o)
	entry := outlined{pid: fingerprintOf([]byte(o.Meta.Identifier)), verified: verified}
	if encoded := encode(outline); !o.Deleted && len(encoded) <= maxOutlineBytes {
		entry.outline = fingerprintOf(encoded)
		if _, kept := c.outlines.Get(entry.outline); !kept {
			c.outlines.Add(entry.outline, outline)
		}
	}
	set, place := c.lock(entry.pid)
	defer set.mu.Unlock()
	if changed {
		set.changed = v.Index()
	}
	if set.changed <= v.Index() {
		copy(set.entries[1:], set.entries[:place])
		set.entries[0] = entry
	}
}
