// Package reassign gives all the objects that one subject owns to another, a page at a time.
//
// Each object is given by itself, with the command behind setRightsHolder, at the serialVersion at which it was seen to
// be the subject's. An administrator's change to a whole dataset would also take the files that others own in it.
// What has been given is not found again, so the work may be repeated after any interruption.
// A repetition also moves the charge for what the new owner has and the old one still pays for, since there may be room for it now.
package reassign

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// A page ends once so many objects are found, or so many have been looked at.
const (
	pageFound   = 256
	pageScanned = 50_000
)

// atOnce is how many changes are under way, so that they share entries of the log.
const atOnce = 64

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Page does one page of the work for an administrator.
func Page(ctx context.Context, state State, caller fsm.Caller, r api.Reassignment) (api.ReassignedPage, error) {
	j := &job{Reassignment: r, state: state, caller: caller}
	j.page.Objects = []api.Reassigned{}
	err := cmp.Or(dataone.CheckSubject(r.From), dataone.CheckSubject(r.To), access.Edit{RightsHolder: r.To}.Validate())
	if err == nil {
		err = state.Read(ctx, caller, j.find)
	}
	if err == nil && !r.DryRun {
		err = j.giveAll(ctx)
	}
	if err == nil && j.page.Next == "" {
		err = state.Read(ctx, caller, func(v *fsm.View) error {
			j.page.Remains = new(v.RemainsOf(v.Normal(r.From)))
			return nil
		})
	}
	return j.page, err
}

type job struct {
	api.Reassignment
	state  State
	caller fsm.Caller
	page   api.ReassignedPage
	// serials has the serialVersion of each of the page's objects.
	serials []uint64
	// stillCharged has the PIDs of the new owner's objects that the old one pays for.
	stillCharged []string
}

func (j *job) find(v *fsm.View) error {
	if err := cmp.Or(v.NeedAdmin(j.caller, "give away all that someone owns"), v.CheckKeepsDatasets()); err != nil {
		return err
	}
	if unready := v.CheckGathered(); unready != nil { // The state may lack objects, or have them under former owners.
		return unready
	}
	from, to, scanned := v.Normal(j.From), v.Normal(j.To), 0
	if from == to {
		return dataone.InvalidRequest.Errorf("the old owner and the new one are the same subject")
	}
	for o := range v.Objects(j.After) {
		switch owner := v.Normal(o.Meta.RightsHolder); {
		case o.Original != "": // A conversion follows its original.
		case owner == from:
			j.page.Objects = append(j.page.Objects, j.describe(v, o))
			j.serials = append(j.serials, o.Meta.SerialVersion)
		case owner == to && o.IsPaidBy(from) && !o.Harvested:
			j.stillCharged = append(j.stillCharged, o.Meta.Identifier)
		}
		if scanned++; scanned == pageScanned || len(j.serials)+len(j.stillCharged) == pageFound {
			j.page.Next = o.Meta.Identifier
			break
		}
	}
	return nil
}

func (j *job) describe(v *fsm.View, o *fsm.Object) api.Reassigned {
	item := api.Reassigned{Identifier: o.Meta.Identifier, Size: o.Meta.Size}
	if v.StandsForDataset(o) {
		item.Dataset = cmp.Or(o.Meta.SeriesID, o.Meta.Identifier)
		item.HasLinks = hasLinks(v, o)
	} else {
		item.Part = o.InDataset()
	}
	if err := v.MayChange(j.caller, o, dataone.ChangePermission); err != nil {
		item.Problem = dataone.Describe(err)
	} else if o.Waiting() {
		item.Problem = "it waits for a member node to report since the restore"
	}
	return item
}

func hasLinks(v *fsm.View, o *fsm.Object) bool {
	return slices.ContainsFunc(access.Named(o.AsShared(), v.Normal), func(subject string) bool {
		link, isLink := dataset.LinkOf(subject)
		return isLink && link.Expires > v.Now()
	})
}

func (j *job) giveAll(ctx context.Context) error {
	giving, ctx := errgroup.WithContext(ctx)
	giving.SetLimit(atOnce)
	for i := range j.page.Objects {
		if item := &j.page.Objects[i]; item.Problem == "" {
			giving.Go(func() error { return j.give(ctx, item, j.serials[i]) })
		}
	}
	for _, pid := range j.stillCharged {
		giving.Go(func() error { return j.charge(ctx, pid) })
	}
	return giving.Wait()
}

// charge passes over an object that has gone or is held up, since what the old owner still pays for is counted at the end.
func (j *job) charge(ctx context.Context, pid string) error {
	_, err := j.state.Write(ctx, j.caller, "", &fsm.ChargeOwner{ID: pid})
	if errors.Is(err, dataone.NotFound) || fsm.IsAwaiting(err) {
		return nil
	}
	return err
}

// give notes a refusal that concerns the object alone, and returns any other error.
func (j *job) give(ctx context.Context, item *api.Reassigned, serial uint64) error {
	op := &fsm.SetRightsHolder{Target: fsm.Target{ID: item.Identifier, SerialVersion: serial}, Subject: j.To}
	_, err := j.state.Write(ctx, j.caller, "", op)
	switch {
	case errors.Is(err, dataone.VersionMismatch):
		item.Problem = "it was changed meanwhile; run this again"
	case errors.Is(err, dataone.NotFound), errors.Is(err, dataone.NotAuthorized), fsm.IsAwaiting(err):
		item.Problem = dataone.Describe(err)
	default:
		return err
	}
	return nil
}
