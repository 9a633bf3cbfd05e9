package cluster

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestGrowShrinkAndRestartUnderLoad(t *testing.T) {
	f := Start(t, Options{CNs: 3, Processes: true})
	l := f.LoadOn(f.CNs[1:]...)
	for range 2 {
		f.NewCN().Start()
	}
	f.Members(5, 0)
	f.Cairn(0, "cluster", "transfer", "cn1")
	for _, leaving := range []*Node{f.CNs[0], f.CNs[4]} { // the leader, then a follower
		f.Cairn(0, "cluster", "remove", leaving.ID, "--cn", f.CNs[1].URL())
		Must(t, leaving.Wait())
		l.Advance()
	}
	f.Members(3, 0)
	l.Finish()
	Has(t, "a removed node's restart", fmt.Sprint(f.CNs[0].Start().Wait(), f.CNs[0].Log()), "was removed from the cluster")

	for _, n := range f.Running() {
		f.Cairn(0, "cluster", "transfer", n.ID)
		l = f.LoadOn(f.Running(n)...)
		Must(t, n.Stop())
		l.Advance()
		f.Ready(n.Start())
		l.Finish()
		l.Survived(n)
	}
	Has(t, "verify", f.Cairn(0, "verify"), "cn4")
}

func TestJoinsFromASnapshotAndReturnsChanged(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) { n.CN = func(c *node.CNConfig) { c.Cluster.SnapshotEvery = 16 } }})
	l := f.LoadOn(f.CNs[0])
	Eventually(t, "the log to be cut", func() error {
		status, err := f.Status(f.Leader())
		return errors.Join(err, Expect(status.SnapshotIndex > 100, true))
	})
	reader := f.NewCN()
	reader.CN = func(c *node.CNConfig) {
		_, port, _ := strings.Cut(f.CNs[1].Gossip, ":")
		c.Cluster.ReadOnly, c.Cluster.Join = true, []string{"localhost:" + port, f.CNs[1].Gossip}
	}
	f.Ready(reader.Start())
	installed, _ := filepath.Glob(reader.Dir + "/state/db-*")
	Equal(t, "its state after one snapshot", filepath.Base(installed[len(installed)-1]), "db-2")
	f.Members(3, 1)

	moved := f.CNs[1]
	moved.Kill()
	moved.Address, moved.Peer, moved.Gossip = f.NewAddress(), f.NewAddress(), f.NewAddress()
	f.Ready(moved.Start())
	f.Members(3, 1)
	Eventually(t, "its new URL", func() error { return Expect(strings.Contains(f.Ok("", f.CNs[0], "GET node").Body, moved.URL()), true) })

	f.Ready(f.CNs[2].Wipe().Start())
	f.Members(3, 1)
	f.CNs[2].Wipe().ID = "successor" // a new ID on an old address
	f.Ready(f.CNs[2].Start())
	f.Members(3, 1)
	l.Finish()
	l.Survived(reader)
	f.SameState()
}

func TestStrangersAndTwinsAreRefused(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	twin := f.NewCN()
	twin.ID = "cn1"
	Has(t, "a duplicate ID", fmt.Sprint(twin.Start().Wait()), "has a running member cn1 already")

	foreign := f.NewCN()
	foreign.CN = func(c *node.CNConfig) { c.Cluster.Join = nil }
	f.Ready(foreign.Start())
	foreign.Kill()
	foreign.CN = nil
	outsider := f.NewCN()
	outsider.CN = func(c *node.CNConfig) {
		c.SecretFile, c.Cluster.Expect = outsider.Dir+".secret", 0
		Must(t, auth.CreateSecretFile(c.SecretFile))
	}
	for n, complaint := range map[*Node]string{foreign: "never merge", outsider: "same secret file"} {
		n.Start()
		Eventually(t, "a complaint from "+n.Name, func() error { return Expect(strings.Contains(n.Log(), complaint), true) })
	}
	status, err := f.Status(f.CNs[0])
	Must(t, err)
	Equal(t, "members", len(status.Members), 1)

	thief := f.NewCN()
	thief.Dir = f.CNs[0].Dir
	Has(t, "a directory in use", fmt.Sprint(thief.TryStart()), "in use by another cairn process")
	f.CNs[0].Kill()
	Has(t, "another node's directory", fmt.Sprint(thief.TryStart()), "belongs to cn1")
}

func TestTheDeadAreRemovedOnlyWhenThatIsSafe(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) { n.CN = func(c *node.CNConfig) { c.Cluster.Timing.Reap = time.Millisecond } }})
	dead := f.CNs[2]
	dead.Kill()
	Eventually(t, "gossip to find it dead", func() error {
		return Expect(strings.Contains(f.Ok("", f.Leader(), "GET /metrics").Body, `cairn_gossip_member_alive{member="cn3"} 0`), true)
	})
	Has(t, "removing a live voter", f.Call(f.Admin, f.Leader(), "DELETE /cluster/members/"+f.Running(f.Leader())[0].ID).Body, "no quorum")
	status, err := f.Status(f.Leader())
	Must(t, err)
	Equal(t, "members while there is no replacement", len(status.Members), 3)
	f.NewCN().Start()
	f.Members(3, 0)
	dead.Start()
	f.Members(4, 0)
}

func TestAnIsolatedLeaderAnswersNothingAndRejoins(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) { n.CN = func(c *node.CNConfig) { c.Cluster.Timing = cluster.LAN() } }})
	old := f.Leader()
	f.Partition(old)
	Eventually(t, "a write on the other side", func() error { return f.Client(f.Alice, f.Running(old)...).Reserve(Ctx, "meanwhile") })
	Equal(t, "a read on the old leader", f.Call(f.Alice, old, "GET reserve/meanwhile").Status, 503)
	f.Partition()
	f.Ready(old)
	f.Ok(f.Alice, old, "GET reserve/meanwhile")
}

func TestSecretRotationWithoutDowntime(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	f.Create("doc", Public)
	old := f.Alice
	step := func(name string, keys int) {
		f.Cairn(0, "secret", "rotate", name, f.SecretFile)
		first := strings.Split(f.Token(Alice), ".")[0]
		for _, cn := range f.CNs {
			Eventually(t, cn.Name+" to "+name, func() error {
				set, err := GetJSON[auth.KeySet](f, "", "/.well-known/jwks.json", cn)
				return errors.Join(err, Expect(len(set.Keys), keys), Expect(strings.Contains(DecodeSegment(first), set.Keys[0].ID), true))
			})
		}
	}
	l := f.LoadOn(f.CNs...)
	Has(t, "nothing to prune", f.Cairn(0, "secret", "rotate", "prune", f.SecretFile), "no token ends")
	step("add", 2)
	Has(t, "a step left out", f.Cairn(2, "secret", "rotate", "prune", f.SecretFile), "still uses the old secret")
	step("promote", 2)
	step("promote", 2) // again, which must not bring the old one back
	l.Finish()
	Eventually(t, "the MN to renew its token", func() error { return Expect(strings.Contains(f.MNs[0].Log(), "new token"), true) })
	f.Alice, f.Admin = f.Token(Alice), f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, time.Hour)
	l = f.LoadOn(f.CNs...)
	step("prune", 1)
	l.Finish()
	f.Want("InvalidToken", old, f.CNs[0], "GET meta/doc")
	f.MNs[0].Kill()
	f.CNs[0].Kill()
	f.Ready(f.CNs[0].Start(), f.MNs[0].Start())
	f.Create("after")
}
