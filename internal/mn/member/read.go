package member

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/url"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Open returns an object's bytes. If they are gone or the wrong size, the CNs
// hear of it at once.
func (m *Member) Open(ctx context.Context, meta *dataone.SystemMetadata) (io.ReadSeekCloser, error) {
	content, size, err := m.Blobs.Open(ctx, meta.Identifier)
	if err == nil && size != meta.Size {
		err = errors.Join(blob.ErrNotFound, content.Close())
	}
	if errors.Is(err, blob.ErrNotFound) && !m.offline.Load() {
		failure := dataone.NotFound.Errorf("the file is missing or has the wrong size")
		if err := m.quick.SetReplicationStatus(ctx, meta.Identifier, m.ID, dataone.Invalidated, failure); err != nil {
			m.Log.Debug("cannot report a missing copy; the audit will find it", "error", err)
		}
	}
	return content, storeFailure(err, meta.Identifier)
}

// storeFailure tells a bad copy, which is replaced, from a store that is away.
func storeFailure(err error, pid string) error {
	_, fileFault := errors.AsType[*fs.PathError](err)
	_, refusal := errors.AsType[*dataone.Error](err)
	switch {
	case err == nil || refusal:
		return err
	case errors.Is(err, blob.ErrNotFound):
		return dataone.NotFound.Errorf("this node's copy is missing or damaged; resolve finds another").About(pid)
	case fileFault && !errors.Is(err, fs.ErrClosed):
		return dataone.ServiceFailure.Errorf("this node cannot read its copy: %v", errors.Unwrap(err)).About(pid)
	}
	return dataone.Unavailable("this node's storage does not answer").About(pid)
}

// Checksum hashes an object's bytes as they are now. The one exception is a
// replica that is being reported complete, whose bytes were hashed just before.
func (m *Member) Checksum(ctx context.Context, c Caller, meta *dataone.SystemMetadata, algorithm string) (dataone.Checksum, error) {
	if t, ok := m.transfers.Load(meta.Identifier); ok && c.IsCoordinator() && t.(*transfer).checked.Load() && algorithm == meta.Checksum.Algorithm {
		return meta.Checksum, nil
	}
	sum, err := blob.Checksum(ctx, m.Blobs, meta.Identifier, algorithm)
	return sum, storeFailure(err, meta.Identifier)
}

// AuthorizeReplica returns an object's system metadata for a CN, or for a node
// that the CNs have asked to replicate it.
func (m *Member) AuthorizeReplica(ctx context.Context, c Caller, pid string) (*dataone.SystemMetadata, error) {
	if err := m.mayFetch(ctx, c, pid); err != nil {
		return nil, err
	}
	record, _, err := m.catalog.get(pid)
	if err == nil && record == nil { // the CNs may have answered create faster than it was noted
		if unlock, ended := m.locks.Lock(ctx, pid); ended == nil {
			record, _, err = m.catalog.get(pid)
			unlock()
		}
	}
	if err != nil {
		return nil, err
	}
	return held(record, pid)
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
