package cluster

import (
	"math"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

const (
	diskReserve   = 64 << 20 // room for the state to flush and the log to be cut
	urgentReserve = 8 << 20  // what even urgent commands leave of it
)

// watchDisk notices a disk that is nearly full, and then has another node lead.
func (c *Cluster) watchDisk() {
	for ok := true; ok; ok = notify.Pace(c.ctx, time.Second) {
		free := c.tendReserves() + c.reserved()
		c.freeBytes.Store(free)
		full := free < diskReserve
		if c.diskFull.Swap(full) != full && full {
			c.log.Error("the disk is nearly full; while this node leads, most writes are refused", "dir", c.cfg.Dir, "free", free)
		}
		if full && c.IsLeader() {
			c.handOverForRoom()
		}
	}
}

// FreeBytes returns the room on the node's disk, as it was within the last second.
func (c *Cluster) FreeBytes() int64 { return c.freeBytes.Load() }

// tendReserves holds room while there is some. When another program has taken the rest, it gives up the
// reserve for the node's own upkeep. It returns how much is free then.
func (c *Cluster) tendReserves() (free int64) {
	free, err := disk.Free(c.cfg.Dir)
	if err != nil { // the system does not say
		return math.MaxInt64 - c.reserved()
	}
	if free < 2*urgentReserve {
		return free + c.cfg.UpkeepReserve.Release()
	}
	for _, r := range []disk.Reserve{c.cfg.UrgentReserve, c.cfg.UpkeepReserve} {
		if r != "" && r.Held() == 0 && free > diskReserve && r.Take() == nil {
			free -= disk.ReserveBytes
		}
	}
	return free
}

func (c *Cluster) reserved() int64 { return c.cfg.UpkeepReserve.Held() + c.cfg.UrgentReserve.Held() }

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

// hasRoomForUrgent gives up the last reserve only at the moment of need, since a program that fills the disk would take it.
func (c *Cluster) hasRoomForUrgent(commands [][]byte) bool {
	if !c.areUrgent(commands) {
		return false
	}
	free := c.tendReserves()
	return free > urgentReserve || free+c.cfg.UrgentReserve.Release() > urgentReserve
}
