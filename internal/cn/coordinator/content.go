package coordinator

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// OpenLocal returns this CN's own copy of science metadata, or NotFound.
func (c *Coordinator) OpenLocal(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	content, err := c.openStored(ctx, o)
	if !o.Kept || !errors.Is(err, dataone.NotFound) || !c.isPending(ctx, &o.Meta) {
		return content, err
	}
	if err := c.preserve(ctx, o, false); err != nil {
		c.Log.Debug("cannot preserve an object yet", "error", err)
	}
	return c.openStored(ctx, o)
}

// openStored is OpenLocal without a look for bytes that are still pending.
func (c *Coordinator) openStored(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	pid := o.Meta.Identifier
	if !o.Kept {
		return nil, dataone.NotFound.Errorf("CNs keep only science metadata, and %s; it is on member nodes, and %s/v2/resolve/%s says which", c.whyNotKept(&o.Meta), c.URL, dataone.EscapePath(pid)).About(pid)
	}
	if _, distrusted := c.suspects.own.Load(pid); distrusted {
		return nil, errNoOwnCopy(pid)
	}
	content, err := blob.OpenChecked(ctx, c.Blobs, &o.Meta, func(err error) { c.noteFailedRead(o, err) })
	c.noteFailedRead(o, err)
	if errors.Is(err, blob.ErrMismatch) || errors.Is(err, blob.ErrNotFound) {
		return nil, errNoOwnCopy(pid)
	}
	return content, err
}

func errNoOwnCopy(pid string) error {
	return dataone.NotFound.Errorf("this CN has no copy of the object yet").About(pid)
}

// noteFailedRead withholds this CN's copy if the fault is its own, and has it replaced.
func (c *Coordinator) noteFailedRead(o *fsm.Object, err error) {
	if errors.Is(err, blob.ErrMismatch) || blob.IsDamage(err) {
		c.Log.Warn("this CN's copy of an object is damaged", "identifier", o.Meta.Identifier)
		c.suspects.own.Store(o.Meta.Identifier, true)
		_ = c.Suspect(o, c.NodeID()) // or the next reader has it fetched
	}
}

func (c *Coordinator) whyNotKept(m *dataone.SystemMetadata) string {
	why := fmt.Sprintf("this object's format, %.200s, is data", m.FormatID)
	c.Peek(func(v *fsm.View) {
		if v.KeptByCoordinators(m.FormatID) && !v.Settings().Preserves(m.Size) {
			why = fmt.Sprintf("this object is larger than the setting preserve-up-to, %d bytes", v.Settings().PreserveUpTo)
		}
	})
	return why
}

// Open is OpenLocal that first fetches a copy that has not arrived yet.
func (c *Coordinator) Open(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	content, err := c.openStored(ctx, o)
	if !o.Kept || !errors.Is(err, dataone.NotFound) {
		return content, err
	}
	if err := c.preserve(ctx, o, false); err != nil {
		return nil, dataone.Unavailable("this CN has no copy of the object yet, and cannot fetch one: %s", dataone.Describe(err)).About(o.Meta.Identifier)
	}
	return c.openStored(ctx, o)
}

// preserve makes sure that this CN has an object's bytes, hashing them if asked.
func (c *Coordinator) preserve(ctx context.Context, o *fsm.Object, rehash bool) error {
	pid := o.Meta.Identifier
	unlock, err := c.fetching.Lock(ctx, pid)
	if err != nil {
		return err
	}
	defer unlock()
	var sources []*fsm.Node
	c.Peek(func(v *fsm.View) {
		if now := v.Object(pid); now != nil {
			o, sources = now, v.Sources(now)
		}
	})
	if o.Deleted {
		return errors.Join(c.Blobs.Remove(ctx, pid), c.removePending(ctx, pendingPath(pid, o.Meta.Checksum)))
	}
	if _, distrusted := c.suspects.own.Load(pid); distrusted && blob.Holds(ctx, c.Blobs, &o.Meta) {
		c.suspects.own.Delete(pid)
	}
	content, err := c.openStored(ctx, o)
	if err == nil {
		if err = content.Close(); rehash && !blob.Holds(ctx, c.Blobs, &o.Meta) && ctx.Err() == nil {
			c.Log.Warn("this CN's copy of an object is damaged; fetching it again", "identifier", pid)
			err = ErrRotten
		}
	}
	if err != nil && c.isPending(ctx, &o.Meta) {
		err = c.adoptPending(ctx, &o.Meta)
	}
	if err != nil {
		err = c.fetch(ctx, o, sources)
	}
	if err != nil {
		return err
	}
	c.suspects.own.Delete(pid)
	if o.Preserved {
		return nil
	}
	return c.Do(ctx, &fsm.Preserve{PID: pid})
}

