package metadata

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Keeper stores, serves and mends this CN's own copies of science metadata.
type Keeper struct {
	State    State
	Nodes    Nodes
	Suspects Suspects
	// URL is the CN's base URL.
	URL string
	// Dir is the CN's data directory.
	Dir     string
	Cluster Cluster
	Blobs   blob.Store
	Log     hclog.Logger

	// fetching is locked by PID while a copy is fetched, checked or replaced.
	fetching keylock.Set
	// distrusted has the PIDs whose copies have failed a check. They are withheld until hashed or replaced.
	distrusted sync.Map
	// arriving is the bytes of science metadata that are being fetched.
	arriving atomic.Int64
	// complainedOfRoom is the hour of the last warning about room.
	complainedOfRoom atomic.Int64
}

// OpenLocal returns this CN's own copy of science metadata, or NotFound.
func (k *Keeper) OpenLocal(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	content, err := k.openStored(ctx, o)
	if !o.Kept || !errors.Is(err, dataone.NotFound) || !k.isPending(ctx, &o.Meta) {
		return content, err
	}
	if err := k.preserve(ctx, o, false); err != nil {
		k.Log.Debug("cannot preserve an object yet", "error", err)
	}
	return k.openStored(ctx, o)
}

// openStored is OpenLocal without a look for bytes that are still pending.
func (k *Keeper) openStored(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	pid := o.Meta.Identifier
	if !o.Kept {
		return nil, dataone.NotFound.Errorf("CNs keep only science metadata, and %s; it is on member nodes, "+
			"and %s/v2/resolve/%s says which", k.whyNotKept(&o.Meta), k.URL, dataone.EscapePath(pid)).About(pid)
	}
	if _, distrusted := k.distrusted.Load(pid); distrusted {
		return nil, errNoOwnCopy(pid)
	}
	content, err := blob.OpenChecked(ctx, k.Blobs, &o.Meta, func(err error) { k.noteFailedRead(o, err) })
	k.noteFailedRead(o, err)
	if errors.Is(err, blob.ErrMismatch) || errors.Is(err, blob.ErrNotFound) {
		return nil, errNoOwnCopy(pid)
	}
	return content, err
}

func errNoOwnCopy(pid string) error {
	return dataone.NotFound.Errorf("this CN has no copy of the object yet").About(pid)
}

// noteFailedRead withholds this CN's copy if the fault is its own, and has it replaced.
func (k *Keeper) noteFailedRead(o *fsm.Object, err error) {
	if errors.Is(err, blob.ErrMismatch) || blob.IsDamage(err) {
		k.Log.Warn("this CN's copy of an object is damaged", "identifier", o.Meta.Identifier)
		k.distrusted.Store(o.Meta.Identifier, true)
		_ = k.Suspects.Suspect(o, k.State.NodeID()) // or the next reader has it fetched
	}
}

// Open is OpenLocal that first fetches a copy that has not arrived yet.
func (k *Keeper) Open(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	content, err := k.openStored(ctx, o)
	if !o.Kept || !errors.Is(err, dataone.NotFound) {
		return content, err
	}
	if err := k.preserve(ctx, o, false); err != nil {
		return nil, dataone.Unavailable("this CN has no copy of the object yet, and cannot fetch one: %s",
			dataone.Describe(err)).About(o.Meta.Identifier)
	}
	return k.openStored(ctx, o)
}

// preserve makes sure that this CN has an object's bytes, hashing them if asked.
func (k *Keeper) preserve(ctx context.Context, o *fsm.Object, rehash bool) error {
	pid := o.Meta.Identifier
	unlock, err := k.fetching.Lock(ctx, pid)
	if err != nil {
		return err
	}
	defer unlock()
	var sources []*fsm.Node
	k.State.ReadLocal(func(v *fsm.View) {
		if now := v.Object(pid); now != nil {
			o, sources = now, v.Sources(now)
		}
	})
	if o.Deleted {
		return errors.Join(k.Blobs.Remove(ctx, pid), k.removePending(ctx, pendingPath(pid, o.Meta.Checksum)))
	}
	if _, distrusted := k.distrusted.Load(pid); distrusted && blob.Holds(ctx, k.Blobs, &o.Meta) {
		k.distrusted.Delete(pid)
	}
	content, err := k.openStored(ctx, o)
	if err == nil {
		if err = content.Close(); rehash && !blob.Holds(ctx, k.Blobs, &o.Meta) && ctx.Err() == nil {
			k.Log.Warn("this CN's copy of an object is damaged; fetching it again", "identifier", pid)
			err = errDamaged
		}
	}
	if err != nil && k.isPending(ctx, &o.Meta) {
		err = k.adoptPending(ctx, &o.Meta)
	}
	if err != nil {
		err = k.fetch(ctx, o, sources)
	}
	if err != nil {
		return err
	}
	k.distrusted.Delete(pid)
	if o.Preserved {
		return nil
	}
	return k.State.Do(ctx, &fsm.Preserve{PID: pid})
}

