package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// tally is a state machine that counts how often it has seen each command.
type tally struct {
	mu    sync.Mutex
	State struct {
		Index uint64
		Seen  map[string]int
	}
	// Holding these stalls Apply and Import.
	applying, importing sync.Mutex
	imports             atomic.Int32
}

func (s *tally) Apply(index uint64, _ int64, commands [][]byte) (results [][]byte, err error) {
	s.applying.Lock()
	defer s.applying.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, command := range commands {
		if string(command[1:]) == "unreadable" {
			return nil, errors.New("no idea")
		}
		s.State.Seen[string(command[1:])]++
	}
	s.State.Index = index
	return append([][]byte{}, commands...), nil
}

func (s *tally) seen(command string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.State.Seen[command]
}

func (*tally) Commit() error { return nil }
func (*tally) Flush() error  { return nil }
func (*tally) Damage() error { return nil }
func (*tally) Scrub() error  { return nil }

func (s *tally) AppliedIndex() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.State.Index
}

func (s *tally) Export() (io.ReadCloser, int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	data, err := json.Marshal(s.State)
	return io.NopCloser(bytes.NewReader(data)), int64(len(data)), err
}

func (s *tally) Import(r io.Reader) (func() error, error) {
	s.imports.Add(1)
	s.importing.Lock()
	defer s.importing.Unlock()
	var next tally
	err := json.NewDecoder(r).Decode(&next.State)
	return func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.State.Index = next.State.Index
		maps.Copy(s.State.Seen, next.State.Seen)
		return nil
	}, err
}

// testNode can lose what it sends, or hold back what it is sent, on the
// connections that it opens to voters.
type testNode struct {
	*Cluster
	state      *tally
	mute, deaf atomic.Bool
	sent       atomic.Int32
	// cutFrom makes the node mute towards one peer only.
	cutFrom atomic.Pointer[testNode]
}

type faultyConn struct {
	net.Conn
	node   *testNode
	peer   string
	closed atomic.Bool
}

func (c *faultyConn) Write(p []byte) (int, error) {
	cutFrom := c.node.cutFrom.Load()
	if c.node.mute.Load() || cutFrom != nil && cutFrom.cfg.ID == c.peer {
		return 0, errors.Join(errors.New("cut"), c.Close())
	}
	defer c.node.sent.Add(1)
	return c.Conn.Write(p)
}

func (c *faultyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	for c.node.deaf.Load() && !c.closed.Load() {
		time.Sleep(time.Millisecond)
	}
	return n, err
}

func (c *faultyConn) Close() error {
	c.closed.Store(true)
	return c.Conn.Close()
}

type testCluster struct {
	*testing.T
	host  string
	nodes []*testNode
}

// newCluster starts three voters whose timers are so slow that nothing happens
// unless the test makes it. The first leads.
func newCluster(t *testing.T) *testCluster {
	t.Parallel()
	c := &testCluster{T: t, host: testenv.NewHost()}
	for i := range 3 {
		c.add(fmt.Sprint("voter", i), nil)
	}
	c.eventually("the founding", func() bool { return len(c.nodes[0].servers()) == 3 && c.nodes[0].ClusterID() != "" })
	c.elect(c.nodes[0])
	return c
}

func (c *testCluster) add(id string, edit func(*Config)) *testNode {
	state := new(tally)
	state.State.Seen = map[string]int{}
	return c.start(id, state, edit)
}

// restart starts a closed node again, with the files and the state that it left.
func (c *testCluster) restart(old *testNode) *testNode {
	return c.start(old.cfg.ID, old.state, func(cfg *Config) {
		cfg.Dir, cfg.PeerAddr, cfg.GossipAddr = old.cfg.Dir, old.cfg.PeerAddr, old.cfg.GossipAddr
	})
}

func (c *testCluster) start(id string, state *tally, edit func(*Config)) *testNode {
	n := &testNode{state: state}
	cfg := Config{ID: id, Dir: c.TempDir(), PeerAddr: testenv.NewAddress(c.host), GossipAddr: testenv.NewAddress(c.host), Expect: 3, Format: 2, StateFormat: state.format,
		Secrets: [][]byte{[]byte("secret")}, Logger: hclog.New(&hclog.LoggerOptions{Name: id, Output: c.Output()}), SnapshotEvery: 8,
		Timing: Timing{Heartbeat: 10 * time.Minute, Request: 20 * time.Second, Reap: time.Hour, Scrub: time.Hour, InFlight: 2},
		Dial: func(ctx context.Context, peer, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
			if err != nil || peer == id || peer == "learner" {
				return conn, err
			}
			return &faultyConn{Conn: conn, node: n, peer: peer}, nil
		}}
	for _, earlier := range c.nodes {
		cfg.Join = append(cfg.Join, earlier.cfg.GossipAddr)
	}
	if edit != nil {
		edit(&cfg)
	}
	var err error
	if n.Cluster, err = New(cfg, n.state); err != nil {
		c.Fatal(err)
	}
	c.Cleanup(func() { c.must(n.Close()) })
	c.must(n.Start())
	c.nodes = append(c.nodes, n)
	return n
}

func (c *testCluster) addLearner(edit func(*Config)) *testNode {
	return c.add("learner", func(cfg *Config) {
		if cfg.ReadOnly = true; edit != nil {
			edit(cfg)
		}
	})
}

func (c *testCluster) must(err error) {
	if c.Helper(); err != nil {
		c.Fatal(err)
	}
}

func (c *testCluster) eventually(what string, check func() bool) {
	c.Helper()
	testenv.Await(c, what, time.Minute, check)
}

func (c *testCluster) elect(n *testNode) {
	c.Helper()
	c.winVote(n)
	c.must(n.Barrier(c.Context()))
}

// winVote makes a node the leader, without waiting for it to commit anything.
func (c *testCluster) winVote(n *testNode) {
	c.Helper()
	request := &raft.TimeoutNowRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}}
	c.must(n.transport.TimeoutNow(n.self, n.address, request, new(raft.TimeoutNowResponse)))
	c.eventually("the election", n.IsLeader)
}

func (n *testNode) propose(ctx context.Context, command string) error {
	result, err := n.Propose(ctx, []byte("\x01"+command))
	if err == nil && string(result[1:]) != command {
		return fmt.Errorf("%q got the result of %q", command, result[1:])
	}
	return err
}

// cutLogOf writes until a node's log has lost the entries that it has now.
func (c *testCluster) cutLogOf(n *testNode) {
	c.Helper()
	now := n.raft.LastIndex()
	c.eventually("the log to be cut", func() bool {
		c.must(n.propose(c.Context(), "filler"))
		first, _ := n.logs.FirstIndex()
		return first > now+1
	})
}

// briefly is for calls that must not succeed.
func briefly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}
