package kv

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"
)

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func acceptAll(Reader) error { return nil }

func open(t *testing.T) *Engine {
	e, err := Open(vfs.NewMem(), "/data", hclog.NewNullLogger(), acceptAll)
	must(t, err)
	t.Cleanup(func() { must(t, e.Close()) })
	return e
}

func put(t *testing.T, e *Engine, key string) {
	b := e.NewBatch()
	must(t, errors.Join(b.Set([]byte(key), []byte("of "+key)), b.Commit(1)))
}

func holds(t *testing.T, r Reader, key string) bool {
	value, release, err := r.Get([]byte(key))
	must(t, err)
	if release == nil {
		return false
	}
	if string(value) != "of "+key {
		t.Errorf("%s holds %q", key, value)
	}
	must(t, release.Close())
	return true
}

func TestNothingIsOverlookedWhileAFilterLoads(t *testing.T) {
	e := open(t)
	put(t, e, "n-compacted")
	must(t, errors.Join(e.Flush(), e.current.Compact(t.Context(), []byte{0}, []byte{0xff}, false)))
	put(t, e, "n-recent")
	f := e.current.filters.start(Filter{[]byte("n"), 8 << 10})
	stored := e.Snapshot()
	defer stored.Close()
	put(t, e, "n-meanwhile")
	check := func(when string) {
		b := e.NewBatch()
		for key, want := range map[string]bool{"n-compacted": true, "n-recent": true, "n-meanwhile": true, "n-compact": false, "n-compacted2": false} {
			if holds(t, b, key) != want {
				t.Errorf("%s loading, the presence of %s is not %v", when, key, want)
			}
		}
		must(t, b.Commit(0))
	}
	check("before")
	f.load(stored)
	if !f.complete.Load() {
		t.Error("the filter did not load")
	}
	check("after")
}

func TestASnapshotOutlivesTheDataThatAnImportReplaces(t *testing.T) {
	source, target := open(t), open(t)
	put(t, source, "theirs")
	put(t, target, "ours")
	before := target.Snapshot()
	export, _, err := source.Export(acceptAll)
	must(t, err)
	in, err := target.Import(export)
	must(t, errors.Join(err, export.Close()))
	must(t, in.Install(func() {}))

	after := target.Snapshot()
	defer after.Close()
	if !holds(t, before, "ours") || holds(t, before, "theirs") || !holds(t, after, "theirs") || holds(t, after, "ours") {
		t.Error("the two states are mixed")
	}
	before.Close()
	if left, _ := target.fs.List("/data"); len(left) != 1 {
		t.Error("the replaced data is still there:", left)
	}
}
