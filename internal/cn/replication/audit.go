package replication

import (
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/notify"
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
				if task.Time != 0 && task.Time >= n.VerifyBefore {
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

// auditAll records a finding for each copy, and reports whether each gave one.
func (d *driver) auditAll(ctx context.Context, n *fsm.Node, settings fsm.Settings, batch []*fsm.Object) (answered bool) {
	answered = true
	op, recorded := &fsm.Audited{Node: d.id}, time.Now()
	for i, o := range batch {
		began := time.Now()
		call, cancel := context.WithTimeout(ctx, allowance(o.Meta.Size/10))
		err := d.cn.CheckBytes(call, n, &o.Meta)
		cancel()
		finding := fsm.Finding{PID: o.Meta.Identifier, Since: o.Copy(d.id).Since}
		// Only a Cairn node is known to mean the copy, not itself, when it fails.
		unreadable := n.Enrolled && errors.Is(err, dataone.ServiceFailure) && !client.Temporary(err)
		if unreadable || errors.Is(err, coordinator.ErrRotten) || errors.Is(err, dataone.NotFound) {
			finding.Problem = "the audit failed: " + dataone.Describe(err)
			d.cn.Log.Warn("a copy is damaged or missing", "node", d.id, "identifier", finding.PID, "error", err)
		}
		if err == nil || finding.Problem != "" {
			op.Findings = append(op.Findings, finding)
		} else {
			answered = false
		}
		if len(op.Findings) > 0 && (i == len(batch)-1 || time.Since(recorded) > time.Second) {
			d.record(ctx, op)
			op, recorded = &fsm.Audited{Node: d.id}, time.Now()
		}
		if err == nil {
			notify.Sleep(ctx, settings.AuditTime(o.Meta.Size)-time.Since(began))
		}
	}
	return answered
}
