package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestAnUploadNeverDisplacesAFileThatTheCatalogLacks(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn, older := f.MNs[0], filepath.Join(f.Dir, "older.db")
	f.whileStopped(mn, func() error {
		data, err := os.ReadFile(catalogOf(mn))
		return errors.Join(err, os.WriteFile(older, data, 0o600))
	})
	for pid, harm := range map[string]func() error{
		"lost":  func() error { return os.Remove(catalogOf(mn)) },
		"older": func() error { return os.Rename(older, catalogOf(mn)) },
	} {
		f.create(pid, replicas(0))
		f.whileStopped(mn, harm)
		other := []byte("other bytes")
		is(t, pid, f.Client(f.bob, mn).Create(ctx, testcluster.Metadata(pid, bob, other), bytes.NewReader(other)), dataone.IdentifierNotUnique)
		if filesWith(mn, contentOf(pid)) != 1 || filesWith(mn, other) != 0 {
			t.Fatalf("with the catalog %s, the upload displaced the only copy, or stayed", pid)
		}
		f.comesToServe(f.alice, mn, pid)
	}
}

func TestACatalogIsMadeAnew(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	const objects = 300
	inParallel(t, objects, func(i int) error { return f.tryCreate(f.alice, mn, fmt.Sprint(i), public, replicas(0)) })
	for _, harm := range []func() error{
		func() error { return os.Remove(catalogOf(mn)) },
		func() error { return os.Truncate(catalogOf(mn), 20<<10) },
		func() error { return os.WriteFile(catalogOf(mn), noise(1<<20), 0o600) },
	} {
		logged := len(mn.Log())
		f.whileStopped(mn, harm)
		eventually(t, "the node to account for its files", func() error {
			if counts, _ := getJSON[fsm.HealthCounts](f, f.Admin, "/cluster/replicas"); counts.Lost > 0 {
				t.Fatal("intact files are called lost")
			}
			return contains(mn.Log()[logged:], "CNs agree")
		})
		f.healthy(objects)
		cn.Kill() // so that only the catalog can answer
		inParallel(t, objects, func(i int) error { return f.reads("", mn, fmt.Sprint(i)) })
		f.Ready(cn.Start())
	}
}

func TestIdenticalCreatesOnTwoNodesLeaveNoCopyWithoutItsFile(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	const objects = 300
	inParallel(t, objects, func(i int) error {
		var outcomes [2]error
		var racing sync.WaitGroup
		for j, mn := range f.MNs {
			racing.Go(func() { outcomes[j] = f.tryCreate(f.alice, mn, fmt.Sprint(i), replicas(1)) })
		}
		racing.Wait()
		return expect(outcomes[0] == nil != (outcomes[1] == nil), true)
	})
	f.healthy(objects)
	equal(t, "files", storedFiles(f.MNs[0].Dir)+storedFiles(f.MNs[1].Dir), 2*objects)
}

func TestKillsDuringCreatesAndUpdatesLoseNoRegisteredObject(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	mn := f.MNs[0]
	var tried atomic.Int64
	for range 4 {
		var clients sync.WaitGroup
		goal := tried.Load() + 100
		for range 16 {
			clients.Go(func() {
				first := fmt.Sprint(tried.Add(1))
				err := f.tryCreate(f.alice, mn, first, replicas(1), series("series-"+first))
				for err == nil {
					err = f.tryUpdate(f.alice, "series-"+first, fmt.Sprint(tried.Add(1)), replicas(1), series("series-"+first))
				}
			})
		}
		eventually(t, "the load", func() error { return expect(tried.Load() > goal, true) })
		mn.Kill()
		clients.Wait()
		f.Ready(mn.Start())
	}
	var registered int64
	for i := range tried.Load() {
		if m, err := f.Client(f.alice).SystemMetadata(ctx, fmt.Sprint(i+1)); err == nil {
			registered++
			f.comesToServe(f.alice, mn, m.Identifier)
			f.ok(f.alice, f.CNs[0], "GET resolve/"+m.SeriesID)
		}
	}
	f.healthy(registered)
}

