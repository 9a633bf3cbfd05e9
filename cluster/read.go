package cluster

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// Barrier returns once the local state holds every write that was acknowledged,
// on any node, before the call. It adds nothing to the log.
func (c *Cluster) Barrier(ctx context.Context) error {
	return c.withLeader(ctx, func(_ *leadership, expired <-chan time.Time) error {
		shared := c.reads.join()
		select {
		case <-shared.done:
			return shared.err
		case <-expired:
			return ErrNoQuorum
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

// round is one quorum check, shared by all who were waiting when it began.
type round struct {
	done chan struct{}
	err  error
}

// rounds hands out the next round, never a running one: that may have heard
// from the quorum before the caller's read arrived.
type rounds struct {
	wake chan struct{}
	mu   sync.Mutex
	next *round
}

func (q *rounds) join() *round {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.next == nil {
		q.next = &round{done: make(chan struct{})}
		q.wake <- struct{}{}
	}
	return q.next
}

func (c *Cluster) runReadRounds() {
	for {
		select {
		case <-c.reads.wake:
		case <-c.ctx.Done():
			return
		}
		c.reads.mu.Lock()
		current := c.reads.next
		c.reads.next = nil
		c.reads.mu.Unlock()

		r := c.leadership.Load()
		index, term, err := c.askReadIndex(r)
		if err != nil || c.applier.index.Load() >= index {
			current.err = err
			close(current.done)
			continue
		}
		c.working.Go(func() { // the next round need not wait for the disk
			ctx, cancel := context.WithTimeout(r.ctx, c.cfg.Timing.Request)
			defer cancel()
			current.err = c.catchUp(ctx, index, term)
			close(current.done)
		})
	}
}

func (c *Cluster) askReadIndex(r *leadership) (index, term uint64, err error) {
	if r.leader == "" {
		return 0, 0, errNotLeader
	}
	answer, err := c.call(r.ctx, r.address, callReadIndex, append(appendNumbers(nil, c.raft.CurrentTerm()), c.self...))
	if err == nil {
		_, err = readNumbers(answer, &index, &term)
	}
	return index, term, err
}

// handleReadIndex returns the commit index, once it is sure that no later
// leader existed when the read arrived: since then a quorum of voters has
// reported a term no higher than this leader's. The asker's own report counts,
// so of three voters a follower's read needs no third.
//
// raft.VerifyLeader will not do. It counts non-voters, and answers to
// heartbeats sent before the read.
func (c *Cluster) handleReadIndex(payload []byte) ([]byte, error) {
	var askerTerm uint64
	asker, err := readNumbers(payload, &askerTerm)
	if err != nil {
		return nil, err
	}
	r := c.leadership.Load()
	if r.leader != c.self || askerTerm > r.term {
		return nil, errNotLeader
	}
	select {
	case <-r.established:
	case <-r.ctx.Done():
		return nil, errNotLeader
	}
	index, voters := c.raft.CommitIndex(), c.voters()
	if c.raft.CurrentTerm() != r.term {
		return nil, errNotLeader
	}
	needed := len(voters)/2 + 1
	var others []raft.Server
	for _, v := range voters {
		if v.ID == c.self || string(v.ID) == string(asker) {
			needed--
		} else {
			others = append(others, v)
		}
	}
	if needed > 0 && !c.confirmTerm(r, others, needed) {
		return nil, errNotLeader
	}
	return appendNumbers(nil, index, r.term), nil
}

func (c *Cluster) confirmTerm(r *leadership, voters []raft.Server, needed int) bool {
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	agreed := make(chan bool, len(voters))
	for _, v := range voters {
		c.serving.Go(func() {
			var term uint64
			answer, err := c.call(ctx, v.Address, callTerm, nil)
			if err == nil {
				_, err = readNumbers(answer, &term)
			}
			agreed <- err == nil && term <= r.term
		})
	}
	for range voters {
		if <-agreed {
			needed--
			if needed == 0 {
				return true
			}
		}
	}
	return false
}
