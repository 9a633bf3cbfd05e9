package metadata

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// An object that begins on a CN has no other source, so its bytes must be durable before its
// registration is proposed. They cannot take the object's place yet, because another object may
// have or win the PID. So they wait in the store's pending area, under their PID and checksum,
// until the state says whose the PID is. Whoever touches them holds the PID's lock in Keeper.fetching.

const (
	// pendingLife is far longer than a proposal can take to reach a leader's log.
	pendingLife       = time.Hour
	pendingSweepEvery = 10 * time.Minute
	pendingNoteSuffix = ".json"
)

// pendingNote lies beside pending bytes, and tells the sweep what they are. It is written before
// the bytes and removed after them.
type pendingNote struct {
	PID      string           `json:"pid"`
	Checksum dataone.Checksum `json:"checksum"`
	Written  time.Time        `json:"written"`
}

// pendingPath ignores the spelling of a checksum, as Checksum.Equal does. Each algorithm's
// values have a length of their own.
func pendingPath(pid string, sum dataone.Checksum) blob.Path {
	return blob.Path{Area: blob.Pending, Name: blob.NameOf(pid) + "." + blob.NameOf(strings.ToLower(sum.Value))}
}

func notePathOf(bytes blob.Path) blob.Path {
	return blob.Path{Area: bytes.Area, Name: bytes.Name + pendingNoteSuffix}
}

// registerWithBytes makes checked bytes durable, calls register, and gives the bytes their place if
// the PID is then theirs. If it is cut short, the preserve loop or the sweep does the rest.
func (k *Keeper) registerWithBytes(
	ctx context.Context, m *dataone.SystemMetadata, stage blob.Stage, register func() error,
) error {
	unlock, err := k.fetching.Lock(ctx, m.Identifier)
	if err != nil {
		return err
	}
	defer unlock()
	note := pendingNote{PID: m.Identifier, Checksum: m.Checksum, Written: k.State.Now()}
	_, err = k.Blobs.Stat(ctx, pendingPath(note.PID, note.Checksum))
	isFirstTry := errors.Is(err, blob.ErrNotFound)
	if err := k.storePending(ctx, note, stage); err != nil {
		return blob.Exception(err)
	}
	outcome := register()
	if outcome != nil && !isRefusal(outcome) {
		return outcome
	}
	// A refusal says nothing of an earlier try, whose proposal may still be on its way.
	err = k.settlePending(ctx, note, outcome != nil && isFirstTry)
	if outcome != nil {
		return outcome
	}
	return blob.Exception(err)
}

// isRefusal reports whether a write has certainly not taken effect, and never will.
func isRefusal(err error) bool {
	return errors.Is(err, dataone.IdentifierNotUnique) || errors.Is(err, dataone.InvalidSystemMetadata) ||
		errors.Is(err, dataone.NotAuthorized)
}

func (k *Keeper) storePending(ctx context.Context, note pendingNote, stage blob.Stage) error {
	data, err := json.Marshal(note)
	if err != nil {
		return err
	}
	path := pendingPath(note.PID, note.Checksum)
	if err := k.Blobs.WriteFile(ctx, notePathOf(path), data); err != nil {
		return err
	}
	return stage.CommitFile(path)
}

// settlePending adopts or removes pending bytes, by a state that holds every committed write. If no
// object has their PID they stay, unless the caller knows that no proposal of theirs is on its way.
func (k *Keeper) settlePending(ctx context.Context, note pendingNote, isAbandoned bool) error {
	var o *fsm.Object
	err := k.State.Read(ctx, k.State.Self(), func(v *fsm.View) error {
		o = v.Object(note.PID)
		return nil
	})
	switch {
	case err != nil:
		return err
	case o == nil && !isAbandoned:
		return nil
	case o == nil || o.Deleted || !o.Meta.Checksum.Equal(note.Checksum):
		return k.removePending(ctx, pendingPath(note.PID, note.Checksum))
	}
	if err := k.adoptPending(ctx, &o.Meta); err != nil || o.Preserved {
		return err
	}
	return k.State.Do(ctx, &fsm.Preserve{PID: note.PID})
}

// adoptPending moves a registered object's pending bytes to its place. It returns nil only if good
// bytes are then there, and it never replaces good ones.
func (k *Keeper) adoptPending(ctx context.Context, m *dataone.SystemMetadata) error {
	path := pendingPath(m.Identifier, m.Checksum)
	if blob.Holds(ctx, k.Blobs, m) {
		return k.removePending(ctx, path)
	}
	sum, err := blob.Checksum(ctx, k.Blobs, path, m.Checksum.Algorithm)
	if err == nil && !sum.Equal(m.Checksum) {
		k.Log.Warn("the bytes that waited for an object's registration are damaged", "identifier", m.Identifier)
		err = errDamaged
	}
	if errors.Is(err, errDamaged) || errors.Is(err, blob.ErrNotFound) {
		return errors.Join(err, k.removePending(ctx, path))
	}
	if err != nil {
		return err
	}
	if err := k.Blobs.Move(ctx, path, blob.ObjectPath(m.Identifier)); err != nil {
		return err
	}
	return k.removePending(ctx, path)
}

// isPending is the one function here that needs no lock.
func (k *Keeper) isPending(ctx context.Context, m *dataone.SystemMetadata) bool {
	_, err := k.Blobs.Stat(ctx, pendingPath(m.Identifier, m.Checksum))
	return err == nil
}

func (k *Keeper) removePending(ctx context.Context, path blob.Path) error {
	if err := k.Blobs.RemoveFile(ctx, path); err != nil {
		return err
	}
	return k.Blobs.RemoveFile(ctx, notePathOf(path))
}

// keepSweepingPending settles the pending bytes that requests have left behind, until ctx ends.
func (k *Keeper) keepSweepingPending(ctx context.Context) {
	for ok := true; ok; ok = notify.Sleep(ctx, pendingSweepEvery) {
		for file, err := range k.Blobs.List(ctx, blob.Pending, "") {
			if err == nil && strings.HasSuffix(file.Name, pendingNoteSuffix) {
				err = k.sweepPending(ctx, file.Path)
			}
			if err != nil && ctx.Err() == nil {
				k.Log.Warn("cannot settle an upload to this CN yet", "file", file.Name, "error", err)
			}
		}
	}
}

func (k *Keeper) sweepPending(ctx context.Context, notePath blob.Path) error {
	note, err := k.readPendingNote(ctx, notePath)
	if err == nil {
		var unlock func()
		if unlock, err = k.fetching.Lock(ctx, note.PID); err != nil {
			return err
		}
		defer unlock()
		note, err = k.readPendingNote(ctx, notePath) // A request may have renewed or removed it meanwhile.
	}
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return k.settlePending(ctx, note, k.State.Now().Sub(note.Written) > pendingLife)
}

func (k *Keeper) readPendingNote(ctx context.Context, path blob.Path) (note pendingNote, err error) {
	data, err := blob.ReadFile(ctx, k.Blobs, path)
	if err != nil {
		return note, err
	}
	if json.Unmarshal(data, &note) != nil || notePathOf(pendingPath(note.PID, note.Checksum)) != path {
		return note, fmt.Errorf("its note is damaged; remove the note and the file beside it from %s/", path.Area)
	}
	return note, nil
}
