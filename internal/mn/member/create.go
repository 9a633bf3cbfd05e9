package member

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// MayCreate asks the CNs before any bytes are taken in.
func (m *Member) MayCreate(ctx context.Context, c Caller) error {
	if err := access.NeedSubject(c.Token, "create an object"); err != nil {
		return err
	}
	return Unreached(m.For(c).Call(ctx, client.Request{Method: http.MethodGet, Path: mnproto.PathCreate}))
}

// CheckRoom refuses an upload that cannot fit.
func (m *Member) CheckRoom(size int64) error {
	const reserve = 8 << 20 // for the catalog and the events
	if free, err := m.Blobs.Free(); err == nil && size > free-reserve {
		return dataone.InsufficientResources.Errorf("this node's disk is full: the upload has %d bytes and %d are free; use another node, or tell its operator", size, max(free-reserve, 0))
	}
	return nil
}

// Create stores an upload and registers it, as the successor of updates if that
// is set.
//
// The bytes are durable before the CNs hear of them, and the attempt is noted
// before the bytes take their place. So whatever fails, settle can find out
// whether they are registered, and removes them only if they never will be.
func (m *Member) Create(ctx context.Context, c Caller, meta *dataone.SystemMetadata, updates string, in *blob.Intake) error {
	if err := in.Check(meta); err != nil {
		return blob.Exception(err)
	}
	pid, attempt := meta.Identifier, rand.Text()
	unlock, err := m.locks.Lock(ctx, pid)
	if err != nil {
		return err
	}
	defer unlock()
	ctx = context.WithoutCancel(ctx) // a client that hangs up must not leave the outcome open
	existing, err := m.settle(ctx, pid)
	switch {
	case err != nil:
		return Unreached(err)
	case existing == nil:
		err = m.catalog.begin(pid, attempt)
	case !existing.Checksum.Equal(meta.Checksum):
		return dataone.IdentifierNotUnique.Errorf("the identifier is in use; choose another").About(pid)
	}
	// With a record here this is perhaps a repeated request. Its bytes are not needed.
	if existing == nil && err == nil {
		if err = in.Commit(pid); err != nil {
			err = errors.Join(err, m.discard(ctx, pid))
		}
	}
	if err != nil {
		return blob.Exception(err)
	}
	standing, err := client.Post[mnproto.Standing](ctx, m.For(c), mnproto.PathCreate, mnproto.Creation{Meta: *meta, Updates: updates, Attempt: attempt})
	if existing != nil {
		return Unreached(err)
	}
	return m.conclude(ctx, pid, standing, err)
}

// certain lists the refusals that every try of one request would have met.
var certain = []dataone.Exception{dataone.IdentifierNotUnique, dataone.InvalidSystemMetadata, dataone.InvalidRequest, dataone.NotFound}

func (m *Member) conclude(ctx context.Context, pid string, standing mnproto.Standing, outcome error) error {
	switch {
	case outcome == nil && standing.Meta != nil:
		if err := m.catalog.put(pid, standing.Meta); err != nil {
			return dataone.Unavailable("the object is stored and registered, but this node could not note it: %v", err)
		}
		return nil
	case slices.ContainsFunc(certain, func(e dataone.Exception) bool { return errors.Is(outcome, e) }):
		return errors.Join(outcome, m.discard(ctx, pid))
	case client.Temporary(outcome):
		return dataone.Unavailable("no CN confirmed the object, which may or may not be registered; send it again with the same Idempotency-Key: %s", dataone.Describe(outcome)).About(pid)
	}
	if record, err := m.settle(ctx, pid); err == nil && record != nil {
		return nil
	}
	return outcome
}

// settle returns a PID's record, after resolving an attempt whose outcome is
// unknown. The caller holds the lock.
func (m *Member) settle(ctx context.Context, pid string) (*dataone.SystemMetadata, error) {
	record, attempt, err := m.catalog.get(pid)
	if err != nil || attempt == "" {
		return record, err
	}
	standing, err := m.inquire(ctx, mnproto.Inquiry{PID: pid, Abandon: attempt})
	if err != nil {
		return nil, err
	}
	if standing.Meta == nil {
		return nil, m.discard(ctx, pid)
	}
	// The PID may have gone to another node's object, which is to be copied here.
	sum, err := blob.Checksum(ctx, m.Blobs, pid, standing.Meta.Checksum.Algorithm)
	if errors.Is(err, blob.ErrNotFound) || err == nil && !sum.Equal(standing.Meta.Checksum) {
		return nil, m.discard(ctx, pid)
	}
	if err != nil {
		return nil, err
	}
	return standing.Meta, m.catalog.put(pid, standing.Meta)
}

func (m *Member) inquire(ctx context.Context, about mnproto.Inquiry) (mnproto.Standing, error) {
	return client.Post[mnproto.Standing](ctx, m.cn, mnproto.PathStanding, about)
}

// discard removes the bytes, then the record that accounts for them.
func (m *Member) discard(ctx context.Context, pid string) error {
	if err := m.Blobs.Remove(ctx, pid); err != nil {
		return err
	}
	return m.catalog.put(pid, nil)
}
