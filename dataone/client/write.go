package client

import (
	"context"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
)

func send(method, route, id string, form ...Part) Request {
	return Request{Method: method, Path: route + dataone.EscapePath(id), Form: form}
}

func (c *Client) identifier(ctx context.Context, r Request) (string, error) {
	var id dataone.Identifier
	err := c.XML(ctx, r, &id)
	return id.Value, err
}

// Reserve holds an identifier for the caller, or renews its hold.
func (c *Client) Reserve(ctx context.Context, id string) error {
	return c.Call(ctx, send(http.MethodPost, "reserve", "", Field("id", id)))
}

// ReserveAll reserves many identifiers: each 10,000 of them, all or none. A
// refusal lists the taken ones in its Conflicts.
func (c *Client) ReserveAll(ctx context.Context, ids []string) error {
	for some := range slices.Chunk(ids, maxBatch) {
		if _, err := Post[struct{}](ctx, c, "batch/reserve", batch{some}); err != nil {
			return err
		}
	}
	return nil
}

// ReserveNew mints and reserves an identifier. Format is UUID, DOI or ARK, and
// scope its prefix; both may be empty.
func (c *Client) ReserveNew(ctx context.Context, format, scope string) (string, error) {
	return c.identifier(ctx, send(http.MethodPost, "reserve", "", Field("format", format), Field("scope", scope)))
}

// Release gives up a reservation.
func (c *Client) Release(ctx context.Context, id string) error {
	return c.Call(ctx, send(http.MethodDelete, "reserve/", id))
}

// Generate returns an unused identifier without reserving it.
func (c *Client) Generate(ctx context.Context, scheme, fragment string) (string, error) {
	return c.identifier(ctx, send(http.MethodPost, "generate", "", Field("scheme", scheme), Field("fragment", fragment)))
}

// Create stores an object of m.Size bytes on a member node.
func (c *Client) Create(ctx context.Context, m *dataone.SystemMetadata, content io.ReaderAt) error {
	return c.upload(ctx, send(http.MethodPost, "object", "", Field("pid", m.Identifier)), m, content)
}

// Update stores an object that obsoletes another.
func (c *Client) Update(ctx context.Context, old string, m *dataone.SystemMetadata, content io.ReaderAt) error {
	return c.upload(ctx, send(http.MethodPut, "object/", old, Field("newPid", m.Identifier)), m, content)
}

// SaveDraft stores an object on a Cairn member node, unseen until its dataset is published.
func (c *Client) SaveDraft(ctx context.Context, m *dataone.SystemMetadata, content io.ReaderAt) error {
	return c.upload(ctx, send(http.MethodPost, "drafts", "", Field("pid", m.Identifier)), m, content)
}

// upload sends the metadata first, so that the node can hash as it receives.
func (c *Client) upload(ctx context.Context, r Request, m *dataone.SystemMetadata, content io.ReaderAt) error {
	r.Form, r.Slow = append(r.Form, Document("sysmeta", m), Part{name: "object", file: true, content: content, size: m.Size}), true
	return c.Call(ctx, r)
}

// Register tells a CN of an object that exists on a member node.
func (c *Client) Register(ctx context.Context, m *dataone.SystemMetadata) error {
	return c.Call(ctx, send(http.MethodPost, "meta", "", Field("pid", m.Identifier), Document("sysmeta", m)))
}

// UpdateSystemMetadata replaces the mutable fields of an object's metadata.
func (c *Client) UpdateSystemMetadata(ctx context.Context, m *dataone.SystemMetadata) error {
	return c.Call(ctx, send(http.MethodPut, "meta", "", Field("pid", m.Identifier), Document("sysmeta", m)))
}

// SetAccessPolicy replaces an object's access rules, if its metadata is still
// at that serialVersion.
func (c *Client) SetAccessPolicy(ctx context.Context, id string, policy *dataone.AccessPolicy, serialVersion uint64) error {
	return c.Call(ctx, send(http.MethodPut, "accessRules/", id, Document("accessPolicy", policy), Field("serialVersion", strconv.FormatUint(serialVersion, 10))))
}

// Archive retires an object, and returns its PID.
func (c *Client) Archive(ctx context.Context, id string) (string, error) {
	return c.identifier(ctx, send(http.MethodPut, "archive/", id))
}

// Delete removes an object, and returns its PID.
func (c *Client) Delete(ctx context.Context, id string) (string, error) {
	return c.identifier(ctx, send(http.MethodDelete, "object/", id))
}

// SetReplicationStatus reports on a node's replica. Failure may be nil.
func (c *Client) SetReplicationStatus(ctx context.Context, pid, node string, status dataone.ReplicationStatus, failure *dataone.Error) error {
	r := send(http.MethodPut, "replicaNotifications/", pid, Field("nodeRef", node), Field("status", string(status)))
	if failure != nil {
		r.Form = append(r.Form, Document("failure", failure))
	}
	return c.Call(ctx, r)
}
