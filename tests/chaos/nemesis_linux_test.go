package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// nemesis breaks a cluster of three voters and a read-only member.
type nemesis struct {
	t      *testing.T
	f      *testcluster.Federation
	net    *network
	random *rand.Rand
	// prolong, if set, is waited for before the network heals.
	prolong func()
}

func (n *nemesis) faults() map[string]func() {
	return map[string]func(){
		"kill":         n.kill,
		"kill-all":     n.killAll,
		"kill-mn":      func() { n.restart(n.f.MNs[n.random.IntN(len(n.f.MNs))]) },
		"pause":        n.pause,
		"partition":    func() { n.split(both, n.victim()) },
		"one-way":      func() { n.split(1+n.random.IntN(2), n.victim()) },
		"bridge":       n.bridge,
		"with-learner": func() { n.split(both, n.f.Leader(), n.f.CNs[3]) },
		"delay":        func() { n.during(time.Duration(20+n.random.IntN(200)) * time.Millisecond) },
		"wipe":         n.wipe,
		"membership":   n.growAndShrink,
		"skew":         n.skew,
		"all-clocks":   n.setAllClocks,
		"damage-log":   func() { n.damage(logFiles) },
		"damage-state": func() { n.damage(stateFiles) },
		"bad-snapshot": n.damageSnapshot,
	}
}

func (n *nemesis) wait() { time.Sleep(time.Duration(500+n.random.IntN(2000)) * time.Millisecond) }

// victim is the leader half of the time.
func (n *nemesis) victim() *testcluster.Node {
	if other := n.f.CNs[n.random.IntN(4)]; n.random.IntN(2) == 0 {
		return other
	}
	return n.f.Leader()
}

func (n *nemesis) host(node *testcluster.Node) byte { return byte(10 + slices.Index(n.f.CNs, node)) }

func (n *nemesis) restart(nodes ...*testcluster.Node) {
	for _, node := range nodes {
		node.Signal(syscall.SIGKILL)
	}
	n.wait()
	for _, node := range nodes {
		node.Kill()
		node.Start()
	}
}

func (n *nemesis) kill()    { n.restart(n.victim()) }
func (n *nemesis) killAll() { n.restart(slices.Concat(n.f.Running(), n.f.MNs)...) }

func (n *nemesis) pause() {
	node := n.victim()
	node.Signal(syscall.SIGSTOP)
	n.wait()
	node.Signal(syscall.SIGCONT)
}

func (n *nemesis) during(delay time.Duration, cut ...[2]byte) {
	n.net.set(delay, cut...)
	n.wait()
	if n.prolong != nil {
		n.prolong()
	}
	n.net.set(0)
}

// The directions in which a partition drops packets.
const (
	outward = 1 << iota
	inward
	both = outward | inward
)

func (n *nemesis) split(directions int, side ...*testcluster.Node) {
	var cut [][2]byte
	for _, in := range side {
		for _, out := range n.f.Running(side...) {
			if directions&outward != 0 {
				cut = append(cut, [2]byte{n.host(in), n.host(out)})
			}
			if directions&inward != 0 {
				cut = append(cut, [2]byte{n.host(out), n.host(in)})
			}
		}
	}
	n.during(0, cut...)
}

// bridge parts two voters that both still reach the third.
func (n *nemesis) bridge() {
	order := n.random.Perm(3)
	a, b := n.host(n.f.CNs[order[0]]), n.host(n.f.CNs[order[1]])
	n.during(0, [2]byte{a, b}, [2]byte{b, a})
}

// wipe takes one disk from a whole cluster. Two at once could hold the only
// copies of a write, which no consensus survives.
func (n *nemesis) wipe() {
	n.f.Members(3, 1)
	n.f.Ready(n.victim().Wipe().Start())
	n.f.Members(3, 1)
}

func (n *nemesis) growAndShrink() {
	extra := n.f.NewCN().Start()
	n.f.Members(4, 1)
	admin := n.f.Client(n.f.Admin, n.f.CNs[:3]...)
	if n.random.IntN(2) == 0 { // so that it is a leader that leaves; if this fails it is not
		_ = admin.Call(context.Background(), client.Request{Method: http.MethodPost, Path: "/cluster/leader", Form: []client.Part{client.Field("id", extra.ID)}})
	}
	testcluster.Eventually(n.t, "the removal", func() error {
		if err := admin.Call(context.Background(), client.Request{Method: http.MethodDelete, Path: "/cluster/members/" + extra.ID}); !extra.Exited() {
			return fmt.Errorf("%s still runs: %w", extra.ID, err)
		}
		return nil
	})
}
