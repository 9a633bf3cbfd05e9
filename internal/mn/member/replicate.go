package member

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

type transfer struct {
	source string
	token  atomic.Pointer[string]
	cancel context.CancelFunc
	ended  chan struct{}
}

// Replicate starts a transfer, or renews the token of one that is running.
func (m *Member) Replicate(order mnproto.Order) {
	pid := order.Meta.Identifier
	ctx, cancel := context.WithCancel(m.ctx)
	t := &transfer{source: order.Source, cancel: cancel, ended: make(chan struct{})}
	t.token.Store(&order.Token)
	if running, ok := m.transfers.LoadOrStore(pid, t); ok {
		cancel()
		if running := running.(*transfer); running.source == order.Source {
			running.token.Store(&order.Token)
		}
		return
	}
	m.loops.Go(func() {
		defer close(t.ended)
		defer m.transfers.Delete(pid)
		defer cancel()
		if err := m.transfer(ctx, t, order); err != nil && ctx.Err() == nil {
			m.Log.Warn("a replica was not made", "identifier", pid, "source", order.Source, "error", err)
		}
	})
}

func (m *Member) stopTransfer(ctx context.Context, pid string) {
	if running, ok := m.transfers.Load(pid); ok {
		running.(*transfer).cancel()
		select {
		case <-running.(*transfer).ended:
		case <-ctx.Done():
		}
	}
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
		standardFailed := order.Token == "" && errors.Is(err, dataone.ServiceFailure) && !client.Temporary(err) // GMN's answer for a lost file
		if errors.Is(err, blob.ErrMismatch) || errors.Is(err, dataone.NotFound) || standardFailed {
			failure.NodeID = order.Source // the CNs audit it
		}
		return errors.Join(err, m.cn.SetReplicationStatus(ctx, pid, m.ID, dataone.Failed, failure))
	}
	return nil
}

// pull puts the bytes in place, and settling then reports them. Good bytes that are
// here already are kept; bad ones stay until good ones replace them.
func (m *Member) pull(ctx context.Context, t *transfer, order mnproto.Order) error {
	meta := order.Meta
	var needed bool
	err := m.withSlot(ctx, meta.Identifier, func(s *slot) (err error) {
		needed, err = s.needs(ctx, meta)
		return err
	})
	if err != nil || !needed {
		return err
	}
	if err := m.CheckRoom(meta.Size); err != nil {
		return err
	}
	stage, err := m.Blobs.Resume(ctx, meta.Identifier)
	if err != nil {
		return err
	}
	defer stage.Close()
	if err := blob.Fetch(ctx, roomy{ctx, m, stage}, meta, m.source(t, order)); err != nil {
		return err
	}
	_, err = m.takeReplica(ctx, stage, meta)
	return err
}

// takeReplica puts checked bytes in place if they are still needed, and reports whether the CNs then count them.
func (m *Member) takeReplica(ctx context.Context, stage blob.Stage, meta *dataone.SystemMetadata) (counted bool, err error) {
	err = m.withSlot(ctx, meta.Identifier, func(s *slot) error {
		if needed, err := s.needs(ctx, meta); err != nil || !needed {
			stage.Discard()
			return err
		}
		if err := s.makeWay(ctx); err != nil {
			return err
		}
		if err := s.place(stage, meta); err != nil {
			return err
		}
		verdict, err := s.settle(ctx)
		counted = verdict.Counted
		return err
	})
	return counted, err
}

// needs settles what the slot has, and reports whether it then lacks the object.
func (s *slot) needs(ctx context.Context, meta *dataone.SystemMetadata) (bool, error) {
	if s.empty() {
		return true, nil
	}
	verdict, err := s.settle(ctx)
	switch {
	case err != nil || verdict.Status == "": // the order is an old one
		return false, err
	case s.record != nil && !s.record.Checksum.Equal(meta.Checksum):
		return false, nil
	}
	return !s.good(), nil
}

func (m *Member) source(t *transfer, order mnproto.Order) blob.Source {
	pid := order.Meta.Identifier
	node := client.New(client.Config{URLs: []string{order.URL}, Version: order.Version, Transport: m.HTTP.Transport, Token: func() string { return *t.token.Load() }})
	node = node.WithHeader(mnproto.AsNode())
	return func(ctx context.Context, offset int64) (io.ReadCloser, error) {
		content, err := node.GetReplica(ctx, pid, offset)
		if order.Token == "" && errors.Is(err, dataone.NotAuthorized) { // without a certificate, a public object can still be had
			if public, refused := node.Get(ctx, pid, offset); refused == nil {
				return public, nil
			}
		}
		return content, err
	}
}
