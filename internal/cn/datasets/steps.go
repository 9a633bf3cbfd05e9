package datasets

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

// Request is who asks for a change, with which token, and under which idempotency key.
type Request struct {
	Caller fsm.Caller
	Token  string
	Key    string
}

// insist tries a change again while other changes to the dataset of a description come between.
func (s *Service) insist(ctx context.Context, r Request, pid string, try func(Request) error) (err error) {
	r.Key = cmp.Or(r.Key, uuid.Must(uuid.NewV7()).String()) // so that a command can be sent again
	for range 8 {
		if _, err = s.finish(ctx, pid); err == nil {
			err = try(r)
		}
		if !fsm.IsOutdated(err) {
			break
		}
		r.Key += "\x00" // the refusal is stored under the last
	}
	return err
}

// finish sees the errands of a description's dataset through, sooner than ticks would. It returns the commands that took.
func (s *Service) finish(ctx context.Context, pid string) (steps int, err error) {
	for failures := 0; ; {
		isBusy, err := s.isBusy(ctx, pid, steps > 0)
		if err == nil && isBusy {
			steps++
			err = s.cn.Do(ctx, &fsm.Continue{PID: pid})
		}
		if mayPass(err) && failures < patience {
			failures++
		} else if err != nil || !isBusy {
			return steps, err
		}
	}
}

// isBusy reports whether a dataset has errands. Once they were tried, it also says why they cannot go on.
func (s *Service) isBusy(ctx context.Context, pid string, tried bool) (isBusy bool, err error) {
	err = s.cn.Read(ctx, fsm.Caller{}, func(v *fsm.View) error {
		d := v.DatasetOf(v.Object(pid))
		if isBusy = d != nil && d.IsBusy(); isBusy && tried {
			return v.CheckStalled(d)
		}
		return nil
	})
	return isBusy, err
}

// patience is how often a call is made again, since a busy CN may take longer to apply so large a command than a call waits.
const patience = 3

func mayPass(err error) bool { return client.Temporary(err) && !fsm.IsAwaiting(err) }

// Finish follows a standard client's change to an object, which may have closed a large dataset.
func (s *Service) Finish(ctx context.Context, o *fsm.Object) error {
	_, err := s.finish(ctx, o.Meta.Identifier)
	return err
}

func (s *Service) write(ctx context.Context, r Request, op fsm.Op) (err error) {
	for range 1 + patience {
		if _, err = s.cn.WriteChecked(ctx, r.Caller, r.Key, op); !mayPass(err) {
			break
		}
	}
	return err
}

// writeAll goes on if the client hangs up, so as not to leave the work half done. After, if set, follows each command.
func (s *Service) writeAll(ctx context.Context, r Request, ops []fsm.Op, after func(context.Context, fsm.Op) error) error {
	ctx = context.WithoutCancel(ctx)
	for i, op := range ops {
		err := s.write(ctx, r, op)
		if err == nil && after != nil {
			err = after(ctx, op)
		}
		if refusal, refused := errors.AsType[*dataone.Error](err); refused && i > 0 && !fsm.IsTooHeavy(err) {
			partly := *refusal
			partly.Description = fmt.Sprintf("after %d of %d steps, which stay done: %s", i, len(ops), refusal.Description)
			return &partly
		}
		if err != nil {
			return err
		}
	}
	return nil
}
