package copies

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
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAnUploadNeverDisplacesAFileThatTheCatalogLacks(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn, older := f.MNs[0], filepath.Join(f.Dir, "older.db")
	f.WhileStopped(mn, func() error {
		data, err := os.ReadFile(catalogOf(mn))
		return errors.Join(err, os.WriteFile(older, data, 0o600))
	})
	for pid, harm := range map[string]func() error{
		"lost":  func() error { return os.Remove(catalogOf(mn)) },
		"older": func() error { return os.Rename(older, catalogOf(mn)) },
	} {
		f.Create(pid, Replicas(0))
		f.WhileStopped(mn, harm)
		other := []byte("other bytes")
		Is(t, pid, f.Client(f.Bob, mn).Create(Ctx, testcluster.Metadata(pid, Bob, other), bytes.NewReader(other)), dataone.IdentifierNotUnique)
		if FilesWith(mn, ContentOf(pid)) != 1 || FilesWith(mn, other) != 0 {
			t.Fatalf("with the catalog %s, the upload displaced the only copy, or stayed", pid)
		}
		f.ComesToServe(f.Alice, mn, pid)
	}
}

func TestACatalogIsMadeAnew(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	const objects = 300
	InParallel(t, objects, func(i int) error { return f.TryCreate(f.Alice, mn, fmt.Sprint(i), Public, Replicas(0)) })
	for _, harm := range []func() error{
		func() error { return os.Remove(catalogOf(mn)) },
		func() error { return os.Truncate(catalogOf(mn), 20<<10) },
		func() error { return os.WriteFile(catalogOf(mn), Noise(1<<20), 0o600) },
	} {
		logged := len(mn.Log())
		f.WhileStopped(mn, harm)
		Eventually(t, "the node to account for its files", func() error {
			if counts, _ := GetJSON[api.HealthCounts](f, f.Admin, "/cluster/replicas"); counts.Lost > 0 {
				t.Fatal("intact files are called lost")
			}
			return Contains(mn.Log()[logged:], "CNs agree")
		})
		f.Healthy(objects)
		cn.Kill() // so that only the catalog can answer
		InParallel(t, objects, func(i int) error { return f.Reads("", mn, fmt.Sprint(i)) })
		f.Ready(cn.Start())
	}
}

func TestIdenticalCreatesOnTwoNodesLeaveNoCopyWithoutItsFile(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	const objects = 300
	InParallel(t, objects, func(i int) error {
		var outcomes [2]error
		var racing sync.WaitGroup
		for j, mn := range f.MNs {
			racing.Go(func() { outcomes[j] = f.TryCreate(f.Alice, mn, fmt.Sprint(i), Replicas(1)) })
		}
		racing.Wait()
		return Expect(outcomes[0] == nil != (outcomes[1] == nil), true)
	})
	f.Healthy(objects)
	Equal(t, "files", StoredFiles(f.MNs[0].Dir)+StoredFiles(f.MNs[1].Dir), 2*objects)
}

func TestKillsDuringCreatesAndUpdatesLoseNoRegisteredObject(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	mn := f.MNs[0]
	var tried atomic.Int64
	for range 4 {
		var clients sync.WaitGroup
		goal := tried.Load() + 100
		for range 16 {
			clients.Go(func() {
				first := fmt.Sprint(tried.Add(1))
				err := f.TryCreate(f.Alice, mn, first, Replicas(1), Series("series-"+first))
				for err == nil {
					err = f.TryUpdate(f.Alice, "series-"+first, fmt.Sprint(tried.Add(1)), Replicas(1), Series("series-"+first))
				}
			})
		}
		Eventually(t, "the load", func() error { return Expect(tried.Load() > goal, true) })
		mn.Kill()
		clients.Wait()
		f.Ready(mn.Start())
	}
	var registered int64
	for i := range tried.Load() {
		if m, err := f.Client(f.Alice).SystemMetadata(Ctx, fmt.Sprint(i+1)); err == nil {
			registered++
			f.ComesToServe(f.Alice, mn, m.Identifier)
			f.Ok(f.Alice, f.CNs[0], "GET resolve/"+m.SeriesID)
		}
	}
	f.Healthy(registered)
}

