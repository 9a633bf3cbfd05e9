package member

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

type transfer struct {
	source  string
	token   atomic.Pointer[string]
	checked atomic.Bool // the bytes are in place and match
	cancel  context.CancelFunc
}

// Replicate starts a transfer, or renews the token of one that is running.
func (m *Member) Replicate(order mnproto.Order) {
	pid := order.Meta.Identifier
	ctx, cancel := context.WithCancel(m.ctx)
	t := &transfer{source: order.Source, cancel: cancel}
	t.token.Store(&order.Token)
	if running, ok := m.transfers.LoadOrStore(pid, t); ok {
		cancel()
		if running := running.(*transfer); running.source == order.Source {
			running.token.Store(&order.Token)
		}
		return
	}
	m.working.Go(func() {
		defer m.transfers.Delete(pid)
		defer cancel()
		if err := m.transfer(ctx, t, order); err != nil && ctx.Err() == nil {
			m.Log.Warn("a replica was not made", "identifier", pid, "source", order.Source, "error", err)
		}
	})
}

func (m *Member) transfer(ctx context.Context, t *transfer, order mnproto.Order) error {
	pid := order.Meta.Identifier
	err := m.cn.SetReplicationStatus(ctx, pid, m.ID, dataone.Requested, nil)
	if errors.Is(err, dataone.InvalidRequest) { // a reminder that crossed the end of the transfer
		return nil
	}
	if err != nil {
		return err
	}
	if err := m.pull(ctx, t, order); err != nil {
		failure := dataone.ServiceFailure.Errorf("from %s: %s", order.Source, dataone.Describe(blob.Exception(err)))
		if errors.Is(err, blob.ErrMismatch) || errors.Is(err, dataone.NotFound) {
			failure.NodeID = order.Source // the CNs audit it
		}
		return errors.Join(err, m.cn.SetReplicationStatus(ctx, pid, m.ID, dataone.Failed, failure))
	}
	t.checked.Store(true)
	err = m.cn.SetReplicationStatus(ctx, pid, m.ID, dataone.Completed, nil)
	if errors.Is(err, dataone.InvalidRequest) || errors.Is(err, dataone.NotFound) { // no longer wanted
		return m.dropIfSurplus(ctx, pid)
	}
	return err
}

// pull puts the bytes and their record in place. Good bytes that are here
// already are kept; bad ones stay until good ones replace them.
func (m *Member) pull(ctx context.Context, t *transfer, order mnproto.Order) error {
	meta := order.Meta
	var stage blob.Stage
	if !blob.Holds(ctx, m.Blobs, meta) {
		err := m.CheckRoom(meta.Size)
		if err == nil {
			stage, err = m.Blobs.Resume(ctx, meta.Identifier)
		}
		if err != nil {
			return err
		}
		defer stage.Close()
		source := client.New(client.Config{URLs: []string{order.URL}, Version: order.Version, Transport: m.HTTP.Transport, Token: func() string { return *t.token.Load() }})
		err = blob.Fetch(ctx, stage, meta, func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			content, err := source.GetReplica(ctx, meta.Identifier, offset)
			if order.Token == "" && errors.Is(err, dataone.NotAuthorized) { // without a certificate, a public object can still be had
				return source.Get(ctx, meta.Identifier, offset)
			}
			return content, err
		})
		if err != nil {
			return err
		}
	}
	return m.locked(ctx, meta.Identifier, func(record *dataone.SystemMetadata) error {
		if record != nil && !record.Checksum.Equal(meta.Checksum) {
			return errors.New("this node holds another object under the identifier, which the CNs lost in a restore")
		}
		standing, err := m.inquire(ctx, mnproto.Inquiry{PID: meta.Identifier}) // a change may have crossed the transfer
		if err != nil || standing.Meta == nil {
			return err
		}
		if err := m.catalog.put(meta.Identifier, standing.Meta); err != nil || stage == nil {
			return err
		}
		return stage.Commit(meta.Identifier)
	})
}
