package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/memberlist"
	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Cluster is one node's membership of a cluster.
type Cluster struct {
	cfg      Config
	log      hclog.Logger
	self     raft.ServerID
	address  raft.ServerAddress
	identity *identityFile

	raft       *raft.Raft
	started    chan struct{} // closed once raft is set
	transport  transport
	logs       *logStore
	snapshots  *snapshotStore
	applier    *applier
	leadership atomic.Pointer[leadership]
	leading    sync.Mutex
	transfers  transfers

	proposals    chan *proposal
	bulky        chan *proposal // those of bulkyBytes or more
	waitingBytes atomic.Int64
	diskFull     atomic.Bool
	freeBytes    atomic.Int64
	reads        rounds

	askPeers    notify.Signal // has watchPeers ask at once
	reports     sync.Map      // raft.ServerID to the *report that it last gave
	clock       clock
	skewed      atomic.Bool
	digests     digests
	quarantined atomic.Int64
	// rejoins, once set, names the cluster that the node is to join again as a new member.
	rejoins atomic.Pointer[string]

	keys      atomic.Pointer[keys]
	listener  net.Listener
	raftConns chan net.Conn
	conns     connSet
	peersMu   sync.Mutex
	peers     map[raft.ServerID]*peerClient

	keyring    *memberlist.Keyring
	memberlist *memberlist.Memberlist
	gossip     *directory
	promise    promise
	callers    callers
	membership sync.Mutex // held by the leader while it changes members; guards dismissed
	dismissed  map[raft.ServerID]bool

	ctx     context.Context
	cancel  context.CancelFunc
	working sync.WaitGroup // loops that need Raft running
	serving sync.WaitGroup // goroutines that end with their connection
	failed  context.Context
	fail    context.CancelCauseFunc
	closing sync.Once
}

var validID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// New opens a node's log and binds its peer port. Nothing runs until Start.
func New(cfg Config, state StateMachine) (*Cluster, error) {
	if !validID.MatchString(cfg.ID) {
		return nil, fmt.Errorf("the node ID %q must be 1 to 63 letters, digits, dots, hyphens or underscores", cfg.ID)
	}
	cfg.SnapshotEvery = cmp.Or(cfg.SnapshotEvery, 8192)
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	if cfg.LogTime == nil {
		cfg.LogTime = func() time.Time { return time.Time{} }
	}
	if cfg.Dial == nil {
		cfg.Dial = func(ctx context.Context, _, addr string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", addr)
		}
	}
	c := &Cluster{
		cfg: cfg, log: cfg.Logger, started: make(chan struct{}),
		proposals: make(chan *proposal, maxWaiting), bulky: make(chan *proposal, maxWaitingBytes/bulkyBytes),
		reads:     rounds{wake: make(chan struct{}, 1)},
		raftConns: make(chan net.Conn), peers: map[raft.ServerID]*peerClient{}, dismissed: map[raft.ServerID]bool{},
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.failed, c.fail = context.WithCancelCause(context.Background())
	c.gossip = &directory{c: c, nodes: map[raft.ServerID]nodeMeta{}}
	c.clock = clock{own: cfg.Now, logTime: cfg.LogTime, readings: map[raft.ServerID]reading{}}
	c.applier = &applier{state: state, fail: c.fail, quarantine: func() error { return cfg.Quarantine.Keep(cfg.StateDir) }}
	c.applier.advance()
	c.freeBytes.Store(math.MaxInt64)
	c.leadership.Store(c.newLeadership("", "", 0))
	if err := errors.Join(c.openNetwork(), os.MkdirAll(cfg.Dir, 0o700)); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	if err := c.openStorage(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) openNetwork() error {
	k, err := deriveKeys(c.cfg.Secrets)
	if err != nil {
		return err
	}
	c.keys.Store(k)
	if c.keyring, err = memberlist.NewKeyring(k.gossip, k.gossip[0]); err != nil {
		return err
	}
	if c.listener, err = net.Listen("tcp", c.cfg.PeerAddr); err != nil {
		return fmt.Errorf("listen for peers: %w", err)
	}
	if c.cfg.PeerAdvertise == "" && c.listener.Addr().(*net.TCPAddr).IP.IsUnspecified() {
		return fmt.Errorf("peers cannot reach %s; set --raft-advertise", c.cfg.PeerAddr)
	}
	return nil
}

// Start runs Raft and gossip. Call Close even if it fails.
func (c *Cluster) Start() (err error) {
	timing := c.cfg.Timing
	conf := raft.DefaultConfig()
	conf.LocalID, conf.Logger = c.self, raftLogger{c.log.Named("raft")}
	conf.HeartbeatTimeout, conf.ElectionTimeout, conf.LeaderLeaseTimeout = timing.Heartbeat, timing.Heartbeat, timing.Heartbeat
	conf.CommitTimeout = timing.Heartbeat / 2
	conf.MaxAppendEntries = 64
	conf.SnapshotThreshold, conf.SnapshotInterval = math.MaxUint64, 24*time.Hour // cutLog decides
	conf.NoSnapshotRestoreOnStart, conf.ShutdownOnRemove, conf.NoLegacyTelemetry = true, false, true
	c.transport = transport{raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: &stream{c: c, closed: make(chan struct{})}, Logger: conf.Logger,
		MaxPool: 3, MaxRPCsInFlight: max(2, timing.InFlight), Timeout: timing.Request, MsgpackUseNewTimeFormat: true,
	}), c}
	c.raft, err = raft.NewRaft(conf, c.applier, c.logs, c.logs, c.snapshots, c.transport)
	if err != nil {
		return errors.Join(fmt.Errorf("start Raft: %w", err), c.transport.Close())
	}
	close(c.started)
	c.serving.Go(c.acceptPeers)
	if err := c.startGossip(); err != nil {
		return err
	}
	c.working.Go(c.keepGossiping)
	if c.logs.disk == nil {
		c.working.Go(c.awaitQuorumOfOthers)
		return nil
	}
	loops := []func(){
		c.followLeader, c.cutLog, c.watchDisk, c.watchPeers, c.keepScrubbing, c.keepStateSound, c.handOverWhileUnfit,
	}
	for _, loop := range loops {
		c.working.Go(loop)
	}
	for range timing.InFlight {
		c.working.Go(c.sendProposals)
	}
	for range max(1, timing.Checks) {
		c.working.Go(c.runReadRounds)
	}
	return nil
}

// ClusterID names the cluster. It is empty until this node has joined one, and
// is new after a restore or a recovery.
func (c *Cluster) ClusterID() string { return c.identity.get().Cluster }

// Failed ends, with the reason as its cause, when the node must stop.
func (c *Cluster) Failed() context.Context { return c.failed }

// Close stops the node without leaving the cluster. To its peers it looks like
// a crash; call Transfer first to spare them an election.
func (c *Cluster) Close() (err error) {
	c.closing.Do(func() {
		c.peersMu.Lock()
		c.cancel()
		c.peersMu.Unlock()
		if c.listener != nil {
			err = c.listener.Close()
		}
		c.conns.closeAll()
		c.working.Wait() // before Raft stops, or their futures would never resolve
		if c.memberlist != nil {
			err = errors.Join(err, c.memberlist.Shutdown())
		}
		c.conns.closeAll()
		c.serving.Wait()
		if c.raft != nil {
			err = errors.Join(err, c.raft.Shutdown().Error())
		}
		if c.logs != nil && c.logs.disk != nil {
			err = errors.Join(err, c.logs.disk.Close())
		}
	})
	return err
}
