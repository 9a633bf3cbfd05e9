package tests

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func eachSegment(n *peer, change func(path string) error) error {
	files, err := filepath.Glob(filepath.Join(n.Dir, "search", "*.zap"))
	for _, path := range files {
		err = errors.Join(err, change(path))
	}
	return err
}

func flipAByte(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	data[len(data)/2] ^= 1
	return os.WriteFile(path, data, 0o600)
}

// lastComparison returns the end of the line that a CN logs when its index is ready.
func lastComparison(n *peer) string {
	lines := strings.Split(n.Log(), "the search index is ready: ")
	line, _, _ := strings.Cut(lines[len(lines)-1], " took=")
	return line
}

func TestTheIndexOutlastsKillsAndDamage(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.store(f.MNs[0], "study", titled("owls"), science, public)
	f.create("data", public)
	f.storeMap(alice, "map", "study", "data", public)
	whole := func() {
		t.Helper()
		f.comesToFind("", cn, "title:owls isDocumentedBy:study", "data study")
	}
	whole()
	for _, pid := range []string{"study", "map"} { // which changes their records
		eventually(t, "the CN's copy", func() error { return contains(f.ok("", cn, "GET resolve/"+pid).body, "urn:node:cn1") })
	}
	f.comesToFind("", cn, "current:true", "data map study") // once the leader has read the map into a record
	must(t, cn.Stop())
	f.Ready(cn.Start())
	whole()
	equal(t, "after a clean stop", lastComparison(cn), "objects=3 written=0")

	for i := range 3 {
		pid := fmt.Sprint("doc", i)
		eventually(t, "a create", func() error { return f.tryCreate(f.alice, f.MNs[0], pid, public) })
		f.finds("", cn, "id:doc*", pid)
		must(t, cn.Stop()) // which saves it as public
		f.Ready(cn.Start())
		f.share(pid, allow(dataone.Read, bob))
		cn.Kill()
		f.Ready(cn.Start())
		f.finds("", cn, "id:doc*", "")
		f.finds(f.bob, cn, "id:"+pid, pid)
	}

	for name, damage := range map[string]func() error{
		"a changed byte": func() error { return eachSegment(cn, flipAByte) },
		"lost segments":  func() error { return eachSegment(cn, os.Remove) },
		"a ruined root": func() error {
			return writeFile(filepath.Join(cn.Dir, "search", "root.bolt"), strings.Repeat("x", 1<<16))
		},
		"another version": func() error { return writeFile(filepath.Join(cn.Dir, "search", "version"), "0") },
	} {
		must(t, cn.Stop())
		must(t, damage())
		builds := strings.Count(cn.Log(), "building the search index")
		f.Ready(cn.Start())
		whole()
		f.finds(f.bob, cn, "*:*", "data doc0 doc1 doc2 map study")
		equal(t, "the log tells of "+name, strings.Count(cn.Log(), "building the search index") > builds, true)
	}
}

func TestTheIndexFollowsASnapshot(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 }
	}})
	away := f.CNs[2]
	f.create("closed", public)
	f.create("gone", public)
	f.finds("", away, "*:*", "closed gone")
	f.cairn(0, "cluster", "transfer", f.CNs[0].ID)
	f.Partition(away)
	f.want("ServiceFailure", "", away, queryLine("*:*"))
	f.finds("", away, "*:*", "closed gone", "consistency", "stale")

	others := f.Client(f.Admin, f.CNs[0])
	must(t, others.SetAccessPolicy(ctx, "closed", allow(dataone.Read, bob), 1))
	f.ok(f.Admin, f.CNs[0], "DELETE object/gone")
	f.store(f.MNs[0], "new", titled("owls"), science, public)
	for i := range 200 {
		must(t, others.Reserve(ctx, fmt.Sprint("filler", i)))
	}
	f.Partition()
	f.finds("", away, "*:*", "new")
	f.comesToFind("", away, "owls", "new")
	equal(t, "the first state is still there", exists(filepath.Join(away.Dir, "state", "db-1")), false)
}

func TestTheIndexFollowsARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, index, kept := f.CNs[0], filepath.Join(f.CNs[0].Dir, "search"), filepath.Join(f.Dir, "kept")
	f.store(f.MNs[0], "before", titled("owls"), science)
	f.comesToFind(f.alice, cn, "owls", "before")
	f.cairn(0, "backup", "backup")
	f.store(f.MNs[0], "since", titled("owls"), science, public)
	f.share("before", allow(dataone.Read, dataone.Public))
	f.comesToFind("", cn, "owls", "before since")
	f.MNs[0].Kill() // or it would offer what the backup lacks
	must(t, errors.Join(cn.Stop(), os.Rename(index, kept)))

	f.restoreCN()
	f.cairn(0, "cluster", "resume")
	f.finds(f.alice, cn, "owls", "before")
	must(t, errors.Join(cn.Stop(), os.RemoveAll(index), os.Rename(kept, index)))
	f.Ready(cn.Start())
	f.finds("", cn, "*:*", "")
	f.finds(f.alice, cn, "owls", "before")
}

func TestSearchGoesOnThroughAnUpgrade(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Processes: true, Prepare: func(n *peer) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.store(f.MNs[0], "old", titled("owls"), science, ownedBy("cn=alice, dc=example"))
	f.restartAs(cn, today)
	f.comesToFind(f.alice, cn, "owls", "old")
	f.cairn(0, "cluster", "upgrade")
	f.finds(f.alice, cn, "owls", "old")
	f.finds(f.bob, cn, "owls", "")
}

func TestMetadataOutOfReachIsFoundByItsSystemMetadata(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.store(mn, "study", titled("owls"), science, public)
	f.comesToFind("", cn, "owls", "study")
	must(t, errors.Join(mn.Stop(), cn.Stop(), os.Remove(blobPath(cn, "study")), os.RemoveAll(filepath.Join(cn.Dir, "search"))))
	f.Ready(cn.Start())
	f.finds("", cn, "+formatType:METADATA +indexProblem:* -title:*", "study")
	has(t, "the status", f.ok(f.Admin, cn, "GET /cluster/search").body, `"unread":1`)
	f.Ready(mn.Start())
	f.comesToFind("", cn, "+owls -indexProblem:*", "study")
}

func TestACNSaysThatItIsBuilding(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.store(f.MNs[0], "study", titled("owls"), science, public)
	f.comesToFind("", cn, "owls", "study")
	pipe := blobPath(cn, "study") // which whoever opens it waits on
	must(t, errors.Join(cn.Stop(), os.RemoveAll(filepath.Join(cn.Dir, "search")), os.Remove(pipe), syscall.Mkfifo(pipe, 0o600)))
	f.Ready(cn.Start())
	refused := f.want("ServiceFailure", "", cn, queryLine("owls"))
	equal(t, "the status", refused.status, http.StatusServiceUnavailable)
	has(t, "the refusal", refused.body, "building its search index")
	eventually(t, "the status", func() error { return contains(f.cairn(0, "status"), "cn1 is building its search index") })
	f.create("meanwhile", public)

	writer, err := os.OpenFile(pipe, os.O_RDWR, 0)
	must(t, err)
	must(t, errors.Join(os.Remove(pipe), writer.Close()))
	f.finds("", cn, "*:*", "meanwhile study")
	f.comesToFind("", cn, "owls", "study")
}

func TestSearchLeavesTheLogItsRoom(t *testing.T) {
	f := start(t, options{CNs: 1, Processes: true, Prepare: func(n *peer) { onSmallDisk(t, n, "120m") }})
	eventually(t, "the status", func() error {
		return contains(f.cairn(0, "status"), "Search has stopped on cn1: its disk is nearly full")
	})
	has(t, "a search", f.want("ServiceFailure", "", f.CNs[0], queryLine("*:*")).body, "nearly full")
	must(t, f.Client(f.alice).Reserve(ctx, "still"))
}
