package dois

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// After a failure the wait doubles, from a second up to these.
const (
	longestOutagePause = 30 * time.Second
	longestJobRest     = 10 * time.Minute
)

// registrar works through the queue, one job at a time. What it remembers ends with the leadership, so a
// new leader tries every job at once.
type registrar struct {
	*CN
	pace *rate.Limiter
	// pause is the last wait of an outage.
	pause   time.Duration
	resting map[doi.DOI]rest
}

// rest is a job's wait after a try that did not end it.
type rest struct {
	until time.Time
	last  time.Duration
	// changes is what the job had then. Another change ends the wait, since it may be the cure.
	changes int64
}

// Run is the leader's loop.
func Run(ctx context.Context, cn *CN) {
	r := &registrar{CN: cn, resting: map[doi.DOI]rest{}}
	if cn.Agency != nil {
		r.pace = cn.Agency.Pace()
	}
	const idlePause = 250 * time.Millisecond
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		var job *fsm.DOI
		var review *fsm.ReviewDOIs
		r.ReadLocal(func(v *fsm.View) { job, review = r.next(v) })
		switch pause = idlePause; {
		case job != nil:
			pause = r.try(ctx, job)
		case review != nil:
			if err := r.Do(ctx, review); err != nil && ctx.Err() == nil {
				r.Log.Debug("cannot review the DOIs yet", "error", err)
			}
		}
	}
}

// next returns the oldest job that has not failed, or else the one that has been due the longest.
// If none is due, a review may have more to queue.
func (r *registrar) next(v *fsm.View) (job *fsm.DOI, review *fsm.ReviewDOIs) {
	summary := v.DOIs()
	if summary.Minted == 0 || v.Gathering() {
		return nil, nil
	}
	due := time.Now()
	for row := range v.QueuedDOIs() {
		rest, isResting := r.resting[row.Name]
		if !isResting || rest.changes != row.Job.Changes {
			return row, nil
		}
		if rest.until.Before(due) {
			job, due = row, rest.until
		}
	}
	isDue := summary.Reviewing || summary.Setup != r.setup(v)
	if job == nil && isDue && r.Agency != nil {
		review = &fsm.ReviewDOIs{Setup: r.setup(v)}
	}
	return job, review
}

// try works on a job, records how it stands, and returns how long to leave the agency alone.
func (r *registrar) try(ctx context.Context, job *fsm.DOI) (pause time.Duration) {
	a := &attempt{registrar: r, name: job.Name, changes: job.Job.Changes}
	a.run(ctx)
	if ctx.Err() != nil {
		return 0
	}
	if err := a.record(ctx, job); err != nil {
		a.problem = err
	}
	switch last := r.resting[job.Name].last; {
	case a.outage != nil:
		r.pause = max(min(2*r.pause+time.Second, longestOutagePause), a.outage.RetryAfter)
		r.resting[job.Name] = rest{until: time.Now(), changes: a.changes} // it goes behind the others
		return r.pause
	case a.problem != nil:
		wait := min(2*last+time.Second, longestJobRest)
		r.resting[job.Name] = rest{time.Now().Add(wait), wait, a.changes}
	case a.repeatIn > 0:
		r.resting[job.Name] = rest{until: time.Now().Add(a.repeatIn), changes: a.changes}
	default:
		delete(r.resting, job.Name)
	}
	if a.called {
		r.pause = 0
	}
	return 0
}

// record writes how the job stands, unless the state says just that already.
func (a *attempt) record(ctx context.Context, before *fsm.DOI) error {
	op := a.standing()
	op.Changes, op.Done = a.changes, a.outage == nil && a.problem == nil && a.repeatIn == 0
	var outage string
	a.ReadLocal(func(v *fsm.View) { outage = v.DOIs().Problem })
	isNews := op.Problem != before.Job.Problem || op.Called && op.Outage != outage
	if isNews && op.Problem+op.Outage != "" {
		a.Log.Warn("a DOI cannot be registered yet", "doi", a.name, "cause", op.Problem+op.Outage)
	}
	if !isNews && !op.Done && len(op.Answered) == 0 {
		return nil
	}
	return a.Do(ctx, op)
}

// standing returns the command that records the answers so far.
func (a *attempt) standing() *fsm.SentDOIs {
	op := &fsm.SentDOIs{Job: a.name, Answered: a.answered, Called: a.called, Settled: a.settled}
	if a.problem != nil {
		op.Problem = dataone.Describe(a.problem)
	}
	if a.outage != nil {
		op.Outage = a.outage.Error()
	}
	return op
}
