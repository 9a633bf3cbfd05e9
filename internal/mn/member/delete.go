package member

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Delete is a CN's order to drop this node's copy, or an administrator's. On the
// authoritative node the latter ends the object everywhere. It returns the PID.
func (m *Member) Delete(ctx context.Context, c Caller, id string) (string, error) {
	if c.IsCoordinator() {
		return id, Unreached(m.drop(ctx, id, nil))
	}
	held, err := m.Authorize(ctx, c, id, Use{Permission: dataone.ChangePermission, Current: true})
	_, deleted := m.catalog.receipt(id)
	switch repeated := deleted && errors.Is(err, dataone.NotFound); {
	case repeated || err == nil && held.AuthoritativeMemberNode == m.ID:
		return m.deleteEverywhere(ctx, c, id)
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
	_ = m.drop(ctx, pid, nil) // the leader's notice makes sure of it
	return pid, nil
}

func (m *Member) dropReplica(ctx context.Context, c Caller, meta *dataone.SystemMetadata) error {
	err := m.For(c).Call(ctx, client.Request{Method: http.MethodPut, Path: "removeReplicaMetadata/" + dataone.EscapePath(meta.Identifier),
		Form: []client.Part{client.Field("nodeId", m.ID), client.Field("serialVersion", strconv.FormatUint(meta.SerialVersion, 10))}})
	if err != nil {
		return err
	}
	return m.drop(ctx, meta.Identifier, &mnproto.Receipt{Checksum: meta.Checksum})
}

// drop removes an object's bytes, if the CNs confirm now that they may go. An order
// that was delayed on its way thus does no harm. With purged, the trash keeps none either.
func (m *Member) drop(ctx context.Context, pid string, purged *mnproto.Receipt) error {
	if purged == nil {
		m.stopTransfer(ctx, pid)
	}
	return m.withSlot(ctx, pid, func(s *slot) error {
		s.ordered = true
		verdict, err := s.settle(ctx)
		if err != nil || purged == nil || !verdict.Drop && verdict.Status == "" {
			return err
		}
		return s.purgeKept(ctx, purged)
	})
}

// purgeKept destroys what is kept of an object. Without a receipt to tell that object's
// bytes from another's, what is set aside stays.
func (s *slot) purgeKept(ctx context.Context, of *mnproto.Receipt) error {
	entries, err := s.bin.Of(ctx, s.pid)
	for _, e := range entries {
		note, unread := s.bin.Note(ctx, e)
		same := of != nil && note.Checksum.Equal(of.Checksum)
		if unread == nil && (same || e.Area == blob.Trash && (of == nil || note.Reason == mnproto.Abandoned)) {
			unread = s.bin.Destroy(ctx, e)
		}
		err = errors.Join(err, unread)
	}
	return s.storeFailure(errors.Join(err, s.Blobs.DropPartial(s.pid)), s.pid)
}