func (k *Keeper) fetch(ctx context.Context, o *fsm.Object, sources []*fsm.Node) error {
	m := &o.Meta
	var first error
	for _, n := range sources {
		if n.Identifier() == k.State.NodeID() {
			continue
		}
		err := k.fetchAndCommit(ctx, m, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			return k.Nodes.OpenOn(ctx, n, m.Identifier, offset)
		}, func(stage blob.Stage) error { return stage.Commit(m.Identifier) })
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
		if errors.Is(err, blob.ErrMismatch) {
			_ = k.Suspects.Suspect(o, n.Identifier()) // or the next try does
		}
	}
	return cmp.Or(first, errors.New("no node that has it is up"))
}

// fetchAndCommit stages and checks an object's bytes, and has commit end the stage.
func (k *Keeper) fetchAndCommit(
	ctx context.Context, m *dataone.SystemMetadata, source blob.Source, commit func(blob.Stage) error,
) error {
	release, err := k.takeRoom(m.Size, coordinator.RoomForService)
	if err != nil {
		return err
	}
	defer release()
	stage, err := k.Blobs.Stage(ctx)
	if err != nil {
		return err
	}
	defer stage.Discard()
	if err := blob.Fetch(ctx, stage, m, source); err != nil {
		return err
	}
	return commit(stage)
}

// OpenDraft returns a draft's bytes, from the node that has them. Closing them frees their room.
func (k *Keeper) OpenDraft(ctx context.Context, m *dataone.SystemMetadata, from *fsm.Node) (io.ReadSeekCloser, error) {
	release, err := k.takeRoom(m.Size, coordinator.RoomForLog)
	if err != nil {
		return nil, err
	}
	defer release()
	content, err := blob.FetchTemporary(ctx, k.Dir, m, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		return k.Nodes.Client(from).GetReplica(ctx, m.Identifier, offset)
	})
	if err != nil {
		return nil, dataone.Unavailable("%s does not give the draft: %s", from.Identifier(),
			dataone.Describe(err)).About(m.Identifier)
	}
	return content, nil
}

// Derive stores bytes that this CN made itself, and registers them by op.
func (k *Keeper) Derive(ctx context.Context, op *fsm.Derive, data []byte) error {
	m := &dataone.SystemMetadata{Identifier: op.PID, Size: op.Size, Checksum: op.Checksum}
	source := func(context.Context, int64) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
	return k.fetchAndCommit(ctx, m, source, func(stage blob.Stage) error {
		return k.registerWithBytes(ctx, m, stage, func() error { return k.State.Do(ctx, op) })
	})
}

// Create registers science metadata that an administrator uploaded to this CN.
// The bytes are durable first, and take their place only once the identifier is theirs.
func (k *Keeper) Create(
	ctx context.Context, caller fsm.Caller, idempotencyKey string, m *dataone.SystemMetadata, in *blob.Intake,
) error {
	var kept, fits bool
	k.State.ReadLocal(func(v *fsm.View) { kept, fits = v.KeptByCoordinators(m.FormatID), v.Settings().Preserves(m.Size) })
	if kept && !fits {
		return dataone.InsufficientResources.Errorf("the object is larger than the setting preserve-up-to lets CNs keep; " +
			"create it on a member node")
	}
	if !kept {
		return dataone.UnsupportedType.Errorf("CNs keep only science metadata and resource maps; create data on a member node")
	}
	if err := in.Check(m); err != nil {
		return blob.Exception(err)
	}
	return k.registerWithBytes(ctx, m, in, func() error {
		_, err := k.State.Write(ctx, caller, idempotencyKey, &fsm.Register{Meta: *m})
		return err
	})
}

var errDamaged = errors.New("the bytes do not match the registered checksum")

// Recheck hashes this CN's copy of an object, and replaces the copy if it is damaged.
func (k *Keeper) Recheck(ctx context.Context, o *fsm.Object) error { return k.preserve(ctx, o, true) }

// Holds reports whether this CN reads its own copy of an object back whole.
func (k *Keeper) Holds(ctx context.Context, m *dataone.SystemMetadata) bool {
	return blob.Holds(ctx, k.Blobs, m)
}

// whyNotKept says why the CNs keep no copy of an object.
func (k *Keeper) whyNotKept(m *dataone.SystemMetadata) string {
	why := fmt.Sprintf("this object's format, %.200s, is data", m.FormatID)
	k.State.ReadLocal(func(v *fsm.View) {
		if v.KeptByCoordinators(m.FormatID) && !v.Settings().Preserves(m.Size) {
			why = fmt.Sprintf("this object is larger than the setting preserve-up-to, %d bytes", v.Settings().PreserveUpTo)
		}
	})
	return why
}

// takeRoom sets room aside for an object, beside the others that are on their way, and leaves some free.
func (k *Keeper) takeRoom(size, left int64) (release func(), err error) {
	release = func() { k.arriving.Add(-size) }
	needed := k.arriving.Add(size)
	if free, err := k.Blobs.Free(); err == nil && needed > free-left {
		release()
		if hour := time.Now().Unix() / 3600; k.complainedOfRoom.Swap(hour) != hour {
			k.Log.Warn("this CN has no room for science metadata, and will fetch it once it has", "free", free)
		}
		return nil, dataone.InsufficientResources.Errorf("this CN has no room for the object")
	}
	return release, nil
}

// OpenVerified is Open that first hashes this CN's copy, however large it is, and replaces a damaged one.
func (k *Keeper) OpenVerified(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	if err := k.preserve(ctx, o, true); err != nil {
		return nil, err
	}
	return k.OpenLocal(ctx, o)
}
