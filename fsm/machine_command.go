package fsm

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
)

// Op is a pointer to one of this package's commands. Applying it gives a
// string, often empty, or a *dataone.Error.
type Op interface {
	apply(*txn) (string, error)
}

// sender is who may propose a command at all.
type sender byte

const (
	// A command for clients decides for itself which of them it obeys.
	clients sender = iota + 1
	// Coordinators send what they found out or did themselves, the leader mostly.
	coordinators
)

// commandRow is a command, the format that brought it, and who sends it.
type commandRow struct {
	op     Op
	since  byte
	sender sender
}

// commands numbers the commands. The numbers are in the log: add, never change.
var commands = []commandRow{
	1:  {(*Begin)(nil), 1, coordinators},
	2:  {(*Tick)(nil), 1, coordinators},
	3:  {(*Mark)(nil), 1, clients},
	4:  {(*Configure)(nil), 1, clients},
	5:  {(*ImportFormats)(nil), 1, clients},
	6:  {(*Reserve)(nil), 1, clients},
	7:  {(*Mint)(nil), 1, clients},
	8:  {(*Release)(nil), 1, clients},
	9:  {(*Create)(nil), 1, clients},
	10: {(*Abandon)(nil), 1, clients},
	11: {(*Register)(nil), 1, clients},
	12: {(*Synchronize)(nil), 1, clients},
	13: {(*UpdateMetadata)(nil), 1, clients},
	14: {(*SetAccess)(nil), 1, clients},
	15: {(*SetRightsHolder)(nil), 1, clients},
	16: {(*SetReplicationPolicy)(nil), 1, clients},
	17: {(*SetObsoletedBy)(nil), 1, clients},
	18: {(*Archive)(nil), 1, clients},
	19: {(*Delete)(nil), 1, clients},
	20: {(*Enrol)(nil), 1, clients},
	21: {(*RegisterNode)(nil), 1, clients},
	22: {(*UpdateNode)(nil), 1, clients},
	23: {(*ManageNode)(nil), 1, clients},
	24: {(*ObserveNode)(nil), 1, coordinators},
	25: {(*SetCoordinators)(nil), 1, coordinators},
	26: {(*ReportReplica)(nil), 1, clients},
	27: {(*RemoveReplica)(nil), 1, clients},
	28: {(*Audited)(nil), 1, coordinators},
	29: {(*Delivered)(nil), 1, coordinators},
	30: {(*Preserve)(nil), 1, coordinators},
	31: {(*Derive)(nil), 1, coordinators},
	32: {(*SaveAccount)(nil), 1, clients},
	33: {(*VerifyAccount)(nil), 1, clients},
	34: {(*MapIdentity)(nil), 1, clients},
	35: {(*SaveGroup)(nil), 1, clients},
	36: {(*Revoke)(nil), 1, clients},
	37: {(*Record)(nil), 1, clients},
	38: {(*AddWatch)(nil), 1, clients},
	39: {(*RemoveWatch)(nil), 1, clients},
	40: {(*AdvanceWatch)(nil), 1, clients},
	41: {(*RequestSync)(nil), 1, clients},
	42: {(*Harvested)(nil), 1, coordinators},
	43: {(*upgrade)(nil), 2, coordinators},
	44: {(*Reconcile)(nil), 2, coordinators},
	45: {(*NoteIncident)(nil), 2, coordinators},
	46: {(*NoteCaller)(nil), 2, clients},
	47: {(*ReserveStep)(nil), 2, clients},
	48: {(*HarvestLog)(nil), 2, coordinators},
	49: {(*DropStray)(nil), 2, coordinators},
	50: {(*SaveDraft)(nil), 2, clients},
	51: {(*Publish)(nil), 2, clients},
	52: {(*Amend)(nil), 2, clients},
	53: {(*BeginSession)(nil), 2, clients},
	54: {(*EndSession)(nil), 2, clients},
	55: {(*Rewind)(nil), 3, coordinators},
	56: {(*Narrow)(nil), 3, coordinators},
	57: {(*RestoreNotes)(nil), 3, coordinators},
	58: {(*Reported)(nil), 3, coordinators},
	59: {(*EndGathering)(nil), 3, coordinators},
	60: {(*Resume)(nil), 3, clients},
	61: {(*SetQuota)(nil), 3, clients},
	62: {(*BeginUpload)(nil), 3, clients},
	63: {(*EndUploads)(nil), 3, clients},
	64: {(*ClearDrafts)(nil), 3, clients},
	65: {(*PublishVersion)(nil), 3, clients},
	66: {(*Adopt)(nil), 3, coordinators},
	67: {(*Continue)(nil), 3, coordinators},
	68: {(*Share)(nil), 3, clients},
	69: {(*Restrict)(nil), 3, clients},
	70: {(*SetEmbargo)(nil), 3, clients},
	71: {(*Withdraw)(nil), 3, clients},
	72: {(*CloseLeftovers)(nil), 3, coordinators},
	73: {(*MintDOI)(nil), 3, clients},
	74: {(*SendDOIs)(nil), 3, coordinators},
	75: {(*SentDOIs)(nil), 3, coordinators},
	76: {(*ReviewDOIs)(nil), 3, coordinators},
	77: {(*MovePortal)(nil), 3, coordinators},
	78: {(*Import)(nil), 3, clients},
	79: {(*ImportRecords)(nil), 3, clients},
	80: {(*Judge)(nil), 3, clients},
	81: {(*NoteBackup)(nil), 3, coordinators},
	82: {(*ChargeOwner)(nil), 3, clients},
}