func TestANodeOnTheWrongDiskWaitsForTheRightOne(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	mn, right, wrong := f.MNs[0], filepath.Join(f.Dir, "right"), filepath.Join(f.Dir, "wrong")
	f.create("sole", replicas(0))
	f.create("shared", replicas(1))
	f.healthy(2)
	f.whileStopped(mn, func() error { return os.Rename(mn.Dir, right) })
	has(t, "an upload", fmt.Sprint(f.tryCreate(f.alice, mn, "astray", replicas(0))), "start it on that disk")
	f.isLost("sole")
	f.comesToServe(f.alice, mn, "shared") // refilled meanwhile
	f.comesToSay("wiped or its disk was swapped", "nodes")
	f.cairn(0, "nodes", "drain", mn.ID)
	f.holders("shared", "mn1 mn2")
	eventually(t, "retirement to be refused", func() error { return contains(f.cairn(2, "nodes", "retire", mn.ID), "lost objects were last on") })

	f.whileStopped(mn, func() error { return errors.Join(os.Rename(mn.Dir, wrong), os.Rename(right, mn.Dir)) })
	f.comesToServe(f.alice, mn, "sole")
	has(t, "retirement", f.cairn(2, "nodes", "retire", mn.ID), mn.ID)
	f.cairn(0, "nodes", "approve", mn.ID)
	f.create("home", replicas(0))
	f.healthy(3)

	f.whileStopped(mn, func() error { return errors.Join(os.Rename(mn.Dir, right), os.Rename(wrong, mn.Dir)) })
	has(t, "an upload when the mount fails again", fmt.Sprint(f.tryCreate(f.alice, mn, "astray")), "start it on that disk")
}

func TestWhatCannotBeLookedAtIsUncheckedAndHoldsUpNothingElse(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Settings: quickToNotice})
	mn := f.MNs[0]
	f.create("doc", replicas(0))
	f.create("other", replicas(0))
	loop := func(path string) error { return errors.Join(os.RemoveAll(path), os.Symlink(path, path)) } // fails as a bad inode does
	f.whileStopped(mn, func() error {
		return errors.Join(loop(filepath.Join(mn.Dir, "objects", "00")), loop(filepath.Join(mn.Dir, "trash")), os.Remove(filepath.Join(mn.Dir, "store.json")))
	})
	f.healthy(2)
	f.whileStopped(mn, func() error { return loop(blobPath(mn, "doc")) })
	f.counts(fsm.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unreachable: 1, Unchecked: 1})
	must(t, loop(filepath.Join(mn.Dir, "objects")))
	f.comesToSay("storage has failed", "nodes")
}

func TestAnAdministratorAcceptsThatADiskIsGone(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.create("gone", replicas(0))
	f.create("found", replicas(0))
	f.Ready(mn.Wipe().Start())
	f.counts(fsm.HealthCounts{Objects: 2, Lost: 2})
	equal(t, "an upload", f.call(f.alice, mn, "POST object", upload("new")...).status, 503)
	f.cairn(0, "nodes", "approve", mn.ID)
	f.create("new", replicas(0))
	// Whoever has a lost object's bytes can bring them, though not take its identifier.
	is(t, "the same bytes again", f.tryCreate(f.alice, mn, "found"), dataone.IdentifierNotUnique)
	f.counts(fsm.HealthCounts{Objects: 3, Healthy: 2, Lost: 1})
}

func TestADirectoryFromAnOlderCopyIsNoticed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn, older := f.CNs[0], f.MNs[0], filepath.Join(f.Dir, "older")
	f.create("deleted", public, replicas(0))
	f.create("stays", public, replicas(0))
	f.whileStopped(mn, func() error { return copyDir(older, mn.Dir) })
	f.create("newer", replicas(0))
	f.ok(f.Admin, cn, "DELETE object/deleted")
	eventually(t, "the deletion", func() error { return expect(exists(blobPath(mn, "deleted")), false) })
	must(t, mn.Stop())
	must(t, copyDir(mn.Dir, older))

	cn.Kill()
	mn.Start()
	eventually(t, "the node to listen", func() error { return f.Client("", mn).Ping(ctx) })
	equal(t, "the deleted object while no CN answers", f.call("", mn, "GET object/deleted").status, 503)
	before := catchUps(mn)
	f.Ready(cn.Start(), mn)
	f.counts(fsm.HealthCounts{Objects: 2, Healthy: 1, Lost: 1})
	equal(t, "files of the deleted object", filesWith(mn, contentOf("deleted")), 0)
	has(t, "the nodes", f.cairn(0, "nodes"), "rolled back")
	f.catchesUp(mn, before)
	cn.Kill()
	must(t, f.reads("", mn, "stays"))
}

