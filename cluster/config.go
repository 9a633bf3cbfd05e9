// Package cluster replicates a state machine among nodes that find each other
// by gossip. Any node can propose a command or ask for a linearizable read; the
// package forwards, batches and retries. It knows nothing of what the commands
// mean.
package cluster

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// StateMachine is the replicated state. It lives on disk and survives a
// restart, though it may lose whatever followed the last Flush. Only Export,
// Flush, Damage, Scrub and Import's reading run concurrently with other calls.
type StateMachine interface {
	// Apply stages one log entry and returns a result for each command. An
	// error means the entry cannot be applied here, and stops the node.
	Apply(index uint64, unixMilli int64, commands [][]byte) ([][]byte, error)
	// Commit makes the staged entries visible.
	Commit() error
	// AppliedIndex returns the last committed entry's index.
	AppliedIndex() uint64
	// Flush makes everything committed durable.
	Flush() error
	// Export streams the whole state, which is exactly size bytes long.
	Export() (state io.ReadCloser, size int64, err error)
	// Import reads an export. Calling install then replaces the state
	// durably, unless the state is already newer.
	Import(state io.Reader) (install func() error, err error)
	// Damage returns the fault that was found in the stored state, or nil. While there is
	// one nothing is applied, and an import is installed even if it is older.
	Damage() error
	// Scrub reads the stored state back. What it finds becomes the Damage.
	Scrub() error
}

// Timing suits the network between the nodes.
type Timing struct {
	// Heartbeat is how long a silent leader is trusted.
	Heartbeat time.Duration
	// Request bounds the wait for a quorum.
	Request time.Duration
	// Reap is how long a member is dead before it may be removed.
	Reap time.Duration
	// Listen is how long an empty node that could found a cluster alone first listens for an earlier one.
	Listen time.Duration
	// Scrub is the least pause between two readings of all the node's files.
	Scrub time.Duration
	// ScrubRest lengthens that pause by so many times the time that the last reading took.
	ScrubRest int
	// InFlight is how many batches of commands may await a quorum at once, and
	// Checks how many batches of reads. Few make large batches; many spare a
	// request the wait for an earlier batch's round trip.
	InFlight, Checks int
}

// LAN is the timing for one site.
func LAN() Timing {
	return Timing{Heartbeat: 600 * time.Millisecond, Request: 4 * time.Second, Reap: 10 * time.Minute,
		Listen: 2 * time.Second, Scrub: 30 * time.Second, ScrubRest: 200, InFlight: 2, Checks: 1}
}

// WAN is the timing for nodes a continent apart.
func WAN() Timing {
	return Timing{Heartbeat: 2500 * time.Millisecond, Request: 15 * time.Second, Reap: time.Hour,
		Listen: 10 * time.Second, Scrub: 30 * time.Second, ScrubRest: 200, InFlight: 128, Checks: 16}
}

// Config describes one node.
type Config struct {
	ID  string
	Dir string
	// StateDir holds the state machine's files, and Quarantine those that were found damaged.
	StateDir   string
	Quarantine disk.Quarantine
	// These two, if set, hold room on a full disk: for the node's own upkeep, and for urgent commands.
	UpkeepReserve, UrgentReserve disk.Reserve
	// URL is where clients reach this node. The cluster only passes it on.
	URL string
	// Subject is whom this node's client certificate names. It too is only passed on.
	Subject string
	// Naming says how this node gives subjects to people who sign in, if it does. The nodes compare theirs.
	Naming string

	// The addresses to listen on, and those to tell peers if they differ.
	PeerAddr, PeerAdvertise     string
	GossipAddr, GossipAdvertise string

	// Join lists gossip addresses of other nodes, by IP address or DNS name.
	Join []string
	// Expect founds a cluster once that many empty nodes see each other.
	Expect int
	// ReadOnly keeps the node from ever voting.
	ReadOnly bool
	// Secrets are those that peers may hold. This node uses the first.
	Secrets [][]byte
	// Format is the newest command format that the state machine reads. A
	// command's first byte is its format.
	Format byte
	// StateFormat returns the format that the state is in; see Raise. Nil is 1.
	StateFormat func() byte

	// journalFS lets a test stall the log's syncs.
	journalFS raftlog.FS

	Timing Timing
	// SnapshotEvery is the number of entries between snapshots; 0 is 8,192.
	SnapshotEvery uint64
	Logger        hclog.Logger

	// Urgent, if set, picks the commands that a leader takes though it is short of disk.
	Urgent func(command []byte) bool
	// Lead runs whenever this node leads. Its context ends with the leadership.
	Lead func(context.Context)
	// Now, if set, replaces this node's own clock.
	Now func() time.Time
	// LogTime, if set, returns the latest time that the state has applied.
	LogTime func() time.Time
	// Dial, if set, opens the connections to other nodes.
	Dial func(ctx context.Context, peerID, addr string) (net.Conn, error)
}

var (
	// ErrNoQuorum means that no leader confirmed a request in time. A command
	// may still take effect.
	ErrNoQuorum = errors.New("no quorum of coordinating nodes answered in time")
	// ErrBusy means that a command was refused because too many are waiting.
	ErrBusy = errors.New("too many writes are waiting")
	// ErrDiskFull means that a command was refused to keep the leader's disk usable.
	ErrDiskFull = errors.New("the leader's disk is nearly full; free some space there")
	// ErrFormat means that a command was refused because a member could not apply it.
	ErrFormat = errors.New("a member runs a release too old for this request; upgrade it first")
	// ErrRemoved ends a node that an administrator took out of the cluster.
	ErrRemoved = errors.New("this node was removed from the cluster; empty its data directory to let it join again")

	errNotLeader = errors.New("this node does not lead")
	errClosed    = errors.New("the node is shutting down")
)
