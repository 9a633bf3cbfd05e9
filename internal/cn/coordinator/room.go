package coordinator

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// As a CN's disk fills, the least needed gives way first: its copies of science metadata, then
// the search index and the reading of drafts, and last the log.
const (
	// roomForService is what copies of science metadata leave free.
	roomForService = 256 << 20
	// RoomForLog is what the index and drafts leave free.
	RoomForLog = 96 << 20
)

// One subject may have the CNs hold half of what copies can still take, and at least leastShare.
// From amplyShared up, the quotas alone decide.
const (
	leastShare  = 4 << 20
	amplyShared = 1 << 30
)

// withRoom tells the rules how much of this CN's disk a caller may have, if the disk is short.
func (c *Coordinator) withRoom(caller fsm.Caller) fsm.Caller {
	share := max((c.Cluster.FreeBytes()-roomForService)/2, leastShare)
	if share < amplyShared && caller.Role == fsm.User && c.Store.KeepsQuotas() {
		caller.CNRoom = share
	}
	return caller
}

// takeRoom sets room aside for an object, beside the others that are on their way, and leaves some free.
func (c *Coordinator) takeRoom(size, left int64) (release func(), err error) {
	release = func() { c.arriving.Add(-size) }
	needed := c.arriving.Add(size)
	if free, err := c.Blobs.Free(); err == nil && needed > free-left {
		release()
		if hour := time.Now().Unix() / 3600; c.complainedOfRoom.Swap(hour) != hour {
			c.Log.Warn("this CN has no room for science metadata, and will fetch it once it has", "free", free)
		}
		return nil, dataone.InsufficientResources.Errorf("this CN has no room for the object")
	}
	return release, nil
}