var opNumbers = func() map[reflect.Type]byte {
	numbers := map[reflect.Type]byte{}
	for n, row := range commands {
		numbers[reflect.TypeOf(row.op)] = byte(n)
	}
	return numbers
}()

func numberOf(op Op) byte { return opNumbers[reflect.TypeOf(op)] }

// formatOf returns the oldest format whose CNs can apply a command. What is
// done with it depends on the state's format alone, so a command that is on its
// way while the format is raised means the same on every CN.
func formatOf(op Op) byte {
	if raise, ok := op.(*upgrade); ok {
		return raise.Format
	}
	if hasFormat3Fields(op) {
		return 3
	}
	if hasFormat2Fields(op) {
		return 2
	}
	return commands[numberOf(op)].since
}

// hasFormat3Fields reports whether a command of an earlier format says something that only format 3 knows.
func hasFormat3Fields(op Op) bool {
	switch op := op.(type) {
	case *Configure:
		return op.Changes["group-suffix"] == defaultGroupSuffix || slices.ContainsFunc(format3Settings, func(name string) bool {
			_, changed := op.Changes[name]
			return changed
		})
	case *Create:
		return op.Upload != ""
	case *SaveDraft:
		return op.Upload != ""
	case *Revoke:
		return op.UpTo != 0 || op.Witnessed != 0
	case *SetAccess:
		return op.Restrict
	case *ManageNode:
		return op.IfPending
	case *Record:
		return slices.ContainsFunc(op.Events, func(e Event) bool { return e.Visit != nil })
	case *HarvestLog:
		return slices.ContainsFunc(op.Reads, func(r LoggedRead) bool { return r.Event.Visit != nil })
	case *Delete:
		return op.Reason != "" || op.Citation != ""
	}
	return false
}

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
	case *Delete: // a retry no longer finds what to cite
		op = &Delete{ID: minting.ID}
	case *Revoke: // a retry reads the clocks again
		op = &Revoke{Subject: minting.Subject, UpTo: minting.UpTo}
	}
	sum := sha256.Sum256(append(key{numberOf(op)}.str(caller.Subject).str(caller.Via).str(idempotencyKey), encode(op)...))
	if timed, err := uuid.Parse(idempotencyKey); err == nil && timed.Version() == 7 {
		copy(sum[:], timed[:6])
	}
	return RequestID(sum[:])
}

// Encode writes a command: the oldest format that has it, the op's number, the
// request ID, then the caller and the op in CBOR.
func Encode(id RequestID, caller Caller, op Op) []byte {
	who, what := encode(&caller), encode(op)
	command := make([]byte, 0, 2+len(id)+len(who)+len(what))
	command = append(command, formatOf(op), numberOf(op))
	command = append(command, id[:]...)
	command = append(command, who...)
	return append(command, what...)
}

func decodeCommand(command []byte) (id RequestID, caller Caller, op Op, err error) {
	if len(command) < 2+len(id) || command[0] > NewestFormat() || int(command[1]) >= len(commands) || commands[command[1]].op == nil {
		return id, caller, nil, errors.New("it holds a command that this release does not know; run a newer one")
	}
	op = reflect.New(reflect.TypeOf(commands[command[1]].op).Elem()).Interface().(Op)
	rest, err := decoding.UnmarshalFirst(command[2+len(id):], &caller)
	if err == nil {
		err = decoding.Unmarshal(rest, op)
	}
	if err != nil {
		err = fmt.Errorf("it holds an unreadable command: %w", err)
	}
	return RequestID(command[2:]), caller, op, err
}

// run applies a command, unless it has been already, and returns its result.
func (t *txn) run(command []byte) []byte {
	id, caller, op, err := decodeCommand(command)
	if err != nil {
		t.err = err
		return nil
	}
	k := resultKey(t.counters.Generation, id)
	if first, repeated := t.storedResult(k, id); repeated {
		return first
	}
	value, err := t.applyAs(caller, op)
	refusal, refused := errors.AsType[*dataone.Error](err)
	if !refused {
		t.fail(err)
	}
	result := t.saveResult(k, value, refusal)
	if IsAwaiting(err) { // the refusal passes, so the same request may be tried again
		t.delete(k)
	}
	return result
}

func (t *txn) applyAs(caller Caller, op Op) (string, error) {
	t.caller = caller
	if err := t.CheckCaller(caller); err != nil {
		return "", err
	}
	if !t.takesFromAnyone(op) {
		if err := checkSender(caller, op); err != nil {
			return "", err
		}
	}
	if _, raises := op.(*upgrade); !raises {
		if err := checkFormat(t.ClusterFormat(), op); err != nil {
			return "", err
		}
	}
	t.noteActor(caller.Subject)
	defer t.followOutward()
	defer t.reviewDatasets()
	return op.apply(t)
}
