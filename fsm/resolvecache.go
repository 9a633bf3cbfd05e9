package fsm

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// trim keeps of an object what resolve looks at: who may read it, and where its
// copies are. Without names and times, the objects of one data package, or of one
// lab, are then the same. It also returns the oldest time left out.
func trim(o *Object) (trimmed *Object, verified dataone.Time) {
	verified = math.MaxInt64
	trimmed = &Object{Preserved: o.Preserved, Dropping: o.Dropping, Copies: make([]Copy, len(o.Copies)), Meta: dataone.SystemMetadata{
		RightsHolder: o.Meta.RightsHolder, AccessPolicy: o.Meta.AccessPolicy, AuthoritativeMemberNode: o.Meta.AuthoritativeMemberNode}}
	for i, c := range o.Copies {
		trimmed.Copies[i] = Copy{Node: c.Node, Status: c.Status, Verified: math.MaxInt64, Unchecked: min(c.Unchecked, 1)}
		if c.Status == dataone.Completed {
			verified = min(verified, c.Verified)
		}
	}
	return trimmed, verified
}

// resolvable is an object, perhaps trimmed, with its audience worked out.
type resolvable struct {
	*Object
	audience
}

// resolveCache spares resolve the reading and decoding of up to 393,216 objects
// that were lately written or resolved. It takes 16 MiB, which the collector
// need not scan, and less than that for the trimmed records. It holds no rules.
type resolveCache struct {
	records *lru.Cache[fingerprint, *resolvable]
	sets    [1 << 16]resolveSet
}

const (
	maxResolveRecords     = 4096
	maxResolveRecordBytes = 1 << 10
)

// A fingerprint is half of a SHA-256.
type fingerprint [16]byte

func fingerprintOf(data []byte) fingerprint {
	sum := sha256.Sum256(data)
	return fingerprint(sum[:])
}

// resolveSet holds a few of the PIDs that hash to it, newest first, as they are
// after the log entry changed. Only views that reflect that entry may use it.
type resolveSet struct {
	mu      sync.Mutex
	changed uint64
	entries [6]resolveEntry
}

type resolveEntry struct {
	pid, record fingerprint
	verified    dataone.Time
}

func newResolveCache() *resolveCache {
	return &resolveCache{records: must(lru.New[fingerprint, *resolvable](maxResolveRecords))}
}

// lock returns a PID's set, and the place that the PID has or would take there.
func (c *resolveCache) lock(pid fingerprint) (set *resolveSet, place int) {
	set = &c.sets[binary.BigEndian.Uint16(pid[:])]
	set.mu.Lock()
	for place < len(set.entries)-1 && set.entries[place].pid != pid {
		place++
	}
	return set, place
}

// find returns a PID's trimmed object, or nil. Do not change it.
func (c *resolveCache) find(v *View, pid string) *resolvable {
	name := fingerprintOf([]byte(pid))
	set, place := c.lock(name)
	entry, current := set.entries[place], set.changed <= v.Index()
	set.mu.Unlock()
	if !current || entry.pid != name {
		return nil
	}
	record, kept := c.records.Get(entry.record)
	if !kept {
		return nil
	}
	for _, held := range record.Copies { // after a wipe, each copy's own time matters
		if n := v.registry.node(held.Node); n != nil && n.Wiped > entry.verified {
			return nil
		}
	}
	return record
}

// keep notes an object as a view has it. Whoever changes one must, with changed
// set, before the change is visible.
func (c *resolveCache) keep(v *View, o *Object, changed bool) {
	trimmed, verified := trim(o)
	entry := resolveEntry{pid: fingerprintOf([]byte(o.Meta.Identifier)), verified: verified}
	passing := changed && slices.ContainsFunc(o.Copies, func(c Copy) bool { return c.Pending() })
	if !o.Deleted && !passing {
		entry.record = c.keepRecord(v, trimmed)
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

// keepRecord returns no record's fingerprint if this one is too large.
func (c *resolveCache) keepRecord(v *View, trimmed *Object) (name fingerprint) {
	encoded := encode(trimmed)
	if len(encoded) > maxResolveRecordBytes {
		return name
	}
	name = fingerprintOf(encoded)
	if _, kept := c.records.Get(name); !kept {
		c.records.Add(name, &resolvable{trimmed, v.audienceOf(trimmed)})
	}
	return name
}
