package chaos

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// worstClock is the largest error of a clock. Tokens must outlast it, since they rightly expire while most clocks are ahead.
const worstClock = 720 * time.Hour

// wrongBy draws a clock's error: an hour, a day or a month, in either direction.
func (n *nemesis) wrongBy() time.Duration {
	offset := pick(n.random, []time.Duration{time.Hour, 24 * time.Hour, worstClock}) * pick(n.random, []time.Duration{-1, 1})
	count(map[bool]string{true: "clock-ahead", false: "clock-behind"}[offset > 0], 1)
	return offset
}

// setClocks restarts CNs together, with their clocks off by so much.
func (n *nemesis) setClocks(offset time.Duration, nodes ...*testcluster.Node) {
	for _, node := range nodes {
		node.Kill()
	}
	for _, node := range nodes {
		node.Flags = append(node.Flags, fmt.Sprint("--clock-offset=", offset)) // the last one counts
		node.Start()
	}
	n.f.Ready(nodes...)
}

func (n *nemesis) admin(method, path string, form ...client.Part) error {
	return n.f.Client(n.f.Admin, n.f.Running()...).Call(context.Background(), client.Request{Method: method, Path: path, Form: form})
}

// skew has a voter with a wrong clock lead for a while, which must change nothing.
func (n *nemesis) skew() {
	n.f.Members(3, 1)
	node := n.f.CNs[n.random.IntN(3)]
	n.setClocks(n.wrongBy(), node)
	_ = n.admin(http.MethodPost, "/cluster/leader", client.Field("id", node.ID)) // it may lose the race for the leadership
	n.wait()
	for _, other := range n.f.Running(node) {
		if status, err := n.f.Status(other); err == nil && status.LogAheadSeconds > 60 {
			n.t.Fatalf("one wrong clock has put the log's time %d seconds ahead", status.LogAheadSeconds)
		}
	}
	n.revokeAndRenew(func() {})
	n.setClocks(0, node)
}

// setAllClocks makes every CN's clock wrong, and then corrects them.
func (n *nemesis) setAllClocks() {
	all := slices.Clone(n.f.CNs[:4])
	n.revokeAndRenew(func() { n.setClocks(n.wrongBy(), all...) }, func() { n.setClocks(0, all...) })
	testcluster.Eventually(n.t, "the log's time to be right", func() error {
		status, err := n.f.Status(n.f.Leader())
		if status.LogAheadSeconds > 0 {
			return fmt.Errorf("it is %d seconds ahead", status.LogAheadSeconds)
		}
		return err
	})
}

// revokeAndRenew revokes a subject after the first step. After each step its old token must
// be refused, and after the last a new one must work.
func (n *nemesis) revokeAndRenew(steps ...func()) {
	subject := fmt.Sprint("CN=revoked", n.random.Uint64())
	whoami := func(token string) error {
		return n.f.Client(token, n.f.Running()...).Call(context.Background(), client.Request{Method: http.MethodGet, Path: "/cluster/caller"})
	}
	old := n.f.Token(subject)
	testcluster.Eventually(n.t, "a write after the token was made", func() error { return n.admin(http.MethodPost, "/cluster/marks") })
	for i, step := range steps {
		if step(); i == 0 {
			testcluster.Eventually(n.t, "the revocation", func() error {
				return n.admin(http.MethodPost, "/cluster/revocations", client.Field("subject", subject))
			})
		}
		if whoami(old) == nil {
			n.t.Fatal("a revoked token works")
		}
	}
	testcluster.Eventually(n.t, "a new token to work", func() error { return whoami(n.f.Token(subject)) })
	testcluster.Eventually(n.t, "the old token to be refused", func() error {
		switch err := whoami(old); {
		case err == nil:
			n.t.Fatal("a revoked token works again")
		case !errors.Is(err, dataone.InvalidToken):
			return err
		}
		return nil
	})
}
