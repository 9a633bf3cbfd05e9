package cluster

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// openStorage reads the node's identity, its snapshot's description and its log. If any of
// them is damaged, it leaves them as they are, and gives Raft an empty log in memory.
func (c *Cluster) openStorage() error {
	var unreadIdentity, unreadSnapshot error
	c.identity, unreadIdentity = readIdentity(c.cfg.Dir)
	if c.identity.get().Removed {
		return ErrRemoved
	}
	if c.identity.get().Second {
		return c.errSecondCluster()
	}
	c.snapshots, unreadSnapshot = openSnapshotStore(c.cfg.Dir, c.applier)
	c.snapshots.withheld = c.digests.outvoted.Load
	c.logs = &logStore{snapshots: c.snapshots, failed: c.leaveRaft, needsFollower: c.needsFollower}
	c.applier.read = c.logs.GetLog

	err := cmp.Or(unreadIdentity, unreadSnapshot)
	if err == nil {
		err = c.openCheckedLog()
	}
	if errors.Is(err, disk.ErrDamaged) {
		err = c.doWithoutLog(err)
	}
	if err != nil {
		return err
	}
	if err := c.identity.countBoot(); err != nil {
		return err
	}
	id := c.identity.get()
	c.digests.outvoted.Store(id.Outvoted)
	c.self = raft.ServerID(c.cfg.ID + "/" + id.Disk)
	c.address = raftAddress(c.self, cmp.Or(c.cfg.PeerAdvertise, c.listener.Addr().String()))
	return c.adoptState()
}

var errNoIdentity = fmt.Errorf("%s %w: it is missing", identityName, disk.ErrDamaged)

// openCheckedLog opens the log, and makes sure that it fits the node's other files.
func (c *Cluster) openCheckedLog() (err error) {
	hasState := c.applier.index.Load() > 0 || c.snapshots.latest().Index > 0
	if !c.identity.existed && hasState {
		return errNoIdentity
	}
	if c.logs.disk, err = c.openLog(); err != nil {
		return err
	}
	c.logs.backend = c.logs.disk
	first, err1 := c.logs.FirstIndex()
	last, err2 := c.logs.LastIndex()
	switch snapshot := c.snapshots.latest().Index; {
	case err1 != nil || err2 != nil:
		return errors.Join(err1, err2)
	case !c.identity.existed && last > 0:
		return errNoIdentity
	case first > snapshot+1:
		return fmt.Errorf("the log %w: it begins at entry %d, and %s covers only %d", disk.ErrDamaged, first,
			snapshotName, snapshot)
	case last == 0 && !c.snapshots.existed && hasState && c.ClusterID() != "":
		return fmt.Errorf("%s %w: it is missing", snapshotName, disk.ErrDamaged)
	}
	return c.logs.dropIfSuperseded()
}

func (c *Cluster) doWithoutLog(damage error) (err error) {
	if c.logs.disk != nil {
		err = c.logs.disk.Close()
	}
	c.snapshots = &snapshotStore{applier: c.applier}
	c.logs = &logStore{backend: raft.NewInmemStore(), snapshots: c.snapshots, failed: func(error) {}}
	c.logs.fail(damage)
	c.identity.readOnly = !c.identity.checked
	return err
}

// adoptState gives a node without a cluster one of its own if it has data. That
// is a founder that crashed before it chose a name, or state that was restored
// or recovered, which becomes the new cluster's first snapshot.
func (c *Cluster) adoptState() error {
	last, err := c.logs.LastIndex()
	applied := c.applier.index.Load()
	if err != nil || c.ClusterID() != "" || last == 0 && applied == 0 || c.logs.damage() != nil {
		return err
	}
	if last == 0 {
		if c.cfg.ReadOnly {
			return errors.New("this data directory was restored or recovered, so its CN must lead; start it without --read-only")
		}
		members := raft.Configuration{Servers: []raft.Server{{ID: c.self, Address: c.address}}}
		snapshot := raft.SnapshotMeta{Version: raft.SnapshotVersionMax, Index: applied, Term: 1, Configuration: members,
			ConfigurationIndex: applied}
		if err := errors.Join(c.logs.disk.SetUint64([]byte("CurrentTerm"), 1), c.snapshots.save(snapshot, false)); err != nil {
			return err
		}
	}
	return c.enter(randomName())
}
