package cluster

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// stream gives Raft its share of the peer port.
type stream struct {
	c      *Cluster
	closed chan struct{}
	once   sync.Once
}

func (s *stream) Accept() (net.Conn, error) {
	select {
	case conn := <-s.c.raftConns:
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *stream) Close() error {
	s.once.Do(func() { close(s.closed) })
	return nil
}

func (s *stream) Addr() net.Addr { return streamAddr(s.c.address) }

func (s *stream) Dial(address raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	return s.c.dial(s.c.ctx, address, forRaft)
}

type streamAddr string

func (streamAddr) Network() string  { return "tcp" }
func (a streamAddr) String() string { return string(a) }

// transport waits for an absent follower instead of failing. Raft would back
// off for up to ten seconds, and a restarted node would be idle for that long.
type transport struct {
	*raft.NetworkTransport
	c *Cluster
}

func (t transport) AppendEntries(id raft.ServerID, to raft.ServerAddress, request *raft.AppendEntriesRequest, response *raft.AppendEntriesResponse) error {
	err := t.NetworkTransport.AppendEntries(id, to, request, response)
	for errors.Is(err, errUnreachable) && t.keepTrying(id, request.Term) {
		err = t.NetworkTransport.AppendEntries(id, to, request, response)
	}
	if err != nil {
		return err
	}
	return t.c.logs.awaitOwnCopy(request)
}

func (t transport) InstallSnapshot(id raft.ServerID, to raft.ServerAddress, request *raft.InstallSnapshotRequest, response *raft.InstallSnapshotResponse, state io.Reader) error {
	release := t.c.snapshots.hold()
	err := t.NetworkTransport.InstallSnapshot(id, to, request, response, state)
	if err == nil && response.Success {
		err = t.NetworkTransport.AppendEntries(id, to, endOfLog(request), new(raft.AppendEntriesResponse))
	}
	if err == nil && response.Success {
		go t.awaitCatchUp(id, to, request.Term, release) // it ends with the leadership
	} else {
		release()
	}
	if closer, ok := state.(io.Closer); ok && errors.Is(err, errUnreachable) {
		_ = closer.Close() // the wait may take days, and Raft starts afresh after it
		for t.keepTrying(id, request.Term) && !t.c.reachable(t.c.ctx, to) {
		}
	}
	return err
}

// awaitCatchUp calls done once a peer that installed a snapshot is close behind
// the leader, or has made no headway for catchUpTime.
func (t transport) awaitCatchUp(id raft.ServerID, to raft.ServerAddress, term uint64, done func()) {
	defer done()
	for applied, moved := uint64(0), time.Now(); time.Since(moved) < catchUpTime && t.keepTrying(id, term); {
		if r, err := t.c.askReport(t.c.ctx, to); err == nil && r.Applied > applied {
			applied, moved = r.Applied, time.Now()
			if applied+t.c.cfg.SnapshotEvery/2 >= t.c.raft.CommitIndex() {
				return
			}
		}
	}
}

// endOfLog makes a follower's log end at the snapshot that it has installed.
// Raft clears the log but remembers where it ended, and if that was past the
// snapshot it refuses all that follows, and is sent snapshots for ever. This
// entry stands for the snapshot's last; see logStore.GetLog. It is never applied,
// nor sent on, since the entry before it is gone.
func endOfLog(installed *raft.InstallSnapshotRequest) *raft.AppendEntriesRequest {
	return &raft.AppendEntriesRequest{RPCHeader: installed.RPCHeader, Term: installed.Term,
		Entries: []*raft.Log{{Index: installed.LastLogIndex, Term: installed.LastLogTerm, Type: raft.LogNoop}}}
}

func (t transport) keepTrying(id raft.ServerID, term uint64) bool {
	if !notify.Wait(t.c.ctx, t.c.gossip.changed.Next(), t.c.cfg.Timing.Heartbeat/6) {
		return false
	}
	<-t.c.started
	_, member := t.c.server(id)
	return member && t.c.raft.State() == raft.Leader && t.c.raft.CurrentTerm() == term
}
