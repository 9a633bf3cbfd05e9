package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/cairn-federation/cairn/testcluster"
)

// The files of a CN that are struck. A pattern that stands twice is drawn twice as often.
var (
	logFiles   = []string{"raft/log.db", "raft/log.db", "raft/journal", "raft/journal", "raft/*.json", "raft/journal.end"}
	stateFiles = []string{"state/db-*/*.sst", "state/db-*/*.sst", "state/db-*/MANIFEST-*", "state/db-*/*"}
)

// strike harms one file that matches a pattern, in place, and reports whether there was one.
func (n *nemesis) strike(node *testcluster.Node, pattern string) bool {
	paths, _ := filepath.Glob(filepath.Join(node.Dir, pattern))
	if len(paths) == 0 {
		return false
	}
	path := pick(n.random, paths)
	data, _ := os.ReadFile(path) // a running node may just have removed it
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return false
	}
	used := len(bytes.TrimRight(data, "\x00"))
	at, how := n.random.IntN(max(used, 1)), pick(n.random, []string{"flipped-bit", "flipped-bit", "zeroed-block", "cut-file", "missing-file"})
	switch {
	case how == "missing-file" || used == 0:
		how, _ = "missing-file", os.Remove(path)
	case how == "cut-file":
		err = file.Truncate(int64(at))
	case how == "zeroed-block":
		at -= at % 4096
		_, err = file.WriteAt(make([]byte, min(4096, len(data)-at)), int64(at))
	default:
		_, err = file.WriteAt([]byte{data[at] ^ 1<<n.random.IntN(8)}, int64(at))
	}
	must(n.t, errors.Join(err, file.Close()))
	fmt.Println(how, "in", strings.TrimPrefix(path, n.f.Dir), "at", at)
	count(how, 1)
	return true
}

// damage strikes one CN of a whole cluster: while it runs, after a crash, or after an orderly stop.
func (n *nemesis) damage(patterns []string) {
	n.whole()
	node, when := n.victim(), pick(n.random, []string{"running", "killed", "stopped"})
	switch when {
	case "killed":
		node.Kill()
	case "stopped":
		n.stop(node)
	}
	if n.strike(node, pick(n.random, patterns)) {
		count("struck-while-"+when, 1)
	}
	if when == "running" { // what no request meets meanwhile, the next start must find
		n.wait()
		if node.Exited() {
			n.t.Fatalf("%s has ended: %v", node.Name, node.Wait())
		}
		node.Kill()
	}
	node.Start()
	n.whole()
}

// stop is Node.Stop with a deadline, so that a CN that hangs fails the test with its log.
func (n *nemesis) stop(node *testcluster.Node) {
	node.Signal(syscall.SIGTERM)
	testcluster.Eventually(n.t, node.Name+" to stop", func() error {
		if !node.Exited() {
			return errors.New("it still runs")
		}
		return nil
	})
	must(n.t, node.Wait())
}

// damageSnapshot empties a CN, and strikes the state that it is sent: at the sender, or as it arrives.
func (n *nemesis) damageSnapshot() {
	n.whole()
	sender := n.f.Leader()
	receiver := pick(n.random, n.f.Running(sender))
	if n.random.IntN(2) == 0 {
		if n.strike(sender, "state/db-*/*.sst") {
			count("struck-at-the-sender", 1)
		}
		receiver.Wipe().Start()
	} else {
		receiver.Wipe().Start()
		n.strikeArrival(receiver)
	}
	n.f.Ready(receiver)
	n.whole()
}

// strikeArrival gives up after a while, since a short log is sent without a snapshot.
func (n *nemesis) strikeArrival(node *testcluster.Node) {
	const arriving = "state/import-*/*.sst"
	for began := time.Now(); time.Since(began) < 3*time.Second; time.Sleep(200 * time.Microsecond) {
		if found, _ := filepath.Glob(filepath.Join(node.Dir, arriving)); len(found) > 0 {
			node.Signal(syscall.SIGSTOP)
			defer node.Signal(syscall.SIGCONT)
			if n.strike(node, arriving) {
				count("struck-on-its-way", 1)
			}
			return
		}
	}
}

// whole waits until every CN is a member, and has read all of its state back and found the others'.
// Two damaged disks at once could hold the only copies of a write, which no consensus survives.
func (n *nemesis) whole() {
	n.f.Ready(n.f.CNs[:4]...)
	n.f.Members(3, 1)
	n.f.SameState()
}
