package member

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// held returns an object by the catalog's entry, after settling one that is in doubt.
func (m *Member) held(ctx context.Context, pid string, e entry) (Held, error) {
	if !e.sound() {
		err := m.withSlot(ctx, pid, func(s *slot) (err error) {
			if !s.sound() { // or it was only being created
				_, err = s.settle(ctx)
			}
			e = s.entry
			return err
		})
		if err != nil {
			return Held{}, Unreached(err)
		}
	}
	if e.record == nil {
		return Held{}, errMissing(pid)
	}
	return Held{SystemMetadata: e.record, damaged: e.marks&damaged != 0}, nil
}

// heldAs is held for an object as the CNs describe it.
func (m *Member) heldAs(ctx context.Context, meta *dataone.SystemMetadata) (Held, error) {
	held, err := m.held(ctx, meta.Identifier, m.catalog.get(meta.Identifier))
	if err == nil && !held.Checksum.Equal(meta.Checksum) {
		m.later.add(meta.Identifier, false)
		err = errDamaged(meta.Identifier)
	}
	held.SystemMetadata = meta
	return held, err
}

func errDamaged(pid string) error { return dataone.NotFound.Errorf(terms.DamagedCopy).About(pid) }

func errMissing(pid string) error {
	return dataone.NotFound.Errorf("this node's copy is missing; resolve lists any others").About(pid)
}

// Open returns an object's bytes. If they are gone or wrong, the CNs hear of it at once.
func (m *Member) Open(ctx context.Context, held Held) (io.ReadSeekCloser, error) {
	if held.damaged {
		return nil, errDamaged(held.Identifier)
	}
	pid := held.Identifier
	content, err := blob.OpenChecked(ctx, m.Blobs, held.SystemMetadata, func(err error) {
		_ = m.readFailure(ctx, err, pid) // the reader is told the cause itself
	})
	return content, m.readFailure(ctx, err, pid)
}

// readFailure tells a bad copy, which is replaced, from one that is only out of reach.
func (m *Member) readFailure(ctx context.Context, err error, pid string) error {
	if errors.Is(err, blob.ErrMismatch) {
		m.distrust(pid)
		return errDamaged(pid)
	}
	if err == nil || ctx.Err() != nil {
		return err
	}
	if err := m.label.check(ctx, time.Now()); err != nil {
		return err
	}
	m.later.add(pid, true)
	switch {
	case errors.Is(err, blob.ErrNotFound):
		return errMissing(pid)
	case blob.IsDamage(err):
		return dataone.ServiceFailure.Errorf("this node cannot read its copy: %s", blob.Cause(err)).About(pid)
	}
	return m.storeFailure(err, pid)
}

// distrust stops a file from being served, now and after a restart, until it is hashed again.
func (m *Member) distrust(pid string) {
	if err := m.catalog.markDamaged(pid); err != nil {
		m.Log.Error("cannot note that a copy is damaged", "identifier", pid, "error", err)
	}
	m.later.add(pid, true)
}

// fileFault is the store's failure over one file. Trying again at once does not help.
type fileFault struct{ told *dataone.Error }

func (f fileFault) Error() string { return f.told.Error() }
func (f fileFault) Unwrap() error { return f.told }

// storeFailure logs a store's error, and returns what a caller is told of it.
func (m *Member) storeFailure(err error, pid string) error {
	if _, refusal := errors.AsType[*dataone.Error](err); err == nil || refusal || errors.Is(err, context.Canceled) {
		return err
	}
	m.complaints.Do(func() { m.Log.Error("the storage failed over a file", "identifier", pid, "error", err) })
	return fileFault{dataone.Unavailable("this node's storage fails: %s", blob.Cause(err)).About(pid)}
}

// Checksum hashes an object's bytes as they are now.
func (m *Member) Checksum(ctx context.Context, held Held, algorithm string) (dataone.Checksum, error) {
	pid, registered := held.Identifier, held.Checksum
	algorithms := slices.Compact([]string{algorithm, registered.Algorithm})
	sums, err := blob.Checksums(ctx, m.Blobs, blob.ObjectPath(pid), algorithms...)
	if errors.Is(err, dataone.InvalidRequest) {
		return dataone.Checksum{}, err
	}
	if err != nil {
		return dataone.Checksum{}, m.readFailure(ctx, err, pid)
	}
	if !sums[len(sums)-1].Equal(registered) && !held.damaged {
		m.distrust(pid)
	}
	return sums[0], nil
}

// AuthorizeReplica returns an object for a CN, or for a node that the CNs have asked
// to replicate it.
func (m *Member) AuthorizeReplica(ctx context.Context, c Caller, pid string) (Held, error) {
	if err := m.mayFetch(ctx, c, pid); err != nil {
		return Held{}, err
	}
	if held, found := m.heldDraft(pid); found && c.IsCoordinator() {
		return held, nil
	}
	return m.held(ctx, pid, m.catalog.get(pid))
}

func (m *Member) mayFetch(ctx context.Context, c Caller, pid string) error {
	switch {
	case c.IsCoordinator() || c.Addressed.Role == auth.Transfer && c.Addressed.Object == pid:
		return nil
	case c.Addressed.Role == auth.Transfer:
		return dataone.NotAuthorized.Errorf("the transfer token is for another object").About(pid)
	}
	// A standard node comes with its own credentials.
	d, err := m.ask(ctx, mnproto.Question{ID: pid, Permission: dataone.Read, Token: c.Token, Certified: c.Certified})
	switch {
	case err != nil:
		return Unreached(err)
	case d.Refusal != nil && d.Refusal.Name != dataone.NotAuthorized:
		return d.Refusal
	case d.Subject == "":
		return dataone.NotAuthorized.Errorf("getReplica is for member nodes; use get").About(pid)
	}
	query := url.Values{"targetNodeSubject": {d.Subject}}
	return Unreached(m.cn.Call(ctx, client.Request{Method: http.MethodGet, Path: "replicaAuthorizations/" + dataone.EscapePath(pid), Query: query}))
}
