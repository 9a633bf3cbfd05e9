// Package replication is the leader's side of keeping objects safe. The state
// says what is to be done; these loops have the member nodes do it. They keep
// nothing that a new leader would need.
package replication

import (
	"context"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// pause is the least time between two looks at a busy state.
const pause = 20 * time.Millisecond

// Run drives every member node until ctx ends. Each has loops of its own, so a
// slow one holds up no other.
func Run(ctx context.Context, cn *CN) {
	sources := &load{active: map[string]int{}}
	members := func() (ids []string) {
		cn.ReadLocal(func(v *fsm.View) {
			for _, n := range v.Nodes() {
				if n.Active() && !n.Coordinating() {
					ids = append(ids, n.Identifier())
				}
			}
		})
		return ids
	}
	var converting sync.WaitGroup
	defer converting.Wait()
	converting.Go(func() { convert(ctx, cn) })
	notify.Supervise(ctx, cn.Changed, 5*pause, members, func(ctx context.Context, id string) {
		d := &driver{cn, id, sources}
		var loops sync.WaitGroup
		for _, loop := range []func(context.Context){d.probe, d.transfer, d.supply, d.deliver, d.audit, d.recheck} {
			loops.Go(func() { loop(ctx) })
		}
		loops.Wait()
	})
}

// driver runs one member node.
type driver struct {
	cn      *CN
	id      string
	sources *load
}

// look calls see if the node is up. After a restore it does not until the gathering has ended, since
// nothing may be sent out by records that may be out of date.
func (d *driver) look(see func(*fsm.View, *fsm.Node)) {
	d.cn.ReadLocal(func(v *fsm.View) {
		if n, err := v.Node(d.id); err == nil && n.Up() && !v.Gathering() {
			see(v, n)
		}
	})
}

// record proposes a command. If that fails the state is unchanged, and the loop
// comes back to the same work.
func (d *driver) record(ctx context.Context, op fsm.Op) {
	if err := d.cn.Do(ctx, op); err != nil {
		d.cn.Log.Debug("cannot record progress", "node", d.id, "error", err)
		notify.Sleep(ctx, 10*pause)
	}
}

// rest waits for the state to change, but not longer than limit.
func rest(ctx context.Context, changed <-chan struct{}, limit time.Duration) bool {
	return notify.Sleep(ctx, pause) && notify.Wait(ctx, changed, limit)
}
