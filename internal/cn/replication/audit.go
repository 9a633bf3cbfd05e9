package replication

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

const auditBatch = 32

// audit has the node hash its copies, longest unverified first.
//
// A copy falls due at three quarters of the audit period, and routine audits
// are spaced so that all of a node's copies would fit in the last quarter.
// Copies in doubt skip that spacing, but never the limit on bytes.
func (d *driver) audit(ctx context.Context) {
	var cursor fsm.Task // past copies whose audit gave no answer
	var turn time.Time  // of the next routine audit
	for {
		changed, wait := d.cn.Changed(), time.Minute
		var node *fsm.Node
		var settings fsm.Settings
		var batch []*fsm.Object
		var last fsm.Task
		d.look(func(v *fsm.View, n *fsm.Node) {
			node, settings = n, v.Settings()
			now, gap := d.cn.Now(), settings.AuditEvery/4/time.Duration(v.Usage(d.id).Copies+1)
			for _, task := range v.Tasks(d.id, fsm.Audits, cursor, auditBatch) {
				if task.Time != 0 && task.Time >= max(n.VerifyBefore, n.Wiped) { // on another disk, a missing copy may be back
					at := later(task.Time.Std().Add(settings.AuditEvery/4*3), turn)
					if at.After(now) {
						wait = min(wait, at.Sub(now))
						break
					}
					turn = later(turn, now.Add(-time.Second)).Add(gap)
				}
				if o := v.Object(task.PID); o != nil {
					batch, last = append(batch, o), task
				}
			}
		})
		switch answered := d.auditAll(ctx, node, settings, batch); {
		case ctx.Err() != nil:
			return
		case !answered:
			cursor = last
			notify.Sleep(ctx, time.Second)
		case len(batch) == 0 && cursor != fsm.Task{}:
			cursor = fsm.Task{}
		case len(batch) == 0 && notify.Sleep(ctx, min(wait, 5*pause)):
			notify.Wait(ctx, changed, wait-5*pause)
		}
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// auditAll checks each copy, and reports whether the outcome of each is recorded.
func (d *driver) auditAll(ctx context.Context, n *fsm.Node, settings fsm.Settings, batch []*fsm.Object) (answered bool) {
	answered = true
	var checks []audit.Check
	recorded := time.Now()
	for i, o := range batch {
		began := time.Now()
		check := d.cn.CheckCopy(ctx, n, o)
		checks = append(checks, check)
		if i == len(batch)-1 || time.Since(recorded) > time.Second {
			all, err := d.cn.RecordChecks(ctx, n, checks)
			answered = answered && all && err == nil
			checks, recorded = nil, time.Now()
		}
		if check.Outcome == api.Good {
			notify.Sleep(ctx, settings.AuditTime(o.Meta.Size)-time.Since(began))
		}
	}
	return answered
}

// recheck tries again the copies that could not be read, less and less often. Only
// a change is recorded.
func (d *driver) recheck(ctx context.Context) {
	const soonest, latest = time.Second, 10 * time.Minute
	var known int64
	var due time.Time
	for wait := soonest; notify.Pace(ctx, soonest); {
		var unchecked int64
		d.look(func(v *fsm.View, _ *fsm.Node) { unchecked = v.Usage(d.id).Unchecked })
		if unchecked != known {
			known, wait, due = unchecked, soonest, time.Time{}
		}
		if unchecked == 0 || time.Now().Before(due) {
			continue
		}
		d.recheckAll(ctx)
		due, wait = time.Now().Add(wait), min(wait*3/2, latest)
	}
}

func (d *driver) recheckAll(ctx context.Context) {
	for cursor := (fsm.Task{}); notify.Sleep(ctx, pause); {
		var node *fsm.Node
		var settings fsm.Settings
		var batch []*fsm.Object
		d.look(func(v *fsm.View, n *fsm.Node) {
			node, settings = n, v.Settings()
			for _, cursor = range v.Tasks(d.id, fsm.Rechecks, cursor, auditBatch) {
				if o := v.Object(cursor.PID); o != nil {
					batch = append(batch, o)
				}
			}
		})
		if len(batch) == 0 {
			return
		}
		d.auditAll(ctx, node, settings, batch)
	}
}
