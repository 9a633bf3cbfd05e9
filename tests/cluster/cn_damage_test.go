package cluster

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

// flipIn changes one bit of every place in a file where a text stands, and fails if there is none.
func flipIn(t *testing.T, path, text string) {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	if !bytes.Contains(data, []byte(text)) {
		t.Fatalf("%s does not hold %q", path, text)
	}
	flipped := []byte(text)
	flipped[len(flipped)-1] ^= 1
	Must(t, os.WriteFile(path, bytes.ReplaceAll(data, []byte(text), flipped), 0o600))
}

// flipTables changes one bit near the start of each table of a CN's state, in place.
func flipTables(t *testing.T, cn *Node) (tables []string) {
	t.Helper()
	tables, err := filepath.Glob(filepath.Join(cn.Dir, "state", "db-*", "*.sst"))
	Must(t, errors.Join(err, Expect(len(tables) > 0, true)))
	for _, table := range tables {
		file, err := os.OpenFile(table, os.O_RDWR, 0)
		Must(t, err)
		var b [1]byte
		_, err = file.ReadAt(b[:], 20)
		b[0] ^= 1
		_, unwritten := file.WriteAt(b[:], 20)
		Must(t, errors.Join(err, unwritten, file.Close()))
	}
	return tables
}

// mended waits until a CN has put damaged files aside, and the cluster is whole and agrees.
func mended(f *Fed, cn *Node, kept string) {
	f.T.Helper()
	Eventually(f.T, cn.Name+" to keep its damaged "+kept, func() error {
		found, err := filepath.Glob(filepath.Join(cn.Dir, "damaged", "*", kept))
		return errors.Join(err, Expect(len(found) > 0, true), Expect(cn.Exited(), false))
	})
	f.Ready(f.CNs...)
	f.Members(len(f.CNs), 0)
	f.SameState()
}

func diskOf(t *testing.T, cn *Node) string {
	data, err := os.ReadFile(filepath.Join(cn.Dir, "raft", "identity.json"))
	Must(t, err)
	_, rest, _ := strings.Cut(string(data), `"disk"`)
	return rest[:16]
}

func TestADamagedLogEntryIsNeitherAppliedNorSentOn(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3, MNs: 1})
	victim := f.Leader()
	behind, sound := f.Running(victim)[0], f.Running(victim)[1]
	f.Create("a-survey", Public)
	behind.Kill()
	f.Share("a-survey", Allow(dataone.Read, "CN=only-reader"))
	sound.Kill()
	victim.Kill()
	// A start moves the journal into log.db, and without a quorum it applies nothing.
	victim.Start()
	Eventually(t, "the CN to answer", func() error { _, err := f.Status(victim); return err })
	victim.Kill()
	flipIn(t, filepath.Join(victim.Dir, "raft", "log.db"), "CN=only-reader")

	victim.Start()
	behind.Start()
	Eventually(t, "the CN to say why it is not ready", func() error {
		return Contains(fmt.Sprint(f.Client("", victim).Call(Ctx, readyz)), "is damaged")
	})
	Equal(t, "files were moved without a quorum of others", Exists(filepath.Join(victim.Dir, "damaged")), false)
	Eventually(t, "the status", func() error { return Contains(f.Cairn(6, "status"), victim.ID+" answers no client") })
	sound.Start()
	mended(f, victim, "raft/log.db")
	for _, cn := range f.CNs {
		f.Ok(f.Token("CN=only-reader"), cn, "GET meta/a-survey")
		f.Want("NotAuthorized", "", cn, "GET meta/a-survey")
	}
}

