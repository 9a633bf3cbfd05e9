package cluster

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

const (
	maxWaiting      = 8192      // proposals
	maxWaitingBytes = 128 << 20 // in all of them
	batchBytes      = 256 << 10 // a batch stops growing here
	// A proposal of this size has an entry to itself, and takes turns with all the smaller ones.
	bulkyBytes = 64 << 10
)

// proposal is a local command, or a follower's batch of them.
type proposal struct {
	commands  [][]byte
	size      int64
	abandoned atomic.Bool
	done      chan struct{}
	results   [][]byte
	err       error
}

// Propose commits a command through the leader and returns its result. It
// sends the command again whenever the outcome is unknown, so applying a
// command twice must be harmless.
func (c *Cluster) Propose(ctx context.Context, command []byte) (result []byte, err error) {
	err = c.withLeader(ctx, func(_ *leadership, expired <-chan time.Time) error {
		results, err := c.submit(ctx, [][]byte{command}, expired)
		if err == nil {
			result = results[0]
		}
		return err
	})
	return result, err
}

func (c *Cluster) handlePropose(payload []byte) ([]byte, error) {
	commands, err := decodeList(payload)
	if err != nil {
		return nil, err
	}
	if !c.IsLeader() || c.Fit() != nil {
		return nil, errNotLeader
	}
	results, err := c.submit(c.ctx, commands, nil)
	if err != nil && !final(err) {
		err = errNotLeader
	}
	return appendList(nil, results), err
}

func (c *Cluster) submit(ctx context.Context, commands [][]byte, expired <-chan time.Time) ([][]byte, error) {
	p := &proposal{commands: commands, done: make(chan struct{})}
	for _, command := range commands {
		if err := c.checkFormat(ctx, command); err != nil {
			return nil, err
		}
		p.size += int64(len(command))
	}
	defer c.waitingBytes.Add(-p.size)
	if c.waitingBytes.Add(p.size) > maxWaitingBytes {
		return nil, ErrBusy
	}
	queue := c.proposals
	if p.size >= bulkyBytes {
		queue = c.bulky
	}
	select {
	case queue <- p:
	default:
		return nil, ErrBusy
	}
	select {
	case <-p.done:
		return p.results, p.err
	case <-expired:
	case <-ctx.Done():
	case <-c.ctx.Done():
	}
	p.abandoned.Store(true)
	return nil, ErrNoQuorum
}

// sendProposals turns whatever is waiting into one log entry, or one call to
// the leader, so that concurrent commands share a sync and a round trip.
func (c *Cluster) sendProposals() {
	for {
		select {
		case p := <-c.proposals:
			c.sendBatch(c.gather(p))
		case p := <-c.bulky:
			c.sendBatch([]*proposal{p})
			c.sendBatch(c.gather())
		case <-c.ctx.Done():
			return
		}
	}
}

// gather adds to a batch the small proposals that are waiting.
func (c *Cluster) gather(batch ...*proposal) []*proposal {
	for size := int64(0); size < batchBytes; {
		select {
		case p := <-c.proposals:
			batch, size = append(batch, p), size+p.size
		default: // another sender may have taken the last
			return batch
		}
	}
	return batch
}

func (c *Cluster) sendBatch(batch []*proposal) {
	batch = slices.DeleteFunc(batch, func(p *proposal) bool { return p.abandoned.Load() })
	if len(batch) == 0 {
		return
	}
	var commands [][]byte
	for _, p := range batch {
		commands = append(commands, p.commands...)
	}
	results, err := c.send(commands)
	if errors.Is(err, ErrDiskFull) && len(batch) > 1 {
		c.sendUrgent(batch)
	} else {
		conclude(batch, len(commands), results, err)
	}
}

// sendUrgent gives those of a refused batch that are urgent a try of their own.
func (c *Cluster) sendUrgent(batch []*proposal) {
	for _, p := range batch {
		var results [][]byte
		err := ErrDiskFull
		if c.areUrgent(p.commands) {
			results, err = c.send(p.commands)
		}
		conclude([]*proposal{p}, len(p.commands), results, err)
	}
}

func conclude(batch []*proposal, commands int, results [][]byte, err error) {
	if err == nil && len(results) != commands {
		err = errMalformed
	}
	for _, p := range batch {
		p.err = err
		if err == nil {
			p.results, results = results[:len(p.commands)], results[len(p.commands):]
		}
		close(p.done)
	}
}

func (c *Cluster) send(commands [][]byte) ([][]byte, error) {
	r := c.leadership.Load()
	switch {
	case r.leader == "":
		return nil, errNotLeader
	case r.leader != c.self:
		answer, err := c.call(r.ctx, r.address, callPropose, appendList(nil, commands))
		if err != nil {
			return nil, err
		}
		return decodeList(answer)
	case c.diskFull.Load() && !c.hasRoomForUrgent(commands):
		return nil, ErrDiskFull
	}
	return c.append(commands)
}

// append adds an entry to this leader's log. After an error the entry may
// still commit under another leader.
func (c *Cluster) append(commands [][]byte) ([][]byte, error) {
	if err := c.awaitClocks(); err != nil {
		return nil, err
	}
	if c.Damage() != nil { // it could not tell the results
		return nil, errNotLeader
	}
	data := encodeEntry(c.Now().UnixMilli(), commands)
	future := c.raft.ApplyLog(raft.Log{Data: data, Extensions: raftlog.Checksum(data)}, c.cfg.Timing.Request)
	outcome := make(chan error, 1)
	go func() { outcome <- future.Error() }()
	select {
	case err := <-outcome:
		if err != nil {
			c.restartIfTransferIsStuck(err)
			return nil, err
		}
	case <-c.ctx.Done(): // closing does not wait for a quorum that is gone
		return nil, errClosed
	}
	results, known := future.Response().([][]byte)
	if !known {
		return nil, errors.New("the entry was applied before its results were collected")
	}
	return results, nil
}
