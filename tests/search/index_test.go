package search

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func eachSegment(n *Node, change func(path string) error) error {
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
func lastComparison(n *Node) string {
	lines := strings.Split(n.Log(), "the search index is ready: ")
	line, _, _ := strings.Cut(lines[len(lines)-1], " took=")
	return line
}

func TestTheIndexOutlastsKillsAndDamage(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "study", Titled("owls"), Science, Public)
	f.Create("data", Public)
	storeMap(f, Alice, "map", "study", "data", Public)
	whole := func() {
		t.Helper()
		f.ComesToFind("", cn, "title:owls isDocumentedBy:study", "data study")
	}
	whole()
	for _, pid := range []string{"study", "map"} { // which changes their records
		Eventually(t, "the CN's copy", func() error { return Contains(f.Ok("", cn, "GET resolve/"+pid).Body, "urn:node:cn1") })
	}
	f.ComesToFind("", cn, "current:true", "data map study") // once the leader has read the map into a record
	Must(t, cn.Stop())
	f.Ready(cn.Start())
	whole()
	Equal(t, "after a clean stop", lastComparison(cn), "objects=3 written=0")

	for i := range 3 {
		pid := fmt.Sprint("doc", i)
		Eventually(t, "a create", func() error { return f.TryCreate(f.Alice, f.MNs[0], pid, Public) })
		f.Finds("", cn, "id:doc*", pid)
		Must(t, cn.Stop()) // which saves it as public
		f.Ready(cn.Start())
		f.Share(pid, Allow(dataone.Read, Bob))
		cn.Kill()
		f.Ready(cn.Start())
		f.Finds("", cn, "id:doc*", "")
		f.Finds(f.Bob, cn, "id:"+pid, pid)
	}

	for name, damage := range map[string]func() error{
		"a changed byte": func() error { return eachSegment(cn, flipAByte) },
		"lost segments":  func() error { return eachSegment(cn, os.Remove) },
		"a ruined root": func() error {
			return WriteFile(filepath.Join(cn.Dir, "search", "root.bolt"), strings.Repeat("x", 1<<16))
		},
		"another version": func() error { return WriteFile(filepath.Join(cn.Dir, "search", "version"), "0") },
	} {
		Must(t, cn.Stop())
		Must(t, damage())
		builds := strings.Count(cn.Log(), "building the search index")
		f.Ready(cn.Start())
		whole()
		f.Finds(f.Bob, cn, "*:*", "data doc0 doc1 doc2 map study")
		Equal(t, "the log tells of "+name, strings.Count(cn.Log(), "building the search index") > builds, true)
	}
}

func TestTheIndexFollowsASnapshot(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 }
	}})
	away := f.CNs[2]
	f.Create("closed", Public)
	f.Create("gone", Public)
	f.Finds("", away, "*:*", "closed gone")
	f.Cairn(0, "cluster", "transfer", f.CNs[0].ID)
	f.Partition(away)
	f.Want("ServiceFailure", "", away, QueryLine("*:*"))
	f.Finds("", away, "*:*", "closed gone", "consistency", "stale")

	others := f.Client(f.Admin, f.CNs[0])
	Must(t, others.SetAccessPolicy(Ctx, "closed", Allow(dataone.Read, Bob), 1))
	f.Ok(f.Admin, f.CNs[0], "DELETE object/gone")
	f.Store(f.MNs[0], "new", Titled("owls"), Science, Public)
	for i := range 200 {
		Must(t, others.Reserve(Ctx, fmt.Sprint("filler", i)))
	}
	f.Partition()
	f.Finds("", away, "*:*", "new")
	f.ComesToFind("", away, "owls", "new")
	Equal(t, "the first state is still there", Exists(filepath.Join(away.Dir, "state", "db-1")), false)
}

func TestTheIndexFollowsARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, index, kept := f.CNs[0], filepath.Join(f.CNs[0].Dir, "search"), filepath.Join(f.Dir, "kept")
	f.Store(f.MNs[0], "before", Titled("owls"), Science)
	f.ComesToFind(f.Alice, cn, "owls", "before")
	f.Cairn(0, "backup", "backup")
	f.Store(f.MNs[0], "since", Titled("owls"), Science, Public)
	f.Share("before", Allow(dataone.Read, dataone.Public))
	f.ComesToFind("", cn, "owls", "before since")
	f.MNs[0].Kill() // or it would offer what the backup lacks
	Must(t, errors.Join(cn.Stop(), os.Rename(index, kept)))

	f.RestoreCN()
	f.Cairn(0, "cluster", "resume")
	f.Finds(f.Alice, cn, "owls", "before")
	Must(t, errors.Join(cn.Stop(), os.RemoveAll(index), os.Rename(kept, index)))
	f.Ready(cn.Start())
	f.Finds("", cn, "*:*", "")
	f.Finds(f.Alice, cn, "owls", "before")
}

func TestMetadataOutOfReachIsFoundByItsSystemMetadata(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Store(mn, "study", Titled("owls"), Science, Public)
	f.ComesToFind("", cn, "owls", "study")
	Must(t, errors.Join(mn.Stop(), cn.Stop(), os.Remove(BlobPath(cn, "study")), os.RemoveAll(filepath.Join(cn.Dir, "search"))))
	f.Ready(cn.Start())
	f.Finds("", cn, "+formatType:METADATA +indexProblem:* -title:*", "study")
	Has(t, "the status", f.Ok(f.Admin, cn, "GET /cluster/search").Body, `"unread":1`)
	f.Ready(mn.Start())
	f.ComesToFind("", cn, "+owls -indexProblem:*", "study")
}

func TestACNSaysThatItIsBuilding(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "study", Titled("owls"), Science, Public)
	f.ComesToFind("", cn, "owls", "study")
	pipe := BlobPath(cn, "study") // which whoever opens it waits on
	Must(t, errors.Join(cn.Stop(), os.RemoveAll(filepath.Join(cn.Dir, "search")), os.Remove(pipe), syscall.Mkfifo(pipe, 0o600)))
	f.Ready(cn.Start())
	refused := f.Want("ServiceFailure", "", cn, QueryLine("owls"))
	Equal(t, "the status", refused.Status, http.StatusServiceUnavailable)
	Has(t, "the refusal", refused.Body, "building its search index")
	Eventually(t, "the status", func() error { return Contains(f.Cairn(0, "status"), "cn1 is building its search index") })
	f.Create("meanwhile", Public)

	writer, err := os.OpenFile(pipe, os.O_RDWR, 0)
	Must(t, err)
	Must(t, errors.Join(os.Remove(pipe), writer.Close()))
	f.Finds("", cn, "*:*", "meanwhile study")
	f.ComesToFind("", cn, "owls", "study")
}

func TestSearchLeavesTheLogItsRoom(t *testing.T) {
	f := Start(t, Options{CNs: 1, Processes: true, Prepare: func(n *Node) { OnSmallDisk(t, n, "90m") }})
	Eventually(t, "the status", func() error {
		return Contains(f.Cairn(0, "status"), "Search has stopped on cn1: its disk is nearly full")
	})
	Has(t, "a search", f.Want("ServiceFailure", "", f.CNs[0], QueryLine("*:*")).Body, "nearly full")
	Must(t, f.Client(f.Alice).Reserve(Ctx, "still"))
}
