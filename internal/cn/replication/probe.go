package replication

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// probe pings the node, and records when it stops serving or serves again.
func (d *driver) probe(ctx context.Context) {
	heard, wait := time.Now(), time.Duration(0)
	var explained time.Time
	for notify.Pace(ctx, wait) {
		var n *fsm.Node
		var limit time.Duration
		d.cn.ReadLocal(func(v *fsm.View) {
			n, _ = v.Node(d.id)
			limit = v.Settings().NodeDownAfter
		})
		wait = min(max(limit/5, 50*time.Millisecond), 5*time.Second)
		if n == nil {
			continue
		}
		call, cancel := context.WithTimeout(ctx, min(max(limit/2, time.Second), 10*time.Second))
		err := d.cn.Probe(call, n)
		cancel()
		down := &fsm.ObserveNode{Node: d.id, SilentSince: dataone.TimeOf(d.cn.Now().Add(-time.Since(heard))),
			Cause: members.StatedCause(err)}
		switch {
		case ctx.Err() != nil:
		case err == nil:
			heard = time.Now()
			if n.DownSince != 0 {
				d.cn.Log.Info("a member node is back", "node", d.id)
				d.record(ctx, &fsm.ObserveNode{Node: d.id})
			}
		case n.DownSince != 0:
			wait = min(wait, time.Second)
			if down.Cause != n.Cause && time.Since(explained) > 10*time.Second { // the node chooses the words, but not how much is logged
				d.cn.Log.Warn("a member node is still down", "node", d.id, "error", err)
				d.record(ctx, down)
				explained = time.Now()
			}
		case time.Since(heard) >= limit:
			d.cn.Log.Warn("a member node is down", "node", d.id, "error", err)
			d.record(ctx, down)
		}
	}
}
