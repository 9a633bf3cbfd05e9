package member

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Delete is a CN's order to drop this node's copy, or an administrator's. On the
// authoritative node the latter ends the object everywhere. It returns the PID.
func (m *Member) Delete(ctx context.Context, c Caller, id string) (string, error) {
	if c.IsCoordinator() {
		return id, Unreached(m.drop(ctx, id))
	}
	held, err := m.Authorize(ctx, c, id, Use{Permission: dataone.ChangePermission, Current: true})
	_, deleted := m.catalog.receipt(id)
	switch repeated := deleted && errors.Is(err, dataone.NotFound); {
	case repeated || err == nil && held.AuthoritativeMemberNode == m.ID:
		return m.deleteEverywhere(ctx, c, id)
	case errors.Is(err, dataone.NotFound):
		return "", dataone.NotFound.Errorf("%s has no good copy of such an object; to delete one everywhere, call delete on a CN", m.ID).About(id)
	case err != nil:
		return "", err
	}
	return held.Identifier, Unreached(m.dropReplica(ctx, c, held.SystemMetadata))
}

func (m *Member) deleteEverywhere(ctx context.Context, c Caller, id string) (string, error) {
	pid, err := m.For(c).Delete(ctx, id)
	if err != nil {
		return "", Unreached(err)
	}
	_ = m.drop(ctx, pid) // the leader's notice makes sure of it
	return pid, nil
}

func (m *Member) dropReplica(ctx context.Context, c Caller, meta *dataone.SystemMetadata) error {
	err := m.For(c).Call(ctx, client.Request{Method: http.MethodPut, Path: "removeReplicaMetadata/" + dataone.EscapePath(meta.Identifier), Slow: true,
		Form: []client.Part{client.Field("nodeId", m.ID), client.Field("serialVersion", strconv.FormatUint(meta.SerialVersion, 10))}})
	if err != nil {
		return err
	}
	return m.withSlot(ctx, meta.Identifier, func(s *slot) error {
		if _, err := s.settle(ctx); err != nil {
			return err
		}
		return s.purgeKept(ctx, meta.Checksum.Algorithm)
	})
}

// drop removes an object's bytes, if the CNs confirm now that they may go. An order
// that was delayed on its way thus does no harm.
func (m *Member) drop(ctx context.Context, pid string) error {
	m.stopTransfer(ctx, pid)
	return m.withSlot(ctx, pid, func(s *slot) error {
		_, err := s.settle(ctx)
		return err
	})
}

// purgeKept destroys what is kept of the object, but not of another that had its PID.
func (s *slot) purgeKept(ctx context.Context, algorithm string) error {
	entries, err := s.bin.Of(ctx, s.pid)
	for _, e := range entries {
		same, failed := s.isOfTheObject(ctx, e, algorithm)
		if same && failed == nil {
			failed = s.bin.Destroy(ctx, e)
		}
		err = errors.Join(err, failed)
	}
	return s.storeFailure(errors.Join(err, s.Blobs.DropPartial(s.pid)), s.pid)
}

func (s *slot) isOfTheObject(ctx context.Context, e trash.Entry, algorithm string) (bool, error) {
	note, err := s.bin.Note(ctx, e)
	switch {
	case err != nil || note.Reason == mnproto.Conflict:
		return false, err
	case dataone.Checksum{Algorithm: algorithm, Value: note.Checksum.Value}.Equal(note.Checksum):
		return s.isRegistered(ctx, note.Checksum)
	case s.useless.Contains(e.String()):
		return false, nil
	}
	same, err := s.matches(ctx, e, algorithm)
	if err == nil && !same {
		s.useless.Add(e.String(), true)
	}
	return same, err
}
