// Package eventlog records who has used which object, and who wants to hear of that.
package eventlog

import (
	"context"

	"github.com/cairn-federation/cairn/fsm"
)

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Self() fsm.Caller
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}
