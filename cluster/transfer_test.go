package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestALeaderThatAFailedTransferHoldsUpStartsAgain(t *testing.T) {
	t.Parallel()
	c := &testCluster{T: t, host: testenv.NewHost()}
	for i := range 3 {
		c.add(fmt.Sprint("voter", i), func(cfg *Config) { cfg.Timing.Heartbeat, cfg.Timing.Request = time.Second, time.Second })
	}
	c.eventually("the leader to start again", func() bool {
		at := slices.IndexFunc(c.nodes, (*testNode).IsLeader)
		if at < 0 {
			return false
		}
		leader, heir := c.nodes[at], c.nodes[(at+1)%3]
		for _, n := range c.nodes { // on a busy machine the leadership may move
			if n != leader {
				n.cutFrom.Store(nil)
			}
		}
		leader.cutFrom.Store(heir)
		if leader.propose(t.Context(), "that the heir lacks") == nil {
			server, _ := leader.server(heir.self)
			_ = leader.transferTo(server) // it times out
		}
		return errors.Is(context.Cause(leader.Failed()), ErrRestart)
	})
}
