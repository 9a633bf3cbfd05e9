package cluster

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// One TLS port carries Raft's connections and our own calls. The dialer opens
// with a hello; the listener answers with an empty line, or the reason why not.
type hello struct {
	Raft    bool          `json:"raft"`
	To      raft.ServerID `json:"to"`
	Cluster string        `json:"cluster"`
	// Format is the newest that the dialer reads.
	Format byte `json:"format,omitempty"`
	// State asks for an export of the state, in place of calls.
	State bool `json:"state,omitempty"`
	// Gossip is where the dialer gossips.
	Gossip string `json:"gossip,omitempty"`
}

// purpose is what a connection is to carry.
type purpose byte

const (
	forCalls purpose = iota
	forRaft
	forState
)

var (
	errUnreachable = errors.New("unreachable")
	errRefused     = errors.New("refused")
)

// whereIs returns a server's host and port, from gossip if that knows them.
func (c *Cluster) whereIs(address raft.ServerAddress) string {
	server, hostPort := splitAddress(address)
	if m, known := c.gossip.find(server); known {
		return m.Peer
	}
	return hostPort
}

func (c *Cluster) dial(ctx context.Context, address raft.ServerAddress, use purpose) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timing.Request/2)
	defer cancel()
	server, _ := splitAddress(address)
	hostPort := c.whereIs(address)
	if server == c.self {
		hostPort = c.listener.Addr().String()
	}
	raw, err := c.cfg.Dial(ctx, nodeID(server), hostPort)
	if err != nil {
		return nil, fmt.Errorf("%s is %w: %w", nodeID(server), errUnreachable, err)
	}
	conn := tls.Client(c.conns.track(raw), c.keys.Load().tls)
	stop := context.AfterFunc(ctx, func() { _ = raw.Close() })
	var refusal string
	own, _ := c.gossip.find(c.self)
	greeting := hello{Raft: use == forRaft, State: use == forState, To: server, Cluster: c.ClusterID(),
		Format: c.cfg.Format, Gossip: own.gossipAddr}
	if err = writeMessage(conn, greeting); err == nil {
		refusal, err = readMessage[string](conn)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err == nil && refusal != "" {
		err = fmt.Errorf("%w: %s", errRefused, refusal)
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("%s is %w: %w", nodeID(server), errUnreachable, err)
	}
	return conn, nil
}

func (c *Cluster) acceptPeers() {
	for {
		raw, err := c.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			c.log.Warn("cannot accept a peer", "error", err)
			notify.Sleep(c.ctx, 100*time.Millisecond)
			continue
		}
		conn := tls.Server(c.conns.track(raw), c.keys.Load().tls)
		c.serving.Go(func() {
			if err := c.servePeer(conn); err != nil {
				c.log.Debug("peer connection ended", "from", raw.RemoteAddr(), "error", err)
				_ = conn.Close()
			}
		})
	}
}

func (c *Cluster) servePeer(conn net.Conn) error {
	_ = conn.SetDeadline(time.Now().Add(c.cfg.Timing.Request))
	h, err := readMessage[hello](conn)
	if err != nil {
		return err
	}
	if refusal := c.admit(h); refusal != nil {
		return errors.Join(refusal, writeMessage(conn, refusal.Error()))
	}
	if err := writeMessage(conn, ""); err != nil {
		return err
	}
	_ = conn.SetDeadline(time.Time{})
	if h.State {
		return c.sendState(conn)
	}
	if !h.Raft {
		return c.serveCalls(conn)
	}
	select {
	case c.raftConns <- conn:
		return nil
	case <-c.ctx.Done():
		return errClosed
	}
}

// admit decides on a hello. An empty node belongs to the first cluster whose
// Raft calls it.
func (c *Cluster) admit(h hello) error {
	if h.Cluster != "" && (h.To != c.self || c.logs.damage() != nil) {
		c.noteCaller(h)
	}
	if damage := c.logs.damage(); damage != nil {
		return damage
	}
	if h.To != c.self {
		return fmt.Errorf("this is %s, not %s", c.self, h.To)
	}
	if err := c.checkPeerFormat(h.Format); err != nil { // it gets no vote, and asks for none
		return err
	}
	if h.Raft && h.Cluster == "" {
		return errors.New("the caller names no cluster")
	}
	if h.Raft && c.ClusterID() == "" {
		if err := c.enter(h.Cluster); err != nil {
			return err
		}
	}
	return c.checkSameCluster(h.Cluster)
}

func (c *Cluster) checkSameCluster(theirs string) error {
	if ours := c.ClusterID(); ours != "" && theirs != "" && ours != theirs {
		return fmt.Errorf("clusters %s and %s are different and never merge; correct --join, or empty the data directory of the node that is to move", ours, theirs)
	}
	return nil
}

func writeMessage[T any](w io.Writer, message T) error {
	data, err := json.Marshal(message)
	if err == nil {
		_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(data))), data...))
	}
	return err
}

func readMessage[T any](r io.Reader) (message T, err error) {
	var size uint16
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return message, err
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		return message, err
	}
	return message, json.Unmarshal(data, &message)
}

// connSet holds the open peer connections, so that closing a node does not
// wait for a silent peer.
type connSet struct {
	open    sync.Map // *trackedConn to nothing
	refused atomic.Bool
}

type trackedConn struct {
	net.Conn
	set *connSet
}

func (s *connSet) track(conn net.Conn) net.Conn {
	tracked := &trackedConn{conn, s}
	s.open.Store(tracked, nil)
	if s.refused.Load() {
		_ = tracked.Close()
	}
	return tracked
}

// refuseAll closes every connection, and any that is opened later.
func (s *connSet) refuseAll() {
	s.refused.Store(true)
	s.closeAll()
}

func (s *connSet) closeAll() {
	for conn := range s.open.Range {
		_ = conn.(*trackedConn).Close()
	}
}

func (t *trackedConn) Close() error {
	t.set.open.Delete(t)
	return t.Conn.Close()
}
