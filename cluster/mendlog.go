package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// openLog opens the log on the disk. It drops damaged entries that the last snapshot has made needless.
func (c *Cluster) openLog() (*raftlog.Store, error) {
	past := c.identity.past()
	store, damage := raftlog.OpenOn(cmp.Or(c.cfg.journalFS, raftlog.Disk), c.cfg.Dir, past)
	if !errors.Is(damage, disk.ErrDamaged) {
		return store, damage
	}
	salvaged := raftlog.Salvage(c.cfg.Dir, past, c.snapshots.latest().Index)
	if !salvaged.Whole {
		return nil, damage
	}
	if err := c.cfg.Quarantine.Keep(c.cfg.Dir); err != nil {
		return nil, err
	}
	if err := salvaged.Replace(c.cfg.Dir); err != nil {
		return nil, err
	}
	c.log.Error("the log was damaged, but only in entries that are no longer needed; check this CN's disk", "error",
		damage, "damaged files", c.cfg.Quarantine)
	return raftlog.Open(c.cfg.Dir, raftlog.Past{Exists: true, Checked: true})
}

// leaveRaft is called, before Raft goes on, when the log fails under a running node.
func (c *Cluster) leaveRaft(cause error) {
	c.conns.refuseAll()
	if errors.Is(cause, disk.ErrDamaged) {
		c.log.Error("the log is damaged; this CN leaves Raft and starts again", "error", cause)
		cause = fmt.Errorf("%w: %w", ErrRestart, cause)
	}
	c.fail(cause)
}

// awaitQuorumOfOthers is all that a node does which found its log damaged at its start. It
// changes nothing on its disk until a quorum of the other voters is at work without it.
func (c *Cluster) awaitQuorumOfOthers() {
	damage, began := c.logs.damage(), time.Now()
	c.log.Error("the log is damaged; this CN joins again as a new member once a quorum of the others answers", "error", damage,
		"if they are gone for good", "stop it, and see `cairn recover --help`")
	for ok := true; ok; ok = notify.Sleep(c.ctx, c.cfg.Timing.Heartbeat/3) {
		knowsOthers := len(c.identity.get().Peers) > 0 || c.callers.heard()
		for _, m := range c.gossip.living() {
			if m.Server == c.self || m.Cluster == "" {
				continue
			}
			knowsOthers = true
			// Only a leader that has just heard from a quorum answers this, and this node answers nobody.
			if _, err := c.call(c.ctx, m.address(), callReadIndex, appendNumbers(nil, 0)); err == nil {
				c.startAfresh(m.Cluster)
				return
			}
		}
		if !knowsOthers && time.Since(began) > 2*c.cfg.Timing.Listen+3*c.cfg.Timing.Heartbeat { // gossip has had its time
			c.fail(fmt.Errorf("%w. %s. Without a backup, `cairn recover` keeps all that precedes the damage", damage,
				restoreAdvice))
			return
		}
	}
}

// startAfresh ends this run of the node, and has Reset make a new member of it.
func (c *Cluster) startAfresh(cluster string) {
	c.rejoins.Store(&cluster)
	c.fail(ErrRestart)
}

// Reset is called once a node that failed with ErrRestart is closed, and its state too. If the
// node is to join again as a new member, Reset moves its log and its state to the quarantine.
func (c *Cluster) Reset() error {
	cluster := c.rejoins.Load()
	if cluster == nil {
		return nil
	}
	if err := c.cfg.Quarantine.Keep(c.cfg.Dir, c.cfg.StateDir); err != nil {
		return err
	}
	fresh := identity{Cluster: *cluster, Peers: c.identity.get().Peers}
	for _, m := range c.gossip.living() {
		if m.Server != c.self {
			fresh.Peers = append(fresh.Peers, m.gossipAddr)
		}
	}
	// The old identity goes last. Until then a crash leaves a node that finds its log missing.
	entries, err := os.ReadDir(c.cfg.Dir)
	for _, entry := range entries {
		if entry.Name() != identityName {
			err = cmp.Or(err, os.RemoveAll(filepath.Join(c.cfg.Dir, entry.Name())))
		}
	}
	if err := errors.Join(err, os.RemoveAll(c.cfg.StateDir), disk.Sync(c.cfg.Dir), disk.Sync(filepath.Dir(c.cfg.StateDir))); err != nil {
		return err
	}
	c.log.Warn("joining again as a new member; check this CN's disk", "damaged files", c.cfg.Quarantine)
	return writeChecked(filepath.Join(c.cfg.Dir, identityName), fresh)
}
