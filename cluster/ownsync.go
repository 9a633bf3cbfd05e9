package cluster

import (
	"slices"

	"github.com/hashicorp/raft"
)

// Raft sends an entry only once the leader has stored it, so a write would wait for two syncs in turn. The leader's
// log therefore says that it has a command while it is still syncing that. Raft then counts the leader at once,
// but needs a follower too, and the transport holds every follower's answer back until the leader's sync has ended.

func (c *Cluster) needsFollower() bool {
	select {
	case <-c.started:
		return c.raft.State() == raft.Leader && len(c.voters()) > 1
	default:
		return false
	}
}

// mayStoreEarly is false for a change of the voters, after which the leader's own count might be enough.
func (s *logStore) mayStoreEarly(entries []*raft.Log) bool {
	isOther := func(e *raft.Log) bool { return e.Type != raft.LogCommand }
	return !slices.ContainsFunc(entries, isOther) && s.needsFollower()
}

// awaitOwnCopy returns once the entries that the leader has sent are on its own disk too.
func (s *logStore) awaitOwnCopy(sent *raft.AppendEntriesRequest) error {
	if len(sent.Entries) == 0 || s.disk == nil {
		return nil
	}
	return s.disk.AwaitDurable(sent.Entries[len(sent.Entries)-1].Index)
}
