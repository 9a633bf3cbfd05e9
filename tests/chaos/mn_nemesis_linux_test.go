package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

const catalogFile = "catalog.db"

// mn is a member node and the disk that it runs on.
type mn struct {
	*testcluster.Node
	disk *disk
}

// mnNemesis breaks MNs and their disks, one fault at a time. All of them run between faults.
type mnNemesis struct {
	t       *testing.T
	f       *testcluster.Federation
	mns     []*mn
	steps   *stepWatcher
	ledger  *ledger
	clients *clients
	random  *rand.Rand

	struck  int
	current string // the fault under way, with its number
	history []string
}

func (n *mnNemesis) faults() map[string]func() {
	return map[string]func(){
		"kill":         n.kill,
		"power-cut":    n.cutPower,
		"lose-catalog": n.loseCatalog,
		"old-catalog":  n.restoreCatalog,
		"roll-back":    n.rollBack,
		"swap":         n.swap,
		"flip":         func() { n.rot(foundByReading, n.flipBit) },
		"cut":          func() { n.rot(foundByReading, n.cutShort) },
		"remove":       n.removeFiles,
		"upgrade":      n.upgrade,
		"sabotage":     n.sabotage,
	}
}

func (n *mnNemesis) strike(name string) {
	fault := n.faults()[name]
	if fault == nil {
		n.t.Fatalf("there is no fault %q", name)
	}
	n.wait(100, 500)
	n.struck++
	n.current = fmt.Sprintf("fault %d (%s)", n.struck, name)
	n.note("%s", n.current)
	count("fault:"+name, 1)
	fault()
}

func (n *mnNemesis) note(format string, args ...any) {
	n.history = append(n.history, time.Now().Format(clock)+" "+fmt.Sprintf(format, args...))
}

func (n *mnNemesis) wait(leastMS, mostMS int) { time.Sleep(between(n.random, leastMS, mostMS)) }
func (n *mnNemesis) oneIn(chances int) bool   { return n.random.IntN(chances) == 0 }
func (n *mnNemesis) victim() *mn              { return pick(n.random, n.mns) }

// start runs a node, and waits until it answers. It may not be ready yet.
func (n *mnNemesis) start(m *mn) {
	n.steps.start(m)
	n.ledger.started(m.Node)
	testcluster.Eventually(n.t, m.Name+" to answer", func() error {
		n.mustRun(m)
		return n.f.Client("", m.Node).Ping(n.t.Context())
	})
}

func (n *mnNemesis) mustRun(m *mn) {
	if m.Exited() {
		n.t.Fatalf("%s has exited by itself: %v", m.Name, m.Wait())
	}
}

// restart starts a dead node, and at times first kills it amid its recovery.
func (n *mnNemesis) restart(m *mn) {
	n.wait(0, 200)
	if n.oneIn(4) {
		t := n.steps.arm([]*mn{m}, "", n.random.IntN(16))
		n.steps.start(m)
		n.killIn(t, "kill-at-start")
	}
	n.start(m)
	n.note("  %s runs", m.Name)
}

// killAtStep kills the first of the nodes to take a step. It mostly chooses
// evenly among the kinds, so that the rare ones are hit as well.
func (n *mnNemesis) killAtStep(total string, nodes ...*mn) *mn {
	kinds := n.steps.kinds()
	if len(kinds) == 0 || n.oneIn(4) {
		return n.killIn(n.steps.arm(nodes, "", n.random.IntN(20)), total)
	}
	return n.killIn(n.steps.arm(nodes, pick(n.random, kinds), n.random.IntN(len(nodes))), total)
}

// killIn kills the node that a trap catches or, if none comes, any of its nodes.
func (n *mnNemesis) killIn(t *trap, total string) *mn {
	at, caught := n.steps.await(t, 1500*time.Millisecond)
	if !caught {
		at = step{node: pick(n.random, t.nodes), kind: "between-steps"}
	}
	if n.oneIn(2) { // the CN and the node's other threads get ahead
		n.wait(1, 60)
	}
	n.mustRun(at.node)
	at.node.Kill()
	n.note("  %s is killed: %s", at.node.Name, at.kind)
	count(total+":"+at.kind, 1)
	return at.node
}

