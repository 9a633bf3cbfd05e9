package cluster

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// keepStateSound replaces the state by a peer's whenever it is found damaged.
func (c *Cluster) keepStateSound() {
	complaint := ""
	for pause := time.Duration(0); notify.Pace(c.ctx, pause); {
		pause = 250 * time.Millisecond
		damage := c.applier.state.Damage()
		if damage == nil {
			complaint = ""
			continue
		}
		if complaint == "" {
			complaint = "nothing yet"
			c.log.Error("the state is damaged; this CN keeps its vote, and answers no client until it has a peer's state",
				"error", damage)
		}
		switch err := c.mendState(damage); {
		case err == nil:
			c.log.Warn("the state is mended; check this CN's disk", "damaged files", c.cfg.Quarantine)
		case err.Error() != complaint && c.ctx.Err() == nil:
			complaint, pause = err.Error(), time.Second
			c.log.Warn("cannot mend the state yet", "error", err)
		default:
			pause = time.Second
		}
	}
}

func (c *Cluster) mendState(damage error) error {
	servers := c.servers()
	peers := slices.DeleteFunc(slices.Clone(servers), func(s raft.Server) bool { return s.ID == c.self })
	if len(peers) == 0 && (len(servers) > 0 || c.ClusterID() == "") {
		c.fail(fmt.Errorf("%w. %s", damage, restoreAdvice))
		return errors.New("the cluster has no other CN")
	}
	failure, soundVoters, canSend := errors.New("no other CN with a sound state answers"), 0, false
	for i, r := range c.askAll(c.ctx, peers) {
		// The log here continues any state that has reached the last snapshot.
		if r == nil || !r.fit() || r.Applied < c.snapshots.latest().Index {
			continue
		}
		if peers[i].Suffrage == raft.Voter {
			soundVoters++
		}
		if r.sendsState() {
			canSend = true
			if failure = c.fetchState(peers[i].Address); failure == nil {
				return nil
			}
		}
	}
	if !canSend && soundVoters > len(c.voters())/2 { // their release sends its state only to a newcomer
		c.startAfresh(c.ClusterID())
	}
	return failure
}

func (c *Cluster) fetchState(from raft.ServerAddress) error {
	conn, err := c.dial(c.ctx, from, forState)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }() // all has been read, or the import has failed
	swap, err := c.applier.state.Import(patientConn{conn})
	if err != nil {
		return err
	}
	return c.applier.install(swap)
}

// sendState answers a peer's fetchState.
func (c *Cluster) sendState(conn net.Conn) error {
	if err := c.Fit(); err != nil {
		return err
	}
	state, _, err := c.applier.state.Export()
	if err != nil {
		return err
	}
	_, err = io.Copy(patientConn{conn}, state)
	return errors.Join(err, state.Close(), conn.Close())
}

// transferSilence is how long a transfer of the state may stand still. The sender first reads all of it back.
const transferSilence = 10 * time.Minute

// patientConn gives up on a peer that has been silent for transferSilence.
type patientConn struct{ conn net.Conn }

func (p patientConn) Read(data []byte) (int, error) {
	_ = p.conn.SetReadDeadline(time.Now().Add(transferSilence)) // Read reports a closed connection
	return p.conn.Read(data)
}

func (p patientConn) Write(data []byte) (int, error) {
	_ = p.conn.SetWriteDeadline(time.Now().Add(transferSilence)) // Write reports a closed connection
	return p.conn.Write(data)
}
