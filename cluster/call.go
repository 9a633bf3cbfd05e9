package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// The kinds of call. The numbers are on the wire: add, never change.
const (
	callPropose byte = iota + 1
	callReadIndex
	callTerm
	callReport
	callPromise
	callLeaderGone
	callDismiss
	callRemove
	callTransfer
	callRaise
)

// An answer's status is 0 for success, 1 for an error in words, or 2 plus a
// position in this list.
var wireErrors = []error{errNotLeader, errClosed, ErrNoQuorum, ErrBusy, ErrDiskFull, ErrFormat}

// Refusal is an answer that trying again would not change.
type Refusal string

func (r Refusal) Error() string { return string(r) }

func (c *Cluster) serveCalls(conn net.Conn) error {
	l := newLink(conn)
	answer := func(f frame) {
		payload, err := c.handle(f.code, f.payload)
		status := byte(0)
		if err != nil {
			status, payload = byte(2+slices.IndexFunc(wireErrors, func(e error) bool { return errors.Is(err, e) })), []byte(err.Error())
		}
		l.send(frame{f.id, status, payload})
	}
	return l.run(func(f frame) {
		if f.code == callTerm { // never blocks, and every read on the leader waits for it
			answer(f)
		} else {
			c.serving.Go(func() { answer(f) })
		}
	})
}

func (c *Cluster) handle(kind byte, payload []byte) ([]byte, error) {
	switch kind {
	case callPropose:
		return c.handlePropose(payload)
	case callReadIndex:
		return c.handleReadIndex(payload)
	case callTerm:
		return appendNumbers(nil, c.raft.CurrentTerm()), nil
	case callReport:
		if c.identity.get().Removed { // or the next leader would admit it while it stops
			return nil, errClosed
		}
		return json.Marshal(c.report())
	case callPromise:
		return nil, c.promise.give(raft.ServerID(payload), c.ClusterID())
	case callLeaderGone:
		return c.handleLeaderGone(raft.ServerAddress(payload))
	case callDismiss:
		return nil, c.handleDismiss(string(payload))
	case callRemove:
		return nil, c.handleRemove(string(payload))
	case callTransfer:
		return nil, c.handleTransfer(string(payload))
	case callRaise:
		return c.handleRaise(payload)
	}
	return nil, fmt.Errorf("call %d is unknown to this release", kind)
}

// call asks a peer, or this node itself, and waits for the answer.
func (c *Cluster) call(ctx context.Context, to raft.ServerAddress, kind byte, payload []byte) ([]byte, error) {
	if server, _ := splitAddress(to); server == c.self {
		return c.handle(kind, payload)
	}
	p, err := c.peer(ctx, to)
	if err != nil {
		return nil, err
	}
	return p.call(ctx, kind, payload, c.cfg.Timing.Request)
}

// peerClient is the one connection on which this node calls a peer.
type peerClient struct {
	dialled chan struct{} // closed once link or err is set
	link    *link
	err     error

	mu      sync.Mutex
	lastID  uint32
	waiting map[uint32]chan frame
}

func (c *Cluster) peer(ctx context.Context, to raft.ServerAddress) (*peerClient, error) {
	server, _ := splitAddress(to)
	c.peersMu.Lock()
	p := c.peers[server]
	if p == nil && c.ctx.Err() == nil {
		p = &peerClient{dialled: make(chan struct{}), waiting: map[uint32]chan frame{}}
		c.peers[server] = p
		c.serving.Go(func() { c.runPeer(p, to) })
	}
	c.peersMu.Unlock()
	if p == nil {
		return nil, errClosed
	}
	select {
	case <-p.dialled:
		return p, p.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *Cluster) runPeer(p *peerClient, to raft.ServerAddress) {
	forget := func() {
		server, _ := splitAddress(to)
		c.peersMu.Lock()
		delete(c.peers, server)
		c.peersMu.Unlock()
	}
	conn, err := c.dial(c.ctx, to, forCalls)
	p.err = err
	if err != nil {
		forget()
		close(p.dialled)
		return
	}
	p.link = newLink(conn)
	close(p.dialled)
	defer forget()
	_ = p.link.run(func(f frame) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if ch := p.waiting[f.id]; ch != nil {
			delete(p.waiting, f.id)
			ch <- f
		}
	})
}

func (p *peerClient) call(ctx context.Context, kind byte, payload []byte, patience time.Duration) ([]byte, error) {
	answer := make(chan frame, 1)
	p.mu.Lock()
	p.lastID++
	id := p.lastID
	p.waiting[id] = answer
	p.mu.Unlock()
	p.link.send(frame{id, kind, payload})

	timer := time.NewTimer(patience)
	defer timer.Stop()
	err := errUnreachable
	select {
	case f := <-answer:
		switch known := int(f.code) - 2; {
		case f.code == 0:
			return f.payload, nil
		case known >= 0 && known < len(wireErrors):
			return nil, wireErrors[known]
		}
		return nil, Refusal(f.payload)
	case <-p.link.closed:
	case <-timer.C:
		// TCP backs off for minutes in a partition; a new connection heals at once.
		p.link.close()
	case <-ctx.Done():
		err = ctx.Err()
	}
	p.mu.Lock()
	delete(p.waiting, id)
	p.mu.Unlock()
	return nil, err
}