func TestANodeOnTheWrongDiskWaitsForTheRightOne(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	mn, right, wrong := f.MNs[0], filepath.Join(f.Dir, "right"), filepath.Join(f.Dir, "wrong")
	f.Create("sole", Replicas(0))
	f.Create("shared", Replicas(1))
	f.Healthy(2)
	f.WhileStopped(mn, func() error { return os.Rename(mn.Dir, right) })
	Has(t, "an upload", fmt.Sprint(f.TryCreate(f.Alice, mn, "astray", Replicas(0))), "start it on that disk")
	isLost(f, "sole")
	f.ComesToServe(f.Alice, mn, "shared") // refilled meanwhile
	f.ComesToSay("wiped or its disk was swapped", "nodes")
	f.Cairn(0, "nodes", "drain", mn.ID)
	f.Holders("shared", "mn1 mn2")
	Eventually(t, "retirement to be refused", func() error { return Contains(f.Cairn(2, "nodes", "retire", mn.ID), "lost objects were last on") })

	f.WhileStopped(mn, func() error { return errors.Join(os.Rename(mn.Dir, wrong), os.Rename(right, mn.Dir)) })
	f.ComesToServe(f.Alice, mn, "sole")
	Has(t, "retirement", f.Cairn(2, "nodes", "retire", mn.ID), mn.ID)
	f.Cairn(0, "nodes", "approve", mn.ID)
	f.Create("home", Replicas(0))
	f.Healthy(3)

	f.WhileStopped(mn, func() error { return errors.Join(os.Rename(mn.Dir, right), os.Rename(wrong, mn.Dir)) })
	Has(t, "an upload when the mount fails again", fmt.Sprint(f.TryCreate(f.Alice, mn, "astray")), "start it on that disk")
}

func TestWhatCannotBeLookedAtIsUncheckedAndHoldsUpNothingElse(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Settings: QuickToNotice})
	mn := f.MNs[0]
	f.Create("doc", Replicas(0))
	f.Create("other", Replicas(0))
	loop := func(path string) error { return errors.Join(os.RemoveAll(path), os.Symlink(path, path)) } // fails as a bad inode does
	f.WhileStopped(mn, func() error {
		return errors.Join(loop(filepath.Join(mn.Dir, "objects", "00")), loop(filepath.Join(mn.Dir, "trash")), os.Remove(filepath.Join(mn.Dir, "store.json")))
	})
	f.Healthy(2)
	f.WhileStopped(mn, func() error { return loop(BlobPath(mn, "doc")) })
	f.Counts(api.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unreachable: 1, Unchecked: 1})
	Must(t, loop(filepath.Join(mn.Dir, "objects")))
	f.ComesToSay("storage has failed", "nodes")
}

func TestAnAdministratorAcceptsThatADiskIsGone(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Create("gone", Replicas(0))
	f.Create("found", Replicas(0))
	f.Ready(mn.Wipe().Start())
	f.Counts(api.HealthCounts{Objects: 2, Lost: 2})
	Equal(t, "an upload", f.Call(f.Alice, mn, "POST object", Upload("new")...).Status, 503)
	f.Cairn(0, "nodes", "approve", mn.ID)
	f.Create("new", Replicas(0))
	// Whoever has a lost object's bytes can bring them, though not take its identifier.
	Is(t, "the same bytes again", f.TryCreate(f.Alice, mn, "found"), dataone.IdentifierNotUnique)
	f.Counts(api.HealthCounts{Objects: 3, Healthy: 2, Lost: 1})
}

func TestADirectoryFromAnOlderCopyIsNoticed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn, older := f.CNs[0], f.MNs[0], filepath.Join(f.Dir, "older")
	f.Create("deleted", Public, Replicas(0))
	f.Create("stays", Public, Replicas(0))
	f.WhileStopped(mn, func() error { return copyDir(older, mn.Dir) })
	f.Create("newer", Replicas(0))
	f.Ok(f.Admin, cn, "DELETE object/deleted")
	Eventually(t, "the deletion", func() error { return Expect(Exists(BlobPath(mn, "deleted")), false) })
	Must(t, mn.Stop())
	Must(t, copyDir(mn.Dir, older))

	cn.Kill()
	mn.Start()
	Eventually(t, "the node to listen", func() error { return f.Client("", mn).Ping(Ctx) })
	Equal(t, "the deleted object while no CN answers", f.Call("", mn, "GET object/deleted").Status, 503)
	before := CatchUps(mn)
	f.Ready(cn.Start(), mn)
	f.Counts(api.HealthCounts{Objects: 2, Healthy: 1, Lost: 1})
	Equal(t, "files of the deleted object", FilesWith(mn, ContentOf("deleted")), 0)
	Has(t, "the nodes", f.Cairn(0, "nodes"), "rolled back")
	f.CatchesUp(mn, before)
	cn.Kill()
	Must(t, f.Reads("", mn, "stays"))
}

