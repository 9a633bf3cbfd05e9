package cluster

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"
)

// Raft refuses all entries during a transfer of the leadership, and a transfer can outlast its
// timeout. If two in a row time out while the heir takes no entries, the second waits for that
// heir, and for ever once the leadership has ended. Only a new Raft is free of it.

// transfers tells a transfer that is under way from one that is stuck.
type transfers struct {
	running atomic.Int32
	ended   atomic.Pointer[time.Time]
}

func (c *Cluster) transferTo(heir raft.Server) error {
	c.transfers.running.Add(1)
	err := c.raft.LeadershipTransferToServer(heir.ID, heir.Address).Error()
	if !errors.Is(err, raft.ErrLeadershipTransferInProgress) {
		c.transfers.ended.Store(new(time.Now()))
	}
	c.transfers.running.Add(-1)
	c.restartIfTransferIsStuck(err)
	return err
}

// restartIfTransferIsStuck takes Raft's answer to a request. It allows for a transfer's last call to the heir.
func (c *Cluster) restartIfTransferIsStuck(answer error) {
	if !errors.Is(answer, raft.ErrLeadershipTransferInProgress) || c.transfers.running.Load() > 0 {
		return
	}
	ended := c.transfers.ended.Load()
	if ended != nil && time.Since(*ended) > 2*c.cfg.Timing.Request && c.failed.Err() == nil {
		c.log.Warn("a failed transfer of the leadership holds up all writes; this CN starts again")
		c.fail(fmt.Errorf("%w: %w", ErrRestart, answer))
	}
}
