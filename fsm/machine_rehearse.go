package fsm

import (
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// firstWrite ends a rehearsal. The rules check before they write, so by then the
// command has been accepted, and nothing that views share has been touched.
type firstWrite struct{}

type stopAtWrite struct{ kv.Reader }

func (stopAtWrite) Set(_, _ []byte) error         { panic(firstWrite{}) }
func (stopAtWrite) Delete([]byte) error           { panic(firstWrite{}) }
func (stopAtWrite) DeleteRange(_, _ []byte) error { panic(firstWrite{}) }

// Rehearse returns the refusal that a command would meet now, so that a large one need
// not enter the log to meet it. A request that has a result already is not refused.
func (v *View) Rehearse(now dataone.Time, id RequestID, c Caller, op Op) (refusal error) {
	t := v.rehearsal(now, c)
	defer func() {
		v.fail(t.err)
		if stopped := recover(); stopped != nil && stopped != (firstWrite{}) {
			panic(stopped)
		}
	}()
	if repeated, _ := t.Outcome(id); repeated {
		return nil
	}
	_, refusal = op.apply(t)
	return refusal
}

func (v *View) rehearsal(now dataone.Time, c Caller) *txn {
	t := newTxn(stopAtWrite{v.db}, v.memory, must(lru.New[string, string](16)))
	t.caller, t.counters.Now = c, max(now, v.Now())
	return t
}
