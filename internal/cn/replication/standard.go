package replication

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// A standard node works its queue in its own time, so it is asked for many replicas at
// once, and its word that one is complete is only a reason to go and look.
const (
	maxErrands    = 1000
	errandWorkers = 4
	// claimPatience is how long a replica that is said to be complete may take to show.
	claimPatience = time.Minute
)

// errand is one replica that a standard node is to make. While it is busy, it is its worker's.
type errand struct {
	task  fsm.Task
	busy  atomic.Bool
	retry backoff
	// began is when the node was asked, or said that it had finished.
	began  time.Time
	source string
	// cause is the first thing that went wrong.
	cause string
}

// supply is transfer for a standard node.
func (d *driver) supply(ctx context.Context) {
	due := make(chan *errand)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer close(due)
	for range errandWorkers {
		workers.Go(func() {
			for e := range due {
				d.advance(ctx, e)
				e.busy.Store(false)
			}
		})
	}
	for errands := map[fsm.Task]*errand{}; ; {
		changed, wait := d.cn.Changed(), time.Minute
		var tasks []fsm.Task
		d.look(func(v *fsm.View, n *fsm.Node) {
			if n.Standard() && v.Usage(d.id).Pending > 0 {
				tasks, wait = v.Tasks(d.id, fsm.Transfers, fsm.Task{}, maxErrands), 0
			}
		})
		open := make(map[fsm.Task]*errand, len(tasks))
		for _, task := range tasks {
			e := cmp.Or(errands[task], &errand{task: task})
			open[task] = e
			if !e.busy.Load() && e.retry.due() {
				e.busy.Store(true)
				due <- e
			}
		}
		errands = open
		if !notify.Sleep(ctx, 5*pause) || !notify.Wait(ctx, changed, wait) {
			return
		}
	}
}

// situation is what the state says of an errand.
type situation struct {
	object  *fsm.Object
	copy    *fsm.Copy
	target  *fsm.Node
	sources []*fsm.Node
	allowed time.Duration
	// follows is set while the version before it is on its way there.
	follows bool
}

// advance looks at what the node has, and does what follows from that.
func (d *driver) advance(ctx context.Context, e *errand) {
	var s situation
	d.look(func(v *fsm.View, n *fsm.Node) {
		if o := v.Object(e.task.PID); o != nil {
			allowed := v.Settings().TransferTime(o.Meta.Size)
			s = situation{o, o.Copy(d.id), n, d.rankSources(v, o), allowed, d.followsAnother(v, o)}
		}
	})
	if s.copy == nil || !s.copy.Pending() || ctx.Err() != nil {
		return
	}
	if e.began.IsZero() && s.copy.Status == dataone.Requested {
		e.began = time.Now()
	}
	if e.began.IsZero() && s.follows {
		e.retry.grow(5*pause, 1.5, time.Second)
		return
	}
	if s.copy.Claimed {
		s.allowed = min(s.allowed, claimPatience)
	}
	report := &fsm.ReportReplica{PID: e.task.PID, Node: d.id, Status: dataone.Failed}
	switch err := d.cn.CheckReplica(ctx, s.target, s.object); {
	case err == nil:
		report.Status = dataone.Completed
	case errors.Is(err, members.ErrForeign):
		report.Problem = err.Error()
	case s.object.BelongsTo(d.id):
		report.Problem = fsm.OriginalStaysGone
	case e.began.IsZero():
		report.Problem = d.begin(ctx, e, s, audit.IsBadCopy(err))
	case errors.Is(err, audit.ErrRotten):
		report.Problem, report.Suspect = "the new replica is bad: "+err.Error(), e.source
	case time.Since(e.began) >= s.allowed && s.copy.Claimed:
		report.Problem = "it reported a replica that it does not show: " + audit.Cause(err)
	case time.Since(e.began) >= s.allowed:
		report.Problem = "the transfer did not finish within replica-wait: " + cmp.Or(e.cause, audit.Cause(err))
	}
	if report.Status == dataone.Completed || report.Problem != "" {
		d.record(ctx, report)
		return
	}
	first := time.Second
	if s.copy.Claimed {
		first = 2 * pause
	}
	e.retry.grow(first, 4, max(min(s.allowed-time.Since(e.began), 10*time.Minute), first))
}

// begin asks for the replica, and returns a problem that ends the errand, if there is one. A
// node that has a bad one would not fetch it again, so that goes first.
func (d *driver) begin(ctx context.Context, e *errand, s situation, hasBad bool) (problem string) {
	if len(s.sources) == 0 {
		return "no node that has the object is up"
	}
	if hasBad {
		if problem := d.removeBad(ctx, s); problem != "" {
			return problem
		}
		d.cn.ReadLocal(func(v *fsm.View) { s.follows = d.followsAnother(v, s.object) })
		if s.follows {
			return ""
		}
	}
	source := s.sources[0]
	e.began, e.source = time.Now(), source.Identifier()
	d.prepareSource(ctx, s.object, source)
	switch err := d.ask(ctx, s.object, source, s.target); {
	case errors.Is(err, dataone.IdentifierNotUnique): // it has it, or will, or never will
		e.cause = audit.Cause(err)
		if problem := d.namedThere(ctx, s); problem != "" {
			return problem
		}
	case err != nil:
		return refusedRequest(err)
	}
	return d.unlikely(ctx, s)
}

func (d *driver) remove(ctx context.Context, n *fsm.Node, pid string) error {
	err := d.cn.Client(n).Call(ctx, client.Request{Method: http.MethodDelete, Path: "object/" + dataone.EscapePath(pid)})
	if errors.Is(err, dataone.NotFound) {
		return nil
	}
	return err
}

// prepareSource has a standard node read the replica list anew, since Metacat gives a private
// object only to a node in its own. If that fails, the transfer says whether it mattered.
func (d *driver) prepareSource(ctx context.Context, o *fsm.Object, source *fsm.Node) {
	if !source.Standard() {
		return
	}
	theirs, err := d.cn.CopyMetadata(ctx, source, o)
	if err == nil {
		err = d.announce(ctx, source, o, theirs.SerialVersion)
	}
	if err != nil {
		d.cn.Log.Debug("a source did not hear of a new replica", "node", source.Identifier(), "identifier", o.Meta.Identifier, "error", err)
	}
}
