package coordinator

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// A batch is staged if its identifiers take more than stageFrom bytes, in steps of about stepBytes.
const (
	stageFrom   = 1 << 20
	stepBytes   = 256 << 10
	stagingWait = 30 * time.Second
	maxAttempts = 3
)

var errStagingBusy = dataone.Unavailable("nothing was reserved: other large batches kept this one waiting for %v; send it again",
	stagingWait)

// Reserve holds identifiers for a caller, all or none.
func (i *Identifiers) Reserve(ctx context.Context, caller fsm.Caller, idempotencyKey string, ids []string) error {
	if err := i.State.Begin(ctx); err != nil {
		return err
	}
	whole, size := &fsm.Reserve{IDs: ids}, 0
	for _, id := range ids {
		size += len(id)
	}
	if size <= stageFrom || fsm.CheckProposal(i.State.Store.ClusterFormat(), caller, &fsm.ReserveStep{}) != nil {
		_, err := i.State.propose(ctx, caller, idempotencyKey, whole)
		return err
	}
	return i.reserveInSteps(ctx, caller, requestID(caller, idempotencyKey, whole), whole)
}

func (i *Identifiers) reserveInSteps(ctx context.Context, caller fsm.Caller, request fsm.RequestID, whole *fsm.Reserve) error {
	slices.Sort(whole.IDs)
	whole.IDs = slices.Compact(whole.IDs)
	waiting, stop := context.WithTimeout(ctx, stagingWait)
	defer stop()
	unlock, err := i.turns.Lock(waiting, "staging")
	if err != nil {
		return errStagingBusy
	}
	defer unlock()
	for ok, attempts := true, 0; ok; ok = notify.Sleep(waiting, 50*time.Millisecond) {
		var answered, busy bool
		err := i.State.Read(ctx, caller, func(v *fsm.View) (err error) {
			answered, err = v.Outcome(request)
			busy = v.Staging()
			if answered || busy {
				return err
			}
			return v.Rehearse(dataone.TimeOf(i.State.Now()), request, caller, whole)
		})
		if err != nil || answered {
			return err
		}
		if busy {
			continue
		}
		if attempts++; attempts > maxAttempts {
			return dataone.Unavailable("nothing was reserved: other requests keep taking and releasing identifiers of this " +
				"batch; send it again when they have ended")
		}
		// An attempt that its caller left would keep the next one waiting.
		result, err := i.stage(context.WithoutCancel(ctx), caller, request, whole.IDs)
		if result != fsm.StartOver {
			return err
		}
	}
	return errStagingBusy
}

// stage makes one attempt.
func (i *Identifiers) stage(
	ctx context.Context, caller fsm.Caller, request fsm.RequestID, ids []string,
) (result string, err error) {
	step := fsm.ReserveStep{Attempt: rand.Text()}
	for ; len(ids) > 0 && result == "" && err == nil; step.Number++ {
		n := 0
		for size := 0; n < len(ids) && size < stepBytes; n++ {
			size += len(ids[n])
		}
		step.IDs, ids = ids[:n], ids[n:]
		if len(ids) == 0 {
			step.Completes = &request
		}
		result, err = i.State.commit(ctx, fsm.Encode(newRequestID(), caller, &step))
	}
	return result, err
}
