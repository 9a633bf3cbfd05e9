package tests

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/node"
)

// flipIn changes one bit of every place in a file where a text stands, and fails if there is none.
func flipIn(t *testing.T, path, text string) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	if !bytes.Contains(data, []byte(text)) {
		t.Fatalf("%s does not hold %q", path, text)
	}
	flipped := []byte(text)
	flipped[len(flipped)-1] ^= 1
	must(t, os.WriteFile(path, bytes.ReplaceAll(data, []byte(text), flipped), 0o600))
}

// flipTables changes one bit near the start of each table of a CN's state, in place.
func flipTables(t *testing.T, cn *peer) (tables []string) {
	t.Helper()
	tables, err := filepath.Glob(filepath.Join(cn.Dir, "state", "db-*", "*.sst"))
	must(t, errors.Join(err, expect(len(tables) > 0, true)))
	for _, table := range tables {
		file, err := os.OpenFile(table, os.O_RDWR, 0)
		must(t, err)
		var b [1]byte
		_, err = file.ReadAt(b[:], 20)
		b[0] ^= 1
		_, unwritten := file.WriteAt(b[:], 20)
		must(t, errors.Join(err, unwritten, file.Close()))
	}
	return tables
}

// mended waits until a CN has put damaged files aside, and the cluster is whole and agrees.
func (f *fed) mended(cn *peer, kept string) {
	f.t.Helper()
	eventually(f.t, cn.Name+" to keep its damaged "+kept, func() error {
		found, err := filepath.Glob(filepath.Join(cn.Dir, "damaged", "*", kept))
		return errors.Join(err, expect(len(found) > 0, true), expect(cn.Exited(), false))
	})
	f.Ready(f.CNs...)
	f.Members(len(f.CNs), 0)
	f.SameState()
}

func diskOf(t *testing.T, cn *peer) string {
	data, err := os.ReadFile(filepath.Join(cn.Dir, "raft", "identity.json"))
	must(t, err)
	_, rest, _ := strings.Cut(string(data), `"disk"`)
	return rest[:16]
}

func TestADamagedLogEntryIsNeitherAppliedNorSentOn(t *testing.T) {
	f := startProcesses(t, options{CNs: 3, MNs: 1})
	victim := f.Leader()
	behind, sound := f.Running(victim)[0], f.Running(victim)[1]
	f.create("a-survey", public)
	behind.Kill()
	f.share("a-survey", allow(dataone.Read, "CN=only-reader"))
	sound.Kill()
	victim.Kill()
	// A start moves the journal into log.db, and without a quorum it applies nothing.
	victim.Start()
	eventually(t, "the CN to answer", func() error { _, err := f.Status(victim); return err })
	victim.Kill()
	flipIn(t, filepath.Join(victim.Dir, "raft", "log.db"), "CN=only-reader")

	victim.Start()
	behind.Start()
	eventually(t, "the CN to say why it is not ready", func() error {
		return contains(fmt.Sprint(f.Client("", victim).Call(ctx, readyz)), "is damaged")
	})
	equal(t, "files were moved without a quorum of others", exists(filepath.Join(victim.Dir, "damaged")), false)
	eventually(t, "the status", func() error { return contains(f.cairn(6, "status"), victim.ID+" answers no client") })
	sound.Start()
	f.mended(victim, "raft/log.db")
	for _, cn := range f.CNs {
		f.ok(f.Token("CN=only-reader"), cn, "GET meta/a-survey")
		f.want("NotAuthorized", "", cn, "GET meta/a-survey")
	}
}