func TestATwinIsTurnedAway(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Create("doc", Replicas(0))
	for _, cloned := range []bool{false, true} {
		twin := f.NewMN()
		twin.ID = mn.ID
		Must(t, WriteFile(twin.TokenFile(), f.NodeToken(mn.ID)))
		if cloned { // even to its URL
			f.WhileStopped(mn, func() error { return copyDir(twin.Dir, mn.Dir) })
			twin.Flags = []string{"--url", mn.URL()}
		}
		twin.Start()
		Eventually(t, "the twin to stop", func() error {
			if f.TryCreate(f.Alice, twin, "astray") == nil {
				t.Fatal("the twin took an upload")
			}
			return Expect(twin.Exited(), true)
		})
		Has(t, "its log", twin.Log(), "is running already at "+mn.URL())
		Has(t, "the nodes", f.Cairn(0, "nodes"), "a twin")
		Must(t, f.Reads(f.Alice, mn, "doc"))
	}
	f.WhileStopped(mn, func() error { // a move is no twin
		mn.Address = f.NewAddress()
		return nil
	})
	f.Create("moved", Replicas(0))
	f.Healthy(2)
}

func TestALateAbandonedAttemptDoesNotSpoilTheRetry(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	asNode, key := f.NodeToken(mn.ID), []string{"Idempotency-Key:", "the client's"}
	run := f.Ok("", mn, "GET monitor/ping").Header.Get(mnproto.RunHeader)
	sent := Parse[Meta](t, Reply{Body: XMLOf(Describe("doc"))})
	f.Ok(asNode, cn, "POST "+mnproto.PathCompare, "body", JSONOf(t, []mnproto.Holding{{PID: "doc", Abandon: "late"}}))
	f.Want("InvalidRequest", asNode, cn, "POST "+mnproto.PathCreate,
		append(key, mnproto.CallerHeader+":", f.Alice, "body", JSONOf(t, mnproto.Creation{Meta: *sent, Attempt: "late", Run: run}))...)
	for range 2 { // and it still takes effect once
		f.Ok(f.Alice, mn, "POST object", append(Upload("doc"), key...)...)
	}
	Must(t, f.Reads(f.Alice, mn, "doc"))
}

func TestFilesThatNobodyKnowsAreSetAside(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.WhileStopped(mn, func() error { return WriteFile(BlobPath(mn, "found at the start"), "one") })
	f.Kept(mn, ":unknown")
	Must(t, WriteFile(BlobPath(mn, "doc"), "two"))
	f.Create("doc")
	f.Configure(map[string]string{"trash-retention": "1ms"})
	f.Kept(mn, ":unknown", "doc:unknown")
	f.ComesToSay("2 files are set aside", "nodes")
	f.Ok(f.Admin, f.CNs[0], "DELETE object/doc")
	Eventually(t, "the deletion", func() error { return Expect(FilesWith(mn, ContentOf("doc")), 0) })
	Equal(t, "what is set aside", FilesWith(mn, []byte("one"))+FilesWith(mn, []byte("two")), 2)
}

func TestAStoreThatChangesUnderARunningNodeIsNoticed(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: QuickToNotice})
	mn, away := f.MNs[0], filepath.Join(f.Dir, "away")
	f.Create("doc", Replicas(0))
	Must(t, os.Rename(mn.Dir, away)) // as if unmounted
	Equal(t, "a read", f.Call(f.Alice, mn, "GET object/doc").Status, 503)
	f.Counts(api.HealthCounts{Objects: 1, UnderReplicated: 1, Unreachable: 1})
	Must(t, os.Rename(away, mn.Dir))
	f.Healthy(1)

	label := filepath.Join(mn.Dir, "store.json")
	older, err := os.ReadFile(label)
	Must(t, err)
	f.Create("newer", Replicas(0))
	rises := func(by int64) {
		Eventually(t, "the counter to rise", func() error {
			now, err := os.ReadFile(label)
			return errors.Join(err, Expect(counterOf(t, now) >= counterOf(t, older)+by, true))
		})
	}
	rises(1)
	f.Create("newest", Replicas(0))
	rises(2) // by when the CNs have heard of the first
	Must(t, errors.Join(os.Remove(BlobPath(mn, "newer")), os.WriteFile(label, older, 0o600)))
	f.ComesToSay("rolled back", "nodes")
	isLost(f, "newer")
}

func counterOf(t *testing.T, label []byte) int64 {
	var parsed struct{ Counter int64 }
	Must(t, json.Unmarshal(label, &parsed))
	return parsed.Counter
}
