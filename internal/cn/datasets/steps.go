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

// Request is who asks for a change, and under which idempotency key.
type Request struct {
	Caller fsm.Caller
	Key    string
}

// apply writes a change in as few commands as will do, and returns how many. Split gives
// commands of at most so many objects each. Several are all rehearsed before the first is written.
func (s *Service) apply(ctx context.Context, r Request, most int, split func(most int) ([]fsm.Op, error)) (steps int, err error) {
	r.Key = cmp.Or(r.Key, uuid.Must(uuid.NewV7()).String()) // so that a command can be sent again
	for ; ; most /= 4 {
		ops, err := split(most)
		if err != nil {
			return 0, err
		}
		if _, planned := ops[0].(*fsm.Amend); !planned || len(ops) > 1 { // a plan has looked at every object
			err = s.rehearse(ctx, r, ops)
		}
		if err == nil {
			err = s.writeAll(ctx, r, ops)
		}
		if !fsm.IsTooHeavy(err) || most < 16 {
			return len(ops), err
		}
	}
}

func (s *Service) rehearse(ctx context.Context, r Request, ops []fsm.Op) error {
	return s.cn.Read(ctx, r.Caller, func(v *fsm.View) error {
		for _, op := range ops {
			if err := v.Rehearse(dataone.TimeOf(s.cn.Now()), fsm.KeyedRequest(r.Caller, r.Key, op), r.Caller, op); err != nil {
				return err
			}
		}
		return nil
	})
}

// write asks again, since a busy CN may take longer to apply so large a command than a write waits.
func (s *Service) write(ctx context.Context, r Request, op fsm.Op) (err error) {
	for range 4 {
		if _, err = s.cn.WriteChecked(ctx, r.Caller, r.Key, op); !client.Temporary(err) {
			break
		}
	}
	return err
}

// writeAll goes on if the client hangs up, so as not to leave the work half done.
func (s *Service) writeAll(ctx context.Context, r Request, ops []fsm.Op) error {
	for i, op := range ops {
		err := s.write(context.WithoutCancel(ctx), r, op)
		if step, publishes := op.(*fsm.Publish); publishes && err == nil {
			err = s.secureStep(context.WithoutCancel(ctx), r.Caller, step)
		}
		if refusal, refused := errors.AsType[*dataone.Error](err); refused && i > 0 {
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