func TestADamagedLeaderAndANewDiskCostNoQuorum(t *testing.T) {
	f := startProcesses(t, options{CNs: 3, Prepare: func(n *peer) { n.Flags = []string{"--snapshot-every", "16"} }})
	victim := f.Leader()
	replaced, sound := f.Running(victim)[0], f.Running(victim)[1]
	l := f.loadOn(sound)
	eventually(t, "the log to be cut", func() error {
		status, err := f.Status(victim)
		return errors.Join(err, expect(status.SnapshotIndex > 100, true))
	})
	l.finish()
	before := diskOf(t, victim)
	f.cairn(0, "backup", "--cn", victim.URL(), "flushed")
	flipped := flipTables(t, victim)
	during := f.loadOn(sound)
	f.Ready(replaced.Wipe().Start())
	eventually(t, "the damage to be met", func() error {
		_ = f.Client(f.Admin, victim).Call(ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup"}) // which reads every table
		if strings.Contains(victim.Log(), "damaged") {
			return nil
		}
		if !slices.ContainsFunc(flipped, exists) { // a compaction has rewritten them from its cache
			t.Log("the damaged tables are gone unread")
			flipped = flipTables(t, victim)
		}
		return errors.New("it has not been")
	})
	f.mended(victim, "state/db-*/*.sst")
	during.finish()
	equal(t, "the damaged CN's identity", diskOf(t, victim), before)
	for _, cn := range f.CNs {
		l.survived(cn)
	}
	has(t, "the status", f.cairn(0, "status"), victim.ID+" has mended damaged files")
	has(t, "the metrics", f.ok("", victim, "GET /metrics").body, "cairn_cn_quarantined 1")
}

func TestALoneCNWithADamagedStateStopsAndBacksNothingUp(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	f.cairn(0, "backup", "good")
	flipTables(t, cn)
	has(t, "the backup", f.cairn(6, "backup", "bad"), "no backup was made")
	equal(t, "it left a file", exists(filepath.Join(f.Dir, "bad")), false)
	for range 2 { // it finds the damage again at its next start
		eventually(t, "the CN to stop", func() error { return expect(cn.Exited(), true) })
		has(t, "its log", cn.Log(), "run `cairn restore`")
		must(t, os.Remove(cn.Dir+".log"))
		cn.Start()
	}
	f.restoreFrom("good")
	f.ok(f.alice, cn, "GET reserve/held")
}

func (f *fed) restoreFrom(backup string) {
	cn := f.CNs[0].Wipe()
	f.cairn(0, "restore", "--data", cn.Dir, "--secret-file", f.SecretFile, backup)
	f.Ready(cn.Start())
}

func TestEachOfACNsFilesIsMended(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 }
	}})
	cn := f.CNs[2]
	remove := func(path string) { must(t, os.RemoveAll(path)) }
	halve := func(path string) {
		info, err := os.Stat(path)
		must(t, errors.Join(err, os.Truncate(path, info.Size()/2)))
	}
	for _, fault := range []struct {
		files string
		harm  func(string)
	}{
		{"raft/log.db", remove},
		{"raft/journal", halve},
		{"raft/identity.json", remove},
		{"raft/snapshot.json", func(path string) { flipIn(t, path, `"Index`) }},
		{"raft", remove},
		{"state/db-*/MANIFEST-*", halve},
		{"state/db-*/*.sst", remove},
	} {
		l := f.loadOn(f.CNs[0], f.CNs[1])
		l.finish()
		must(t, cn.Stop())
		remove(filepath.Join(cn.Dir, "damaged"))
		paths, err := filepath.Glob(filepath.Join(cn.Dir, fault.files))
		must(t, errors.Join(err, expect(len(paths) > 0, true)))
		for _, path := range paths {
			fault.harm(path)
		}
		f.mended(cn.Start(), "state")
		l.survived(cn)
	}
}

func TestAScrubFindsDamageThatNoRequestMeets(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) { c.Cluster.Timing.Scrub = 200 * time.Millisecond }
	}})
	cn := f.Leader()
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	f.cairn(0, "backup", "--cn", cn.URL(), "flushed")
	flipTables(t, cn)
	f.mended(cn, "state")
	must(t, os.Remove(filepath.Join(cn.Dir, "raft", "log.db")))
	f.mended(cn, "raft")
	f.ok(f.alice, cn, "GET reserve/held")
}

func TestALoneCNMendsWhatItCanOfItsLog(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST reserve", "id", "applied-long-ago")
	must(t, cn.Stop())
	flipIn(t, filepath.Join(cn.Dir, "raft", "log.db"), "applied-long-ago")
	f.mended(cn.Start(), "raft/log.db")
	f.ok(f.alice, cn, "GET reserve/applied-long-ago")

	f.ok(f.alice, cn, "POST reserve", "id", "only-in-the-log")
	cn.Kill()
	flipIn(t, filepath.Join(cn.Dir, "raft", "journal"), "only-in-the-log")
	cn.Start()
	eventually(t, "the CN to stop", func() error { return expect(cn.Exited(), true) })
	has(t, "its log", cn.Log(), "`cairn recover` keeps all that precedes the damage")
	has(t, "the recovery", f.cairn(0, "recover", "--data", cn.Dir, "--others-are-gone"), "later writes may be lost")
	f.Ready(cn.Start())
	f.ok(f.alice, cn, "GET reserve/applied-long-ago")
}

