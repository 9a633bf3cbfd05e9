package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// A node's files can be damaged in two ways.
//
// If its state is damaged, it still has its log and its votes, and the quorum may need them.
// So it stays in Raft, answers no client, and takes the state from a peer: see mendstate.go.
//
// If its log is damaged, it may have forgotten a vote or an entry that it acknowledged. So it
// leaves Raft at once, and comes back only under a new identity: see mendlog.go.

// ErrUnfit is the class of errors with which a damaged node refuses a client.
var ErrUnfit = errors.New("this CN answers nothing for now, so try another")

// ErrRestart ends a node that is to be opened again at once, as a step in mending it.
var ErrRestart = errors.New("the node must start again to mend itself")

// restoreAdvice is for a node that has nobody to be mended from.
const restoreAdvice = "No other CN can mend it, and its files are as they were. " +
	"If the cluster has other CNs, start them and name them in --join. Otherwise move this data directory " +
	"aside, and run `cairn restore` with the newest backup; the member nodes register again what it lacks"

// Damage says what is wrong with this node's files, or returns nil.
func (c *Cluster) Damage() error {
	return cmp.Or(c.logs.damage(), c.applier.state.Damage())
}

// Fit returns an ErrUnfit if this node must not answer clients.
func (c *Cluster) Fit() error {
	if damage := c.Damage(); damage != nil {
		return fmt.Errorf("%w: %w; it mends itself once enough of the other CNs answer", ErrUnfit, damage)
	}
	if c.digests.outvoted.Load() {
		return fmt.Errorf("%w: its state differs from the other CNs'; see `cairn status`", ErrUnfit)
	}
	return nil
}

// keepScrubbing reads all of the node's files back: at the start, and then again and again.
func (c *Cluster) keepScrubbing() {
	for pause := time.Duration(0); notify.Pace(c.ctx, pause); {
		began := time.Now()
		keep := c.keepDamaged
		err := errors.Join(c.identity.scrub(keep), c.snapshots.scrub(keep), c.logs.scrub(keep), c.applier.state.Scrub())
		if err != nil && !errors.Is(err, disk.ErrDamaged) && c.ctx.Err() == nil {
			c.log.Warn("cannot read the node's files back now", "error", err)
		}
		pause = min(c.cfg.Timing.Scrub+time.Duration(c.cfg.Timing.ScrubRest)*time.Since(began), 24*time.Hour)
	}
}

func (c *Cluster) keepDamaged(path string, damage error) error {
	c.log.Error("a file is damaged, and is mended from memory; check this CN's disk",
		"error", damage, "damaged files", c.cfg.Quarantine)
	return c.cfg.Quarantine.KeepCopy(path)
}

// handOverWhileUnfit has a sound voter lead instead. Until one can, this node goes on leading,
// since its log may hold entries that the others lack.
func (c *Cluster) handOverWhileUnfit() {
	for notify.Pace(c.ctx, 250*time.Millisecond) {
		if c.raft.State() != raft.Leader || c.Fit() == nil {
			continue
		}
		if err := c.handleTransfer(""); err != nil {
			c.log.Debug("cannot hand the leadership over yet", "error", err)
		}
	}
}
