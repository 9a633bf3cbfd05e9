package cluster

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// The cluster's time is the median of the voters' clocks, so a minority that is wrong changes
// nothing. A node reads its peers' clocks now and then, and carries each reading forward by its
// own monotonic clock. So its wall clock is outvoted from the very moment at which it jumps.

const (
	// sameTime is the difference from the median within which a node uses its own clock.
	sameTime = 250 * time.Millisecond
	// MaxSkew is the difference from the cluster's time past which a clock counts as wrong.
	MaxSkew = 2 * time.Second
	// harmlessLead settles a tie between two clocks. A slow one would date a revocation before the
	// tokens that it is to end, so the later wins. Further apart than this, a fast one would end
	// reservations and events long before their time, so the earlier wins unless it is behind the log.
	harmlessLead = time.Hour
)

// reading is a peer's clock. It has no time if the peer's release does not tell it.
type reading struct {
	time      time.Time
	taken     time.Time // by the monotonic clock
	roundTrip time.Duration
}

func (r reading) now() time.Time { return r.time.Add(time.Since(r.taken)) }

type clock struct {
	own func() time.Time
	// logTime returns the latest time in the log.
	logTime func() time.Time
	// voting is replaced whenever a reading or the membership changes.
	voting  atomic.Pointer[votingClocks]
	changed notify.Signal

	mu       sync.Mutex
	readings map[raft.ServerID]reading
}

type votingClocks struct {
	peers []reading
	// own is set if this node's clock has a vote.
	own bool
	// informed is set once a quorum of the voters has been asked.
	informed bool
	voters   int
}

// note takes a peer's answer to a question that was asked at a time.
func (k *clock) note(peer raft.ServerID, unixMilli int64, asked time.Time) {
	next := reading{roundTrip: time.Since(asked)}
	next.taken = asked.Add(next.roundTrip / 2)
	if unixMilli != 0 {
		next.time = time.UnixMilli(unixMilli)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	last, known := k.readings[peer]
	slow := next.roundTrip > sameTime && next.roundTrip > last.roundTrip
	if known && slow && next.now().Sub(last.now()).Abs() < next.roundTrip { // it tells nothing new, and less exactly
		return
	}
	k.readings[peer] = next
}

// count sets whose clocks have a vote. A voter that is down keeps its last reading.
func (k *clock) count(self raft.ServerID, voters []raft.Server) {
	k.mu.Lock()
	defer k.mu.Unlock()
	next, asked := votingClocks{voters: len(voters)}, 0
	for _, v := range voters {
		r, known := k.readings[v.ID]
		switch {
		case v.ID == self:
			next.own = true
		case !known:
			continue
		case !r.time.IsZero():
			next.peers = append(next.peers, r)
		}
		asked++
	}
	next.informed = asked > len(voters)/2
	k.voting.Store(&next)
	k.changed.Broadcast()
}

// tell returns the cluster's time, this node's own, and how many voters' clocks show the former.
func (k *clock) tell() (agreed, own time.Time, votes int) {
	own = k.own().Round(0)
	voting := k.voting.Load()
	if voting == nil || len(voting.peers) == 0 {
		return own, own, 1
	}
	offsets := make([]time.Duration, 0, 8)
	if voting.own {
		offsets = append(offsets, 0)
	}
	for _, r := range voting.peers {
		offsets = append(offsets, r.now().Sub(own))
	}
	slices.Sort(offsets)
	median, later := offsets[(len(offsets)-1)/2], offsets[len(offsets)/2]
	if apart := later - median; apart > MaxSkew {
		if apart <= harmlessLead || own.Add(median+MaxSkew).Before(k.logTime()) {
			median = later
		}
	}
	for _, offset := range offsets {
		if (offset - median).Abs() <= MaxSkew {
			votes++
		}
	}
	if median.Abs() <= sameTime {
		return own, own, votes
	}
	return own.Add(median), own, votes
}

// Now returns the cluster's time.
func (c *Cluster) Now() time.Time {
	agreed, _, _ := c.clock.tell()
	return agreed
}

// SystemTime is time.Now, unless the other voters' clocks outvote this node's.
func (c *Cluster) SystemTime() time.Time {
	if agreed, own, _ := c.clock.tell(); !agreed.Equal(own) {
		return agreed
	}
	return time.Now()
}

// ClocksAgree reports whether the clocks of most voters show the cluster's time.
func (c *Cluster) ClocksAgree() bool {
	_, _, votes := c.clock.tell()
	voting := c.clock.voting.Load()
	return voting != nil && votes > voting.voters/2
}

// skewOf returns how far a member's clock is ahead of the cluster's time, as last read.
func (c *Cluster) skewOf(member raft.ServerID) time.Duration {
	agreed, own, _ := c.clock.tell()
	if member == c.self {
		return own.Sub(agreed)
	}
	c.clock.mu.Lock()
	defer c.clock.mu.Unlock()
	if r := c.clock.readings[member]; !r.time.IsZero() {
		return r.now().Sub(agreed)
	}
	return 0
}

// awaitClocks returns once a quorum's clocks have been read. A leader stamps nothing before that.
func (c *Cluster) awaitClocks() error {
	if voting := c.clock.voting.Load(); voting != nil && voting.informed {
		return nil
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.cfg.Timing.Request)
	defer cancel()
	for {
		c.clock.count(c.self, c.voters())
		changed := c.clock.changed.Next()
		if c.clock.voting.Load().informed {
			return nil
		}
		c.askPeers.Broadcast()
		if !notify.Wait(ctx, changed, 100*time.Millisecond) {
			return errNotLeader
		}
	}
}