// halt ends a node for work on its disk: by a kill, or as an operator would.
func (n *mnNemesis) halt(m *mn) {
	n.mustRun(m)
	if n.oneIn(3) {
		_ = m.Stop() // a node that has only just started may die of the signal
		n.note("  %s is stopped", m.Name)
		return
	}
	m.Kill()
	n.note("  %s is killed", m.Name)
}

// destroy does damage that may take an object's last good bytes.
func (n *mnNemesis) destroy(objects []*object, damage func()) {
	n.steps.still(func() { n.ledger.destroy(n.current, objects, damage) })
}

func (n *mnNemesis) kill() {
	for range 2 {
		n.restart(n.killAtStep("kill", n.mns...))
	}
}

func (n *mnNemesis) cutPower() {
	m := n.mns[slices.IndexFunc(n.mns, func(m *mn) bool { return m.disk.image != "" })]
	n.killAtStep("power-cut", m)
	m.disk.cutPower()
	n.ledger.review("after "+n.current, n.ledger.all())
	n.restart(m)
}

func (n *mnNemesis) loseCatalog() {
	m := n.victim()
	n.halt(m)
	must(n.t, os.Remove(filepath.Join(m.Dir, catalogFile)))
	m.disk.sync()
	n.restart(m)
	n.overwriteSoleCopies(m)
}

func (n *mnNemesis) restoreCatalog() {
	m := n.victim()
	m.disk.restore(n.outgrowBackup(m), catalogFile)
	m.disk.sync()
	n.restart(m)
	n.overwriteSoleCopies(m)
}

// overwriteSoleCopies sends other bytes for the newest two objects that one node
// alone holds, and that its catalog may no longer know.
func (n *mnNemesis) overwriteSoleCopies(m *mn) {
	ctx, cancel := context.WithTimeout(n.t.Context(), callTimeout)
	defer cancel()
	sent := 0
	for _, o := range slices.Backward(n.ledger.live()) {
		files := slices.DeleteFunc(n.ledger.files(o), func(f file) bool { return !f.inPlace() })
		if len(files) != 1 || files[0].node != m.Node {
			continue
		}
		err := n.clients.overwriteOn(ctx, n.random, m.Node, o)
		n.note("  %s gets other bytes for %s: %v", m.Name, o.pid, cmp.Or(err, errors.New("refused")))
		if sent++; sent == 2 {
			return
		}
	}
}