func TestADamagedLeaderAndANewDiskCostNoQuorum(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3, Prepare: func(n *Node) { n.Flags = []string{"--snapshot-every", "16"} }})
	victim := f.Leader()
	replaced, sound := f.Running(victim)[0], f.Running(victim)[1]
	l := f.LoadOn(sound)
	Eventually(t, "the log to be cut", func() error {
		status, err := f.Status(victim)
		return errors.Join(err, Expect(status.SnapshotIndex > 100, true))
	})
	l.Finish()
	before := diskOf(t, victim)
	f.Cairn(0, "backup", "--cn", victim.URL(), "flushed")
	flipped := flipTables(t, victim)
	during := f.LoadOn(sound)
	f.Ready(replaced.Wipe().Start())
	Eventually(t, "the damage to be met", func() error {
		_ = f.Client(f.Admin, victim).Call(Ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup"}) // which reads every table
		if strings.Contains(victim.Log(), "damaged") {
			return nil
		}
		if !slices.ContainsFunc(flipped, Exists) { // a compaction has rewritten them from its cache
			t.Log("the damaged tables are gone unread")
			flipped = flipTables(t, victim)
		}
		return errors.New("it has not been")
	})
	mended(f, victim, "state/db-*/*.sst")
	during.Finish()
	Equal(t, "the damaged CN's identity", diskOf(t, victim), before)
	for _, cn := range f.CNs {
		l.Survived(cn)
	}
	Has(t, "the status", f.Cairn(0, "status"), victim.ID+" has mended damaged files")
	Has(t, "the metrics", f.Ok("", victim, "GET /metrics").Body, "cairn_cn_quarantined 1")
}

func TestALoneCNWithADamagedStateStopsAndBacksNothingUp(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	f.Cairn(0, "backup", "good")
	flipTables(t, cn)
	Has(t, "the backup", f.Cairn(6, "backup", "bad"), "no backup was made")
	Equal(t, "it left a file", Exists(filepath.Join(f.Dir, "bad")), false)
	for range 2 { // it finds the damage again at its next start
		Eventually(t, "the CN to stop", func() error { return Expect(cn.Exited(), true) })
		Has(t, "its log", cn.Log(), "run `cairn restore`")
		Must(t, os.Remove(cn.Dir+".log"))
		cn.Start()
	}
	restoreFrom(f, "good")
	f.Ok(f.Alice, cn, "GET reserve/held")
}

func restoreFrom(f *Fed, backup string) {
	cn := f.CNs[0].Wipe()
	f.Cairn(0, "restore", "--data", cn.Dir, "--secret-file", f.SecretFile, backup)
	f.Ready(cn.Start())
}

func TestEachOfACNsFilesIsMended(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 }
	}})
	cn := f.CNs[2]
	remove := func(path string) { Must(t, os.RemoveAll(path)) }
	halve := func(path string) {
		info, err := os.Stat(path)
		Must(t, errors.Join(err, os.Truncate(path, info.Size()/2)))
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
		l := f.LoadOn(f.CNs[0], f.CNs[1])
		l.Finish()
		Must(t, cn.Stop())
		remove(filepath.Join(cn.Dir, "damaged"))
		paths, err := filepath.Glob(filepath.Join(cn.Dir, fault.files))
		Must(t, errors.Join(err, Expect(len(paths) > 0, true)))
		for _, path := range paths {
			fault.harm(path)
		}
		mended(f, cn.Start(), "state")
		l.Survived(cn)
	}
}

func TestAScrubFindsDamageThatNoRequestMeets(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: scrubbingOften})
	cn := f.Leader()
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	f.Cairn(0, "backup", "--cn", cn.URL(), "flushed")
	flipTables(t, cn)
	mended(f, cn, "state")
	Must(t, os.Remove(filepath.Join(cn.Dir, "raft", "log.db")))
	mended(f, cn, "raft")
	f.Ok(f.Alice, cn, "GET reserve/held")
}

func TestALoneCNMendsWhatItCanOfItsLog(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST reserve", "id", "applied-long-ago")
	Must(t, cn.Stop())
	flipIn(t, filepath.Join(cn.Dir, "raft", "log.db"), "applied-long-ago")
	mended(f, cn.Start(), "raft/log.db")
	f.Ok(f.Alice, cn, "GET reserve/applied-long-ago")

	f.Ok(f.Alice, cn, "POST reserve", "id", "only-in-the-log")
	cn.Kill()
	flipIn(t, filepath.Join(cn.Dir, "raft", "journal"), "only-in-the-log")
	cn.Start()
	Eventually(t, "the CN to stop", func() error { return Expect(cn.Exited(), true) })
	Has(t, "its log", cn.Log(), "`cairn recover` keeps all that precedes the damage")
	Has(t, "the recovery", f.Cairn(0, "recover", "--data", cn.Dir, "--others-are-gone"), "later writes may be lost")
	f.Ready(cn.Start())
	f.Ok(f.Alice, cn, "GET reserve/applied-long-ago")
}

