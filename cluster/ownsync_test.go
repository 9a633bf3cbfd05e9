package cluster

import (
	"fmt"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestALeaderSendsBeforeItsSyncAndCommitsOnlyAfter(t *testing.T) {
	for _, voters := range []int{1, 3} {
		t.Run(fmt.Sprint(voters, " voters"), func(t *testing.T) {
			t.Parallel()
			var syncing sync.Mutex
			stalling := errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
				if op.Kind == errorfs.OpFileSyncData {
					syncing.Lock()
					defer syncing.Unlock()
				}
				return nil
			}))
			c := &testCluster{T: t, host: testenv.NewHost()}
			leader := c.add("voter0", func(cfg *Config) { cfg.journalFS, cfg.Expect = stalling, voters })
			for i := 1; i < voters; i++ {
				c.add(fmt.Sprint("voter", i), nil)
			}
			c.eventually("the founding", func() bool { return len(leader.servers()) == voters && leader.ClusterID() != "" })
			c.elect(leader)
			c.must(leader.propose(t.Context(), "first"))
			if voters > 1 { // so the leader and one follower are the only quorum
				leader.cutFrom.Store(c.nodes[2])
			}

			before := leader.raft.LastIndex()
			c.must(leader.logs.disk.AwaitDurable(before))
			syncing.Lock()
			proposed := make(chan error, 1)
			go func() { proposed <- leader.propose(t.Context(), "second") }()
			if voters > 1 {
				c.eventually("a follower to store the entry", func() bool { return c.nodes[1].raft.LastIndex() > before })
			}
			<-briefly(t).Done()
			isCommitted := leader.raft.CommitIndex() > before
			syncing.Unlock()
			if c.must(<-proposed); isCommitted {
				t.Error("an entry was committed that was not on the disks of a quorum")
			}
		})
	}
}