func TestStatesThatDifferAreNoticedAndNoneIsWiped(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) { c.CompareEvery = 300 * time.Millisecond }
	}})
	odd := f.CNs[1]
	f.ok(f.alice, odd, "POST reserve", "id", "held")
	f.ok(f.alice, odd, "GET reserve/held") // so that it has applied that entry
	must(t, odd.Stop())
	// Pebble gives what it is told to store a good checksum, as it would after a fault in memory.
	db, err := pebble.Open(filepath.Join(odd.Dir, "state", "db-1"), &pebble.Options{DisableWAL: true, Logger: quietPebble{}})
	must(t, err)
	must(t, errors.Join(db.Delete([]byte("nheld\x00"), pebble.NoSync), db.Flush(), db.Close()))
	odd.Start()
	f.ok(f.alice, f.CNs[0], "POST reserve", "id", "later")
	eventually(t, "the odd CN to stop answering", func() error {
		f.call(f.alice, f.CNs[0], "POST generate", "scheme", "UUID")
		return contains(fmt.Sprint(f.Client("", odd).Call(ctx, readyz)), "its state differs")
	})
	f.comesToSay("no client is answered by "+odd.ID, "status")
	advice := f.cairn(7, "verify")
	has(t, "the advice", advice, "empty none of them yet")
	equal(t, "its state was replaced", exists(filepath.Join(odd.Dir, "state", "db-1")), true)
	f.Ready(odd.Wipe().Start())
	f.Members(3, 0)
	eventually(t, "the alarm to end", func() error {
		status, err := f.Status(f.CNs[0])
		return errors.Join(err, expect(status.Diverged, false))
	})
}

type quietPebble struct{ pebble.Logger }

func (quietPebble) Infof(string, ...any) {}

func TestAnEmptiedFounderJoinsItsOldCluster(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	founder := f.CNs[0]
	for range 2 {
		joiner := f.NewCN()
		joiner.Expect = 0
		joiner.Start()
	}
	f.Members(3, 0)
	f.ok(f.alice, founder, "POST reserve", "id", "held")
	f.cairn(0, "cluster", "revoke", bob)
	founder.Wipe()
	all := f.CNs
	f.CNs = all[:1] // so that --join names only itself
	founder.Start()
	f.CNs = all
	f.Ready(founder)
	f.want("InvalidToken", f.bob, founder, "POST reserve", "id", "held")
	f.Members(3, 0)

	for _, cn := range all {
		cn.Kill()
	}
	f.Ready(founder.Wipe().Start())
	all[1].Start()
	eventually(t, "a founder that heard nobody to stop when it does", func() error { return expect(founder.Exited(), true) })
	has(t, "its log", founder.Log(), "an older cluster has a member cn1")
	all[1].Kill()
	founder.Start()
	eventually(t, "it to stop again, though nobody calls", func() error { return expect(founder.Exited(), true) })
}

func TestAFullDiskIsShownAndStopsAStartWithoutAPanic(t *testing.T) {
	var dir func() string
	f := startProcesses(t, options{CNs: 3, Prepare: func(n *peer) {
		if n.Name == "cn3" {
			dir = onSmallDisk(t, n, "100m")
		}
	}})
	cn := f.CNs[2]
	must(t, os.WriteFile(dir()+"/filler", make([]byte, 45<<20), 0o600))
	f.comesToSay("The disk of cn3 is full", "status")
	has(t, "the metrics", f.ok("", cn, "GET /metrics").body, "cairn_cn_disk_full 1")

	cn.Kill()
	fill := `mount -t tmpfs -o size=1m none "$0" && { head -c 1020k /dev/zero >"$0/filler"; exec "$@"; }`
	cn.Under[slices.Index(cn.Under, "-c")+1] = fill
	equal(t, "it fails", cn.Start().Wait() != nil, true)
	has(t, "its log", cn.Log(), "is full; free some room there")
	equal(t, "it panics", strings.Contains(cn.Log(), "panic"), false)
}
