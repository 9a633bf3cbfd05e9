package member

import (
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/notify"
)

// locked runs work on a settled record, which may be nil, under its PID's lock.
func (m *Member) locked(ctx context.Context, pid string, work func(*dataone.SystemMetadata) error) error {
	unlock, err := m.locks.Lock(ctx, pid)
	if err != nil {
		return err
	}
	defer unlock()
	record, err := m.settle(ctx, pid)
	if err == nil {
		err = work(record)
	}
	return Unreached(err)
}

// Refresh brings an object's record up to date with the CNs.
func (m *Member) Refresh(ctx context.Context, pid string) error {
	return m.locked(ctx, pid, func(record *dataone.SystemMetadata) error {
		if record == nil {
			return nil
		}
		standing, err := m.inquire(ctx, mnproto.Inquiry{PID: pid})
		if err != nil || standing.Meta == nil || standing.Meta.DateSysMetadataModified < record.DateSysMetadataModified {
			return err // an older one is from restored CNs, which are yet to hear ours
		}
		return m.catalog.put(pid, standing.Meta)
	})
}

// Delete is a CN's order to drop this node's copy or, from an administrator, the
// end of the object everywhere. It returns the PID.
func (m *Member) Delete(ctx context.Context, c Caller, id string) (string, error) {
	if c.IsCoordinator() {
		return id, m.drop(ctx, id)
	}
	pid, err := m.For(c).Delete(ctx, id)
	if err != nil {
		return "", Unreached(err)
	}
	_ = m.drop(ctx, pid) // the leader's notice makes sure of it
	return pid, nil
}

// drop removes an object's bytes, if the CNs confirm now that they may go. An
// order that was delayed on its way thus does no harm.
func (m *Member) drop(ctx context.Context, pid string) error {
	if t, ok := m.transfers.Load(pid); ok {
		t.(*transfer).cancel()
	}
	return m.dropIfSurplus(ctx, pid)
}

func (m *Member) dropIfSurplus(ctx context.Context, pid string) error {
	return m.locked(ctx, pid, func(*dataone.SystemMetadata) error {
		standing, err := m.inquire(ctx, mnproto.Inquiry{PID: pid})
		if err != nil || !standing.Drop {
			return err
		}
		return m.discard(ctx, pid)
	})
}

// keepTidy settles open attempts, catches restored CNs up, and once at the
// start looks for files that went missing while the node was stopped.
func (m *Member) keepTidy(ctx context.Context) {
	var tidied time.Time
	for inventoried := false; notify.Sleep(ctx, 500*time.Millisecond); {
		epoch := m.epoch.Load()
		if epoch == nil || m.offline.Load() {
			continue
		}
		err := m.catalog.each(attemptsBucket, func(pid string) error {
			return m.locked(ctx, pid, func(*dataone.SystemMetadata) error { return nil })
		})
		if err == nil && m.catalog.fact(factEpoch) != *epoch {
			m.Log.Info("the CNs were restored; registering this node's objects again")
			if err = m.eachRecord(ctx, m.reregister); err == nil {
				err = m.catalog.setFact(factEpoch, *epoch)
			}
		}
		if err == nil && !inventoried {
			err = m.eachRecord(ctx, m.checkPresent)
			inventoried = err == nil
		}
		if err == nil && time.Since(tidied) > time.Hour {
			tidied, err = time.Now(), m.Blobs.Tidy(ctx)
		}
		if err != nil && ctx.Err() == nil {
			m.Log.Warn("cannot put the catalog in order yet", "error", err)
			notify.Sleep(ctx, 2*time.Second)
		}
	}
}

func (m *Member) eachRecord(ctx context.Context, visit func(context.Context, *dataone.SystemMetadata) error) error {
	return m.catalog.each(objectsBucket, func(pid string) error {
		record, _, err := m.catalog.get(pid)
		if err != nil || record == nil || ctx.Err() != nil {
			return errors.Join(err, ctx.Err())
		}
		return visit(ctx, record)
	})
}

func (m *Member) checkPresent(ctx context.Context, record *dataone.SystemMetadata) error {
	content, err := m.Open(ctx, record)
	if err == nil {
		return content.Close()
	}
	if client.Temporary(err) {
		return err
	}
	return nil
}

func (m *Member) reregister(ctx context.Context, record *dataone.SystemMetadata) error {
	if record.AuthoritativeMemberNode != m.ID {
		return nil
	}
	_, err := client.Post[struct{}](ctx, m.cn, mnproto.PathSynchronize, record)
	if err != nil && !client.Temporary(err) {
		m.Log.Error("the CNs refuse an object that this node holds; its bytes are kept", "identifier", record.Identifier, "error", err)
		return nil
	}
	return err
}
