package fsm

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
)

// Op is a pointer to one of this package's commands. Applying it gives a
// string, often empty, or a *dataone.Error.
type Op interface {
	apply(*txn) (string, error)
}

// ops numbers the commands. The numbers are in the log: add, never change.
var ops = []Op{
	1: (*Begin)(nil), 2: (*Tick)(nil), 3: (*Mark)(nil), 4: (*Configure)(nil), 5: (*ImportFormats)(nil),
	6: (*Reserve)(nil), 7: (*Mint)(nil), 8: (*Release)(nil),
	9: (*Create)(nil), 10: (*Abandon)(nil), 11: (*Register)(nil), 12: (*Synchronize)(nil),
	13: (*UpdateMetadata)(nil), 14: (*SetAccess)(nil), 15: (*SetRightsHolder)(nil), 16: (*SetReplicationPolicy)(nil),
	17: (*SetObsoletedBy)(nil), 18: (*Archive)(nil), 19: (*Delete)(nil),
	20: (*Enrol)(nil), 21: (*RegisterNode)(nil), 22: (*UpdateNode)(nil), 23: (*ManageNode)(nil), 24: (*ObserveNode)(nil),
	25: (*SetCoordinators)(nil),
	26: (*ReportReplica)(nil), 27: (*RemoveReplica)(nil), 28: (*Audited)(nil), 29: (*Delivered)(nil),
	30: (*Preserve)(nil), 31: (*Derive)(nil),
	32: (*SaveAccount)(nil), 33: (*VerifyAccount)(nil), 34: (*MapIdentity)(nil), 35: (*SaveGroup)(nil), 36: (*Revoke)(nil),
	37: (*Record)(nil), 38: (*AddWatch)(nil), 39: (*RemoveWatch)(nil), 40: (*AdvanceWatch)(nil),
	41: (*RequestSync)(nil), 42: (*Harvested)(nil),
}

var opNumbers = func() map[reflect.Type]byte {
	numbers := map[reflect.Type]byte{}
	for n, op := range ops {
		numbers[reflect.TypeOf(op)] = byte(n)
	}
	return numbers
}()

// RequestID makes a command take effect once, however often it is sent. Every
// result is stored under one, which is far cheaper if they come in order, so it
// begins with the time where it can, as a version 7 UUID does.
type RequestID [16]byte

// KeyedRequest derives the ID of a request from its Idempotency-Key. The same
// key from another caller, or for other content, is another request.
func KeyedRequest(caller Caller, idempotencyKey string, op Op) RequestID {
	switch minting := op.(type) { // a retry draws other random names
	case *Mint:
		op = &Mint{Prefix: minting.Prefix, Reserve: minting.Reserve}
	case *AddWatch:
		op = &AddWatch{Watch: Watch{Topic: minting.Watch.Topic, Webhook: minting.Watch.Webhook}}
	case *Create:
		op = &Create{Meta: minting.Meta, Updates: minting.Updates}
	}
	sum := sha256.Sum256(append(key{opNumbers[reflect.TypeOf(op)]}.str(caller.Subject).str(caller.Via).str(idempotencyKey), encode(op)...))
	if timed, err := uuid.Parse(idempotencyKey); err == nil && timed.Version() == 7 {
		copy(sum[:], timed[:6])
	}
	return RequestID(sum[:])
}

// Encode writes a command: the format, the op's number, the request ID, then
// the caller and the op in CBOR.
func Encode(id RequestID, caller Caller, op Op) []byte {
	number, who, what := opNumbers[reflect.TypeOf(op)], encode(&caller), encode(op)
	command := append(make([]byte, 0, 2+len(id)+len(who)+len(what)), Format, number)
	return append(append(append(command, id[:]...), who...), what...)
}

func decodeCommand(command []byte) (id RequestID, caller Caller, op Op, err error) {
	if len(command) < 2+len(id) || command[0] > Format || command[1] == 0 || int(command[1]) >= len(ops) {
		return id, caller, nil, errors.New("it holds a command that this release does not know; run a newer one")
	}
	op = reflect.New(reflect.TypeOf(ops[command[1]]).Elem()).Interface().(Op)
	rest, err := decoding.UnmarshalFirst(command[2+len(id):], &caller)
	if err == nil {
		err = decoding.Unmarshal(rest, op)
	}
	if err != nil {
		err = fmt.Errorf("it holds an unreadable command: %w", err)
	}
	return RequestID(command[2:]), caller, op, err
}

// A result is empty, or a tag and then the value or the error.
const (
	resultValue = 'v'
	resultError = 'e'
)

// Result reads what applying a command returned.
func Result(result []byte) (string, error) {
	if len(result) == 0 {
		return "", nil
	}
	if result[0] == resultValue {
		return string(result[1:]), nil
	}
	refusal := new(dataone.Error)
	if err := decoding.Unmarshal(result[1:], refusal); err != nil {
		return "", fmt.Errorf("read a command's result: %w", err)
	}
	return "", refusal
}

// Results are kept for at least resultLife, in generations that are dropped
// whole. Generations are counted, not dated, so that a new leader whose clock is
// ahead does not drop the results that the retries are just coming for.
const resultLife = 15 * time.Minute

// advance moves the log's time forward, never back.
func (t *txn) advance(to dataone.Time) {
	c := t.counters
	if c.Now = max(c.Now, to); c.Now >= c.GenerationEnds {
		t.fail(t.batch.DeleteRange(results.key(), results.at(c.Generation), nil))
		c.Generation, c.GenerationEnds = c.Generation+1, c.Now.Add(resultLife)
		t.filters.begin(c.Generation)
	}
}

func (t *txn) run(command []byte) (result []byte) {
	id, caller, op, err := decodeCommand(command)
	if err != nil {
		t.err = err
		return nil
	}
	generation := t.counters.Generation
	resultKey := append(results.at(generation), id[:]...)
	remember := func(first []byte) { result = append(result, first...) }
	if t.raw(resultKey, remember) || t.raw(append(results.at(generation-1), id[:]...), remember) {
		return result
	}
	t.caller = caller
	var value string
	if err = t.CheckCaller(caller); err == nil {
		t.noteActor(caller.Subject)
		value, err = op.apply(t)
	}
	refusal, refused := errors.AsType[*dataone.Error](err)
	switch {
	case refused:
		result = append([]byte{resultError}, encode(refusal)...)
	case err != nil:
		t.fail(err)
	case value != "":
		result = append([]byte{resultValue}, value...)
	}
	t.set(resultKey, result)
	return result
}
