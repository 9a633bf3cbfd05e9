package coordinator

import "github.com/cairn-federation/cairn/fsm"

// As a CN's disk fills, the least needed gives way first: its copies of science metadata, then
// the search index and the reading of drafts, and last the log.
const (
	// roomForService is what copies of science metadata leave free.
	RoomForService = 256 << 20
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
	share := max((c.Cluster.FreeBytes()-RoomForService)/2, leastShare)
	if share < amplyShared && caller.Role == fsm.User && c.Store.KeepsQuotas() {
		caller.CNRoom = share
	}
	return caller
}
