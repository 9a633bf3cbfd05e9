package member

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// namesAtOnce is how many of the catalog's names are held in memory, at 8 bytes each.
const namesAtOnce = 1 << 20

var objectName = regexp.MustCompile(`^[0-9a-f]{64}$`)

// lockName locks a slot by its file's name, since a stray's PID is not known.
func (m *Member) lockName(ctx context.Context, name string) (unlock func(), err error) {
	release, err := m.locks.Lock(ctx, name)
	return func() {
		if touched := m.touched.Load(); touched != nil {
			touched.Store(name, true)
		}
		release()
	}, err
}

// settleStrays finds the files that the catalog does not know. Those whose PIDs the CNs
// can name are settled, and the others are set aside.
func (m *Member) settleStrays(ctx context.Context) error {
	defer m.touched.Store(nil)
	shards := blob.Shards()
	passes := min(1+m.catalog.count(objectsBucket)/namesAtOnce, len(shards))
	for some := range slices.Chunk(shards, len(shards)/passes) {
		m.touched.Store(new(sync.Map)) // what changes from here on may be missing from known
		known := m.knownNames(some[0], some[len(some)-1])
		if len(some) == len(shards) {
			some = []string{""}
		}
		if err := m.settleStraysIn(ctx, some, known); err != nil {
			return err
		}
	}
	return nil
}

// shortName is enough of a name to tell it from the others on one node.
func shortName(name string) uint64 {
	short, _ := strconv.ParseUint(name[:16], 16, 64) // it is hexadecimal
	return short
}

func (m *Member) knownNames(firstShard, lastShard string) (known []uint64) {
	for pid := range m.catalog.pids(attemptsBucket, draftsBucket, marksBucket, objectsBucket) {
		if name := blob.NameOf(pid); name[:2] >= firstShard && name[:2] <= lastShard {
			known = append(known, shortName(name))
		}
	}
	slices.Sort(known)
	return known
}

func (m *Member) settleStraysIn(ctx context.Context, prefixes []string, known []uint64) error {
	var strays []string
	for _, prefix := range prefixes {
		for file, err := range m.Blobs.List(ctx, blob.Objects, prefix) {
			if err != nil { // strays are safe where they are, and the rest must still be accounted for
				m.complaints.Do(func() { m.Log.Error("cannot list some of the objects' files", "error", err) })
				continue
			}
			if !objectName.MatchString(file.Name) || m.wasTouched(file.Name) {
				continue
			}
			if _, found := slices.BinarySearch(known, shortName(file.Name)); !found {
				strays = append(strays, file.Name)
			}
			if len(strays) == mnproto.MaxNames {
				if err := m.settleNames(ctx, strays); err != nil {
					return err
				}
				strays = nil
			}
		}
	}
	return m.settleNames(ctx, strays)
}

func (m *Member) wasTouched(name string) bool {
	_, touched := m.touched.Load().Load(name)
	return touched
}

func (m *Member) settleNames(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return nil
	}
	pids, err := m.identify(ctx, mnproto.Names{Names: names, All: true})
	if err != nil {
		return err
	}
	if _, err := m.settleAll(ctx, slices.Values(pids)); err != nil {
		return err
	}
	for _, name := range names {
		if err := m.setStrayAside(ctx, name); err != nil {
			return err
		}
	}
	for _, pid := range pids { // they are not met again, so need take no memory
		m.touched.Load().Delete(blob.NameOf(pid))
	}
	return nil
}

func (m *Member) setStrayAside(ctx context.Context, name string) error {
	unlock, err := m.locks.Lock(ctx, name)
	if err != nil {
		return err
	}
	defer unlock()
	if m.wasTouched(name) {
		return nil
	}
	file, err := m.Blobs.Stat(ctx, blob.Path{Area: blob.Objects, Name: name})
	if err == nil {
		_, err = m.bin.Put(ctx, file, mnproto.TrashEntry{Reason: mnproto.Unknown})
	}
	if !errors.Is(err, blob.ErrNotFound) {
		m.complaints.Do(func() {
			m.Log.Warn("setting aside a file that neither the catalog nor the CNs know; see `cairn trash list`", "file", name, "error", err)
		})
	}
	return ctx.Err() // one that cannot be moved is safe where it is
}
