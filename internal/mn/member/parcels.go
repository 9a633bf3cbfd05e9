package member

import (
	"context"
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Each object of a parcel goes through its own slot, by the rules for one. They go at
// the same time, and so share their syncs and their calls to the CNs.

// Upload is an object that has been taken in.
type Upload struct {
	Meta *dataone.SystemMetadata
	*blob.Intake
}

// CreateAll is Create, or SaveDraft, for many.
func (m *Member) CreateAll(ctx context.Context, c Caller, uploads []Upload, asDrafts bool) []error {
	return batcher.All(len(uploads), func(i int) error {
		if asDrafts {
			return m.SaveDraft(ctx, c, uploads[i].Meta, uploads[i].Intake)
		}
		return m.Create(ctx, c, uploads[i].Meta, "", uploads[i].Intake)
	})
}

// RefreshAll is Refresh for many, and says for which it worked.
func (m *Member) RefreshAll(ctx context.Context, pids []string) []bool {
	m.Notes.giveWay(ctx)
	return batcher.All(len(pids), func(i int) bool { return m.Refresh(ctx, pids[i]) == nil })
}

// AuthorizeAll returns the objects that a caller may have, and an empty Held for each other.
func (m *Member) AuthorizeAll(ctx context.Context, c Caller, pids []string) ([]Held, error) {
	replicating := c.Addressed.Role == auth.Transfer
	if replicating && c.Addressed.Object != parcel.Name(pids) {
		return nil, dataone.NotAuthorized.Errorf("the transfer token is for other objects")
	}
	return batcher.All(len(pids), func(i int) (held Held) {
		var err error
		switch size := m.RecordSize(pids[i]); {
		case size > parcel.MaxMetadata:
			return Held{}
		case replicating:
			held, err = m.held(ctx, pids[i], m.catalog.get(pids[i]))
		default:
			held, err = m.Authorize(ctx, c, pids[i], Use{Permission: dataone.Read, Event: terms.EventRead, Bytes: true})
		}
		if err != nil || held.damaged || held.Identifier != pids[i] { // a series
			return Held{}
		}
		return held
	}), nil
}

// ReadWhole fills a buffer of an object's size, and reports whether it has the right bytes.
func (m *Member) ReadWhole(ctx context.Context, held Held, into []byte) bool {
	content, err := m.Open(ctx, held)
	if err != nil {
		return false
	}
	defer func() { _ = content.Close() }()
	_, err = io.ReadFull(content, into)
	return err == nil
}

// VerifyDrafts hashes drafts, and says which of them are still whole. The CNs are told of the others.
func (m *Member) VerifyDrafts(ctx context.Context, pids []string) []bool {
	return batcher.All(len(pids), func(i int) (whole bool) {
		err := m.withSlot(ctx, pids[i], func(s *slot) error {
			s.verify, s.sweeping = true, true
			_, err := s.settle(ctx)
			whole = s.present && s.isDraft() && s.marks == 0
			return err
		})
		return whole && err == nil
	})
}

// ReplicateAll makes replicas from one parcel, and says which of them the CNs now count.
func (m *Member) ReplicateAll(ctx context.Context, order mnproto.ParcelOrder) ([]bool, error) {
	if err := m.CheckRoom(parcel.Size(order.Items)); err != nil {
		return nil, err
	}
	source := client.New(client.Config{URLs: []string{order.URL}, Transport: m.HTTP.Transport, Token: func() string { return order.Token }})
	stages := make([]blob.Stage, len(order.Items))
	err := parcel.Get(ctx, source, order.Items, func(i int, content []byte) { stages[i] = m.stageWhole(ctx, content) })
	if err != nil {
		m.Log.Debug("a parcel did not arrive whole", "source", order.URL, "error", err)
	}
	return batcher.All(len(stages), func(i int) bool {
		if stages[i] == nil {
			return false
		}
		defer stages[i].Discard()
		item := order.Items[i]
		counted, err := m.takeReplica(ctx, stages[i], &dataone.SystemMetadata{Identifier: item.PID, Size: item.Size, Checksum: item.Checksum})
		return counted && err == nil
	}), nil
}

// stageWhole returns nil if the store fails.
func (m *Member) stageWhole(ctx context.Context, content []byte) blob.Stage {
	stage, err := m.Stage(ctx)
	if err != nil {
		return nil
	}
	if _, err := stage.Write(content); err != nil {
		stage.Discard()
		return nil
	}
	return stage
}