func TestATwinIsTurnedAway(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.create("doc", replicas(0))
	for _, cloned := range []bool{false, true} {
		twin := f.NewMN()
		twin.ID = mn.ID
		must(t, writeFile(twin.TokenFile(), f.NodeToken(mn.ID)))
		if cloned { // even to its URL
			f.whileStopped(mn, func() error { return copyDir(twin.Dir, mn.Dir) })
			twin.Flags = []string{"--url", mn.URL()}
		}
		twin.Start()
		eventually(t, "the twin to stop", func() error {
			if f.tryCreate(f.alice, twin, "astray") == nil {
				t.Fatal("the twin took an upload")
			}
			return expect(twin.Exited(), true)
		})
		has(t, "its log", twin.Log(), "is running already at "+mn.URL())
		has(t, "the nodes", f.cairn(0, "nodes"), "a twin")
		must(t, f.reads(f.alice, mn, "doc"))
	}
	f.whileStopped(mn, func() error { // a move is no twin
		mn.Address = f.NewAddress()
		return nil
	})
	f.create("moved", replicas(0))
	f.healthy(2)
}

func TestALateAbandonedAttemptDoesNotSpoilTheRetry(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	asNode, key := f.NodeToken(mn.ID), []string{"Idempotency-Key:", "the client's"}
	run := f.ok("", mn, "GET monitor/ping").header.Get(mnproto.RunHeader)
	sent := parse[meta](t, reply{body: xmlOf(describe("doc"))})
	f.ok(asNode, cn, "POST "+mnproto.PathCompare, "body", jsonOf(t, []mnproto.Holding{{PID: "doc", Abandon: "late"}}))
	f.want("InvalidRequest", asNode, cn, "POST "+mnproto.PathCreate,
		append(key, mnproto.CallerHeader+":", f.alice, "body", jsonOf(t, mnproto.Creation{Meta: *sent, Attempt: "late", Run: run}))...)
	for range 2 { // and it still takes effect once
		f.ok(f.alice, mn, "POST object", append(upload("doc"), key...)...)
	}
	must(t, f.reads(f.alice, mn, "doc"))
}

func TestFilesThatNobodyKnowsAreSetAside(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.whileStopped(mn, func() error { return writeFile(blobPath(mn, "found at the start"), "one") })
	f.kept(mn, ":unknown")
	must(t, writeFile(blobPath(mn, "doc"), "two"))
	f.create("doc")
	f.Configure(map[string]string{"trash-retention": "1ms"})
	f.kept(mn, ":unknown", "doc:unknown")
	f.comesToSay("2 files are set aside", "nodes")
	f.ok(f.Admin, f.CNs[0], "DELETE object/doc")
	eventually(t, "the deletion", func() error { return expect(filesWith(mn, contentOf("doc")), 0) })
	equal(t, "what is set aside", filesWith(mn, []byte("one"))+filesWith(mn, []byte("two")), 2)
}

func TestAStoreThatChangesUnderARunningNodeIsNoticed(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: quickToNotice})
	mn, away := f.MNs[0], filepath.Join(f.Dir, "away")
	f.create("doc", replicas(0))
	must(t, os.Rename(mn.Dir, away)) // as if unmounted
	equal(t, "a read", f.call(f.alice, mn, "GET object/doc").status, 503)
	f.counts(fsm.HealthCounts{Objects: 1, UnderReplicated: 1, Unreachable: 1})
	must(t, os.Rename(away, mn.Dir))
	f.healthy(1)

	label := filepath.Join(mn.Dir, "store.json")
	older, err := os.ReadFile(label)
	must(t, err)
	f.create("newer", replicas(0))
	rises := func(by int64) {
		eventually(t, "the counter to rise", func() error {
			now, err := os.ReadFile(label)
			return errors.Join(err, expect(counterOf(t, now) >= counterOf(t, older)+by, true))
		})
	}
	rises(1)
	f.create("newest", replicas(0))
	rises(2) // by when the CNs have heard of the first
	must(t, errors.Join(os.Remove(blobPath(mn, "newer")), os.WriteFile(label, older, 0o600)))
	f.comesToSay("rolled back", "nodes")
	f.isLost("newer")
}

func counterOf(t *testing.T, label []byte) int64 {
	var parsed struct{ Counter int64 }
	must(t, json.Unmarshal(label, &parsed))
	return parsed.Counter
}