func TestStatesThatDifferAreNoticedAndNoneIsWiped(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) { c.CompareEvery = 300 * time.Millisecond }
	}})
	odd := f.CNs[1]
	f.Ok(f.Alice, odd, "POST reserve", "id", "held")
	f.Ok(f.Alice, odd, "GET reserve/held") // so that it has applied that entry
	Must(t, odd.Stop())
	// Pebble gives what it is told to store a good checksum, as it would after a fault in memory.
	db, err := pebble.Open(filepath.Join(odd.Dir, "state", "db-1"), &pebble.Options{DisableWAL: true, Logger: quietPebble{}})
	Must(t, err)
	Must(t, errors.Join(db.Delete([]byte("nheld\x00"), pebble.NoSync), db.Flush(), db.Close()))
	odd.Start()
	f.Ok(f.Alice, f.CNs[0], "POST reserve", "id", "later")
	Eventually(t, "the odd CN to stop answering", func() error {
		f.Call(f.Alice, f.CNs[0], "POST generate", "scheme", "UUID")
		return Contains(fmt.Sprint(f.Client("", odd).Call(Ctx, readyz)), "its state differs")
	})
	f.ComesToSay("no client is answered by "+odd.ID, "status")
	advice := f.Cairn(7, "verify")
	Has(t, "the advice", advice, "empty none of them yet")
	Equal(t, "its state was replaced", Exists(filepath.Join(odd.Dir, "state", "db-1")), true)
	f.Ready(odd.Wipe().Start())
	f.Members(3, 0)
	Eventually(t, "the alarm to end", func() error {
		status, err := f.Status(f.CNs[0])
		return errors.Join(err, Expect(status.Diverged, false))
	})
}

type quietPebble struct{ pebble.Logger }

func (quietPebble) Infof(string, ...any) {}

func TestAnEmptiedFounderJoinsItsOldCluster(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	founder := f.CNs[0]
	founder.Env = append(founder.Env, "CAIRN_LISTEN_FOR=0s") // which means the default
	for range 2 {
		joiner := f.NewCN()
		joiner.Expect = 0
		joiner.Start()
	}
	f.Members(3, 0)
	f.Ok(f.Alice, founder, "POST reserve", "id", "held")
	f.Cairn(0, "cluster", "revoke", Bob)
	founder.Wipe()
	all := f.CNs
	f.CNs = all[:1] // so that --join names only itself
	founder.Start()
	f.CNs = all
	f.Ready(founder)
	f.Want("InvalidToken", f.Bob, founder, "POST reserve", "id", "held")
	f.Members(3, 0)

	for _, cn := range all {
		cn.Kill()
	}
	f.Ready(founder.Wipe().Start())
	all[1].Start()
	Eventually(t, "a founder that heard nobody to stop when it does", func() error { return Expect(founder.Exited(), true) })
	Has(t, "its log", founder.Log(), "an older cluster has a member cn1")
	all[1].Kill()
	founder.Start()
	Eventually(t, "it to stop again, though nobody calls", func() error { return Expect(founder.Exited(), true) })
}

func TestAFullDiskIsShownAndStopsAStartWithoutAPanic(t *testing.T) {
	var dir func() string
	f := StartProcesses(t, Options{CNs: 3, Prepare: func(n *Node) {
		if n.Name == "cn3" {
			dir = OnSmallDisk(t, n, "100m")
		}
	}})
	cn := f.CNs[2]
	Must(t, os.WriteFile(dir()+"/filler", make([]byte, 45<<20), 0o600))
	f.ComesToSay("The disk of cn3 is full", "status")
	Has(t, "the metrics", f.Ok("", cn, "GET /metrics").Body, "cairn_cn_disk_full 1")

	cn.Kill()
	fill := `mount -t tmpfs -o size=1m none "$0" && { head -c 1020k /dev/zero >"$0/filler"; exec "$@"; }`
	cn.Under[slices.Index(cn.Under, "-c")+1] = fill
	Equal(t, "it fails", cn.Start().Wait() != nil, true)
	Has(t, "its log", cn.Log(), "is full; free some room there")
	Equal(t, "it panics", strings.Contains(cn.Log(), "panic"), false)
}
