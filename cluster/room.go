package cluster

import (
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

const (
	diskReserve   = 64 << 20 // room for the state to flush and the log to be cut
	urgentReserve = 8 << 20  // what even urgent commands leave of it
)

// watchDisk notices a disk that is nearly full, and then has another node lead.
func (c *Cluster) watchDisk() {
	for ok := true; ok; ok = notify.Pace(c.ctx, time.Second) {
		free, err := disk.Free(c.cfg.Dir)
		full := err == nil && free < diskReserve
		if c.diskFull.Swap(full) != full && full {
			c.log.Error("the disk is nearly full; while this node leads, most writes are refused", "dir", c.cfg.Dir, "free", free)
		}
		if full && c.IsLeader() {
			c.handOverForRoom()
		}
	}
}

// handOverForRoom stays put if no voter has room, or the leadership would go round and round.
func (c *Cluster) handOverForRoom() {
	others := slices.DeleteFunc(c.voters(), func(s raft.Server) bool { return s.ID == c.self })
	for i, r := range c.askAll(c.ctx, others) {
		if r != nil && r.Roomy && r.fit() {
			c.log.Warn("handing the leadership to a node with room on its disk", "to", nodeID(others[i].ID))
			if c.handleTransfer(nodeID(others[i].ID)) == nil {
				return
			}
		}
	}
}

func (c *Cluster) areUrgent(commands [][]byte) bool {
	return c.cfg.Urgent != nil && !slices.ContainsFunc(commands, func(command []byte) bool { return !c.cfg.Urgent(command) })
}

func (c *Cluster) hasRoomForUrgent(commands [][]byte) bool {
	free, err := disk.Free(c.cfg.Dir)
	return err == nil && free > urgentReserve && c.areUrgent(commands)
}
