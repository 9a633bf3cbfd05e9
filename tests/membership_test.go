package tests

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

func TestGrowShrinkAndRestartUnderLoad(t *testing.T) {
	f := start(t, options{CNs: 3, Processes: true})
	l := f.loadOn(f.CNs[1:]...)
	for range 2 {
		f.NewCN().Start()
	}
	f.Members(5, 0)
	f.cairn(0, "cluster", "transfer", "cn1")
	for _, leaving := range []*peer{f.CNs[0], f.CNs[4]} { // the leader, then a follower
		f.cairn(0, "cluster", "remove", leaving.ID, "--cn", f.CNs[1].URL())
		must(t, leaving.Wait())
		l.advance()
	}
	f.Members(3, 0)
	l.finish()
	has(t, "a removed node's restart", fmt.Sprint(f.CNs[0].Start().Wait(), f.CNs[0].Log()), "was removed from the cluster")

	for _, n := range f.Running() {
		f.cairn(0, "cluster", "transfer", n.ID)
		l = f.loadOn(f.Running(n)...)
		must(t, n.Stop())
		l.advance()
		f.Ready(n.Start())
		l.finish()
		l.survived(n)
	}
	has(t, "verify", f.cairn(0, "verify"), "cn4")
}

func TestJoinsFromASnapshotAndReturnsChanged(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) { n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 } }})
	l := f.loadOn(f.CNs[0])
	eventually(t, "the log to be cut", func() error {
		status, err := f.Status(f.Leader())
		return errors.Join(err, expect(status.SnapshotIndex > 100, true))
	})
	reader := f.NewCN()
	reader.CN = func(c *node.CNConfig) {
		_, port, _ := strings.Cut(f.CNs[1].Gossip, ":")
		c.Cluster.ReadOnly, c.Cluster.Join = true, []string{"localhost:" + port, f.CNs[1].Gossip}
	}
	f.Ready(reader.Start())
	installed, _ := filepath.Glob(reader.Dir + "/state/db-*")
	equal(t, "its state after one snapshot", filepath.Base(installed[len(installed)-1]), "db-2")
	f.Members(3, 1)

	moved := f.CNs[1]
	moved.Kill()
	moved.Address, moved.Peer, moved.Gossip = f.NewAddress(), f.NewAddress(), f.NewAddress()
	f.Ready(moved.Start())
	f.Members(3, 1)
	eventually(t, "its new URL", func() error { return expect(strings.Contains(f.ok("", f.CNs[0], "GET node").body, moved.URL()), true) })

	f.Ready(f.CNs[2].Wipe().Start())
	f.Members(3, 1)
	f.CNs[2].Wipe().ID = "successor" // a new ID on an old address
	f.Ready(f.CNs[2].Start())
	f.Members(3, 1)
	l.finish()
	l.survived(reader)
	f.SameState()
}

func TestStrangersAndTwinsAreRefused(t *testing.T) {
	f := start(t, options{CNs: 1})
	twin := f.NewCN()
	twin.ID = "cn1"
	has(t, "a duplicate ID", fmt.Sprint(twin.Start().Wait()), "has a running member cn1 already")

	foreign := f.NewCN()
	foreign.CN = func(c *node.CNConfig) { c.Cluster.Join = nil }
	f.Ready(foreign.Start())
	foreign.Kill()
	foreign.CN = nil
	outsider := f.NewCN()
	outsider.CN = func(c *node.CNConfig) {
		c.SecretFile, c.Cluster.Expect = outsider.Dir+".secret", 0
		must(t, auth.CreateSecretFile(c.SecretFile))
	}
	for n, complaint := range map[*peer]string{foreign: "never merge", outsider: "same secret file"} {
		n.Start()
		eventually(t, "a complaint from "+n.Name, func() error { return expect(strings.Contains(n.Log(), complaint), true) })
	}
	status, err := f.Status(f.CNs[0])
	must(t, err)
	equal(t, "members", len(status.Members), 1)

	thief := f.NewCN()
	thief.Dir = f.CNs[0].Dir
	has(t, "a directory in use", fmt.Sprint(thief.TryStart()), "in use by another cairn process")
	f.CNs[0].Kill()
	has(t, "another node's directory", fmt.Sprint(thief.TryStart()), "belongs to cn1")
}

func TestTheDeadAreRemovedOnlyWhenThatIsSafe(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) { n.CN = func(c *node.CNConfig) { c.Cluster.Timing.Reap = time.Millisecond } }})
	dead := f.CNs[2]
	dead.Kill()
	eventually(t, "gossip to find it dead", func() error {
		return expect(strings.Contains(f.ok("", f.Leader(), "GET /metrics").body, `cairn_gossip_member_alive{member="cn3"} 0`), true)
	})
	has(t, "removing a live voter", f.call(f.Admin, f.Leader(), "DELETE /cluster/members/"+f.Running(f.Leader())[0].ID).body, "no quorum")
	status, err := f.Status(f.Leader())
	must(t, err)
	equal(t, "members while there is no replacement", len(status.Members), 3)
	f.NewCN().Start()
	f.Members(3, 0)
	dead.Start()
	f.Members(4, 0)
}

func TestAnIsolatedLeaderAnswersNothingAndRejoins(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) { n.CN = func(c *node.CNConfig) { c.Cluster.Timing = cluster.LAN() } }})
	old := f.Leader()
	f.Partition(old)
	eventually(t, "a write on the other side", func() error { return f.Client(f.alice, f.Running(old)...).Reserve(ctx, "meanwhile") })
	equal(t, "a read on the old leader", f.call(f.alice, old, "GET reserve/meanwhile").status, 503)
	f.Partition()
	f.Ready(old)
	f.ok(f.alice, old, "GET reserve/meanwhile")
}

func TestSecretRotationWithoutDowntime(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	f.create("doc", public)
	old := f.alice
	step := func(name string, keys int) {
		f.cairn(0, "secret", "rotate", name, f.SecretFile)
		first := strings.Split(f.Token(alice), ".")[0]
		for _, cn := range f.CNs {
			eventually(t, cn.Name+" to "+name, func() error {
				set, err := getJSON[auth.KeySet](f, "", "/.well-known/jwks.json", cn)
				return errors.Join(err, expect(len(set.Keys), keys), expect(strings.Contains(decodeSegment(first), set.Keys[0].ID), true))
			})
		}
	}
	l := f.loadOn(f.CNs...)
	has(t, "nothing to prune", f.cairn(0, "secret", "rotate", "prune", f.SecretFile), "no token ends")
	step("add", 2)
	has(t, "a step left out", f.cairn(2, "secret", "rotate", "prune", f.SecretFile), "still uses the old secret")
	step("promote", 2)
	step("promote", 2) // again, which must not bring the old one back
	l.finish()
	eventually(t, "the MN to renew its token", func() error { return expect(strings.Contains(f.MNs[0].Log(), "new token"), true) })
	f.alice, f.Admin = f.Token(alice), f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, time.Hour)
	l = f.loadOn(f.CNs...)
	step("prune", 1)
	l.finish()
	f.want("InvalidToken", old, f.CNs[0], "GET meta/doc")
	f.MNs[0].Kill()
	f.CNs[0].Kill()
	f.Ready(f.CNs[0].Start(), f.MNs[0].Start())
	f.create("after")
}
