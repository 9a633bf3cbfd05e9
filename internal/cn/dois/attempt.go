package dois

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// stragglerTime is how long after it was overtaken a request may still reach the agency.
const stragglerTime = datacite.Timeout + 15*time.Second

// sentAtOnce is how many requests one entry of the log announces.
const sentAtOnce = 20

// attempt is one try at a job.
type attempt struct {
	*registrar
	name    doi.DOI
	changes int64
	plan    *plan
	// settled is a time before which every overtaken request has arrived, if it ever will.
	settled dataone.Time

	// answered are the requests that have ended, and that the state has yet to hear of.
	answered []fsm.DOIRequest
	// called is set once the attempt has shown whether there is an outage.
	called bool
	outage *datacite.Error
	// problem is the first that is this job's own.
	problem error
	// repeatIn is set if a record must be sent once more after that time.
	repeatIn time.Duration
}

func (a *attempt) run(ctx context.Context) {
	a.settled = dataone.TimeOf(a.Now().Add(-stragglerTime))
	a.problem = a.Read(ctx, fsm.Caller{}, func(v *fsm.View) (err error) {
		row := v.DOI(a.name)
		if row == nil || row.Job == nil {
			return errors.New("the job has ended")
		}
		a.changes = row.Job.Changes
		a.plan, err = a.readPlan(v, row)
		return err
	})
	if a.problem != nil {
		return
	}
	for updates := range slices.Chunk(a.plan.updates, sentAtOnce) {
		if due := a.renderDue(ctx, updates); len(due) > 0 {
			a.sendAll(ctx, due)
		}
		if a.outage != nil || ctx.Err() != nil {
			return
		}
	}
}

// renderDue returns those of the updates that the agency may lack.
func (a *attempt) renderDue(ctx context.Context, updates []update) (due []update) {
	for _, u := range updates {
		if err := a.render(ctx, a.plan, &u); err != nil {
			a.problem = cmp.Or(a.problem, err)
			continue
		}
		agency := u.Agency
		isRecent := a.settled <= agency.Overtaken && agency.Overtaken < a.settled.Add(3*stragglerTime) // and not by a wrong clock
		mayBeOvertaken := isRecent || agency.Sending != "" && agency.Sending != u.digest
		if mayBeOvertaken {
			a.repeatIn = stragglerTime + time.Second
		}
		if agency.Sent != u.digest || agency.Sending != "" || agency.Overtaken != 0 && !mayBeOvertaken {
			due = append(due, u)
		}
	}
	return due
}

// sendAll has the state note the requests before it makes them.
func (a *attempt) sendAll(ctx context.Context, due []update) {
	if a.Agency == nil {
		a.called, a.outage = true, datacite.ErrNoAgency
		return
	}
	if len(a.answered) > 0 {
		if err := a.Do(ctx, a.standing()); err != nil {
			a.problem = cmp.Or(a.problem, err)
			return
		}
		a.answered = nil
	}
	announcement := new(fsm.SendDOIs)
	for _, u := range due {
		announcement.Requests = append(announcement.Requests, fsm.DOIRequest{Name: u.Name, Version: u.Version, Digest: u.digest})
	}
	if err := a.Do(ctx, announcement); err != nil {
		a.problem = cmp.Or(a.problem, err)
		return
	}
	for i, u := range due {
		a.sendOne(ctx, u, announcement.Requests[i])
	}
}

func (a *attempt) sendOne(ctx context.Context, u update, request fsm.DOIRequest) {
	isOnItsWay := u.Agency.Sending == u.digest // as far as anyone knows, from an earlier try
	if a.outage == nil {
		var err error
		if request.State, err = a.send(ctx, u); err == nil {
			a.called, a.answered = true, append(a.answered, request)
			return
		}
		failure, isAgencys := errors.AsType[*datacite.Error](err)
		a.called, isOnItsWay = a.called || isAgencys, isOnItsWay || isAgencys && failure.Unanswered
		if isAgencys && failure.IsOutage() {
			a.outage = failure
		} else {
			a.problem = cmp.Or(a.problem, err)
		}
	}
	if request.State, request.Failed = "", true; !isOnItsWay {
		a.answered = append(a.answered, request)
	}
}

// send returns the state that the DOI has afterwards, which is empty if the agency does not know it.
func (a *attempt) send(ctx context.Context, u update) (state string, err error) {
	name, wanted := u.Name, datacite.Findable
	if u.hides() {
		wanted = datacite.Registered
	}
	if u.hides() && u.Agency.State == "" { // no request may ever have arrived, and a PUT would make the DOI
		if err := a.pace.Wait(ctx); err != nil {
			return "", err
		}
		if remains, err := a.Agency.Forget(ctx, name, a.plan.contact); !remains {
			return "", err
		}
	}
	if err := cmp.Or(a.pace.Wait(ctx), a.checkStillPublic(ctx, u)); err != nil {
		return "", err
	}
	if state, err = a.Agency.Put(ctx, name, u.attributes, a.plan.contact); err != nil {
		return "", err
	}
	if state != wanted && (state != datacite.Draft || !u.hides()) {
		return "", fmt.Errorf("the agency has left %s in the state %.40q, and not made it %s", name, state, wanted)
	}
	return state, nil
}

// checkStillPublic comes last before a record leaves, since it may have waited its turn for a while.
// It also fails on a CN that has been cut off from the others.
func (a *attempt) checkStillPublic(ctx context.Context, u update) error {
	return a.Read(ctx, fsm.Caller{}, func(v *fsm.View) error {
		if u.hides() {
			return nil
		}
		version := v.Object(a.plan.family.Versions[u.Place].ID)
		if e := v.EditionOf(version); !e.IsPublic || e.Waits() {
			return errors.New("the dataset has just been closed")
		}
		return nil
	})
}