// OpenOn streams a node's copy of an object, unchecked, with this CN's credentials.
func (c *Coordinator) OpenOn(ctx context.Context, n *fsm.Node, pid string, offset int64) (io.ReadCloser, error) {
	if n.Standard() { // which keeps getReplica for member nodes
		return c.Client(n).Get(ctx, pid, offset)
	}
	return c.Client(n).GetReplica(ctx, pid, offset)
}

func (c *Coordinator) fetch(ctx context.Context, o *fsm.Object, sources []*fsm.Node) error {
	m := &o.Meta
	var first error
	for _, n := range sources {
		if n.Identifier() == c.NodeID() {
			continue
		}
		err := c.keep(ctx, m, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			return c.OpenOn(ctx, n, m.Identifier, offset)
		}, func(stage blob.Stage) error { return stage.Commit(m.Identifier) })
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
		if errors.Is(err, blob.ErrMismatch) {
			_ = c.Suspect(o, n.Identifier()) // or the next try does
		}
	}
	return cmp.Or(first, errors.New("no node that has it is up"))
}

// keep stages and checks an object's bytes, and has commit end the stage.
func (c *Coordinator) keep(
	ctx context.Context, m *dataone.SystemMetadata, source blob.Source, commit func(blob.Stage) error,
) error {
	release, err := c.takeRoom(m.Size, roomForService)
	if err != nil {
		return err
	}
	defer release()
	stage, err := c.Blobs.Stage(ctx)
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
func (c *Coordinator) OpenDraft(ctx context.Context, m *dataone.SystemMetadata, from *fsm.Node) (io.ReadSeekCloser, error) {
	release, err := c.takeRoom(m.Size, RoomForLog)
	if err != nil {
		return nil, err
	}
	defer release()
	content, err := blob.FetchTemporary(ctx, c.Dir, m, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		return c.Client(from).GetReplica(ctx, m.Identifier, offset)
	})
	if err != nil {
		return nil, dataone.Unavailable("%s does not give the draft: %s", from.Identifier(), dataone.Describe(err)).About(m.Identifier)
	}
	return content, nil
}

// Derive stores bytes that this CN made itself, and registers them by op.
func (c *Coordinator) Derive(ctx context.Context, op *fsm.Derive, data []byte) error {
	m := &dataone.SystemMetadata{Identifier: op.PID, Size: op.Size, Checksum: op.Checksum}
	source := func(context.Context, int64) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
	return c.keep(ctx, m, source, func(stage blob.Stage) error {
		return c.registerWithBytes(ctx, m, stage, func() error { return c.Do(ctx, op) })
	})
}

// Create registers science metadata that an administrator uploaded to this CN.
// The bytes are durable first, and take their place only once the identifier is theirs.
func (c *Coordinator) Create(ctx context.Context, caller fsm.Caller, idempotencyKey string, m *dataone.SystemMetadata, in *blob.Intake) error {
	var kept, fits bool
	c.Peek(func(v *fsm.View) { kept, fits = v.KeptByCoordinators(m.FormatID), v.Settings().Preserves(m.Size) })
	if kept && !fits {
		return dataone.InsufficientResources.Errorf("the object is larger than the setting preserve-up-to lets CNs keep; create it on a member node")
	}
	if !kept {
		return dataone.UnsupportedType.Errorf("CNs keep only science metadata and resource maps; create data on a member node")
	}
	if err := in.Check(m); err != nil {
		return blob.Exception(err)
	}
	return c.registerWithBytes(ctx, m, in, func() error {
		_, err := c.Write(ctx, caller, idempotencyKey, &fsm.Register{Meta: *m})
		return err
	})
}