// outgrowBackup copies a running node's disk as a snapshot would, lets the node
// go on, and halts it. It returns that backup or an earlier one.
func (n *mnNemesis) outgrowBackup(m *mn) string {
	n.mustRun(m)
	m.Signal(syscall.SIGSTOP)
	var stopped unix.Siginfo
	for errors.Is(unix.Waitid(unix.P_PID, m.PID(), &stopped, unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
	}
	m.disk.backUp()
	m.Signal(syscall.SIGCONT)
	n.note("  %s is copied to backup%d", m.Name, len(m.disk.backups))
	n.wait(200, 1200)
	n.halt(m)
	backup := pick(n.random, m.disk.backups)
	n.note("  %s is put back", filepath.Base(backup))
	return backup
}

func (n *mnNemesis) rollBack() {
	m := n.victim()
	backup := n.outgrowBackup(m)
	n.destroy(n.ledger.all(), func() {
		m.disk.clear()
		m.disk.restore(backup, ".")
		m.disk.sync()
	})
	n.restart(m)
}

// swap runs a node on an empty disk for a while. What it stores there is lost.
func (n *mnNemesis) swap() {
	m := n.victim()
	n.halt(m)
	n.destroy(n.ledger.all(), m.disk.mountEmpty)
	n.note("  %s has an empty disk", m.Name)
	n.restart(m)
	n.wait(0, 600)
	if n.oneIn(2) {
		approve := client.Request{Method: http.MethodPost, Path: "/cluster/nodes/" + m.ID, Form: []client.Part{client.Field("action", "approve")}}
		must(n.t, n.f.Client(n.f.Admin).Call(n.t.Context(), approve))
		n.note("  %s is approved", m.Name)
	}
	n.wait(0, 800)
	n.halt(m)
	n.destroy(n.ledger.all(), m.disk.unmount)
	n.note("  %s has its own disk back", m.Name)
	n.restart(m)
}

// rot damages files of a few objects under running nodes: one copy, or all that are in place.
func (n *mnNemesis) rot(found rot, damage func(path string, size int)) {
	for range 3 {
		o := pick(n.random, n.ledger.live())
		n.destroy([]*object{o}, func() {
			files := slices.DeleteFunc(n.ledger.files(o), func(f file) bool { return !f.inPlace() })
			if len(files) > 1 && !n.oneIn(4) {
				files = []file{pick(n.random, files)}
			}
			for _, f := range files {
				damage(f.path, len(o.content))
				n.ledger.rot(o, f.node, found)
				n.note("  %s on %s", o.pid, f.node.Name)
			}
		})
	}
	for _, m := range n.mns {
		m.disk.sync()
	}
}

// flipBit keeps the file's time, as rot does.
func (n *mnNemesis) flipBit(path string, size int) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	must(n.t, err)
	info, err := f.Stat()
	must(n.t, err)
	at, b := int64(n.random.IntN(size)), []byte{0}
	_, err = f.ReadAt(b, at)
	must(n.t, err)
	b[0] ^= 1 << n.random.IntN(8)
	_, err = f.WriteAt(b, at)
	must(n.t, errors.Join(err, f.Close(), os.Chtimes(path, time.Time{}, info.ModTime())))
}

func (n *mnNemesis) cutShort(path string, size int) {
	must(n.t, os.Truncate(path, int64(n.random.IntN(size))))
}

// removeFiles also restarts a node, which must then miss its own without being asked.
func (n *mnNemesis) removeFiles() {
	n.rot(foundAtNextStart, func(path string, _ int) { must(n.t, os.Remove(path)) })
	m := n.victim()
	n.halt(m)
	n.restart(m)
}

// sabotage overwrites every object's files and keeps that from the ledger, as if Cairn had
// spoilt them. No seed plans it: it shows that the checker can fail. Removing them would not do,
// since a node that misses one file looks for all.
func (n *mnNemesis) sabotage() {
	n.steps.still(func() {
		for _, o := range n.ledger.all() {
			for _, f := range n.ledger.files(o) {
				if info, err := os.Stat(f.path); err == nil {
					must(n.t, os.WriteFile(f.path, make([]byte, info.Size()), 0o600))
				}
			}
		}
	})
}

// upgrade moves every node from the release to this source, in any order, and raises the format.
func (n *mnNemesis) upgrade() {
	for _, i := range n.random.Perm(len(n.mns) + 1) {
		if i == len(n.mns) {
			n.upgradeCN()
			continue
		}
		m := n.mns[i]
		if n.oneIn(2) {
			n.killAtStep("kill", m)
		} else {
			n.halt(m)
		}
		m.Program = ""
		n.restart(m)
	}
	testcluster.Eventually(n.t, "the upgrade", func() error {
		return n.f.Client(n.f.Admin).Call(n.t.Context(), client.Request{Method: http.MethodPost, Path: "/cluster/upgrade"})
	})
	n.note("  the format is raised")
}

func (n *mnNemesis) upgradeCN() {
	cn := n.f.CNs[0]
	must(n.t, cn.Stop())
	cn.Program = ""
	n.f.Ready(cn.Start())
	n.note("  %s runs", cn.Name)
}
