package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// targets are the member nodes that uploads may go to.
type targets struct {
	Federation
	nodes []target
	// named is set if the user chose the node.
	named bool
	// preferred is the one that last took a file.
	preferred atomic.Int64
}

type target struct {
	*client.Client
	url string
	// transport sends what the client does, a ticket included.
	transport http.RoundTripper
	// identify is called only when it is needed.
	identify func() (*dataone.Node, error)
}

// document is empty for a node that cannot be identified. The upload says what is wrong.
func (t target) document() *dataone.Node {
	n, _ := t.identify()
	return cmp.Or(n, new(dataone.Node))
}

// identifyAt believes what a node says of itself only if no registered node has its address,
// since a ticket for another node would be of use there.
func (f Federation) identifyAt(ctx context.Context, url string) (*dataone.Node, error) {
	base := strings.TrimSuffix(strings.TrimRight(url, "/"), "/v2")
	n, err := f.Tickets.registered(ctx, func(n dataone.Node) bool { return strings.EqualFold(n.BaseURL, base) })
	if n != nil || err != nil {
		return n, err
	}
	n = new(dataone.Node)
	return n, nodeClient(url, "", f.HTTP.Transport).XML(ctx, client.Request{Method: http.MethodGet, Path: "node"}, n)
}

// IsURL tells a node's address from its name.
func IsURL(node string) bool {
	return strings.HasPrefix(node, "http://") || strings.HasPrefix(node, "https://")
}

// findTargets returns the node that is wanted or, if none is, all that offer a service.
func (f Federation) findTargets(ctx context.Context, wanted, service string) (*targets, error) {
	t := &targets{Federation: f, named: wanted != ""}
	if IsURL(wanted) {
		identify := sync.OnceValues(func() (*dataone.Node, error) { return f.identifyAt(ctx, wanted) })
		t.nodes = append(t.nodes, f.newTarget(wanted, identify))
		return t, nil
	}
	nodes, err := f.CN.Nodes(ctx)
	for _, n := range nodes {
		// Another repository's node is used only by name.
		isOwn := !n.Synchronize && takesTickets(&n)
		if n.Identifier == wanted || wanted == "" && n.State == dataone.StateUp && isOwn && n.Service(service, "v2") != nil {
			t.nodes = append(t.nodes, f.newTarget(n.BaseURL, func() (*dataone.Node, error) { return &n, nil }))
		}
	}
	if err == nil && len(t.nodes) == 0 {
		err = dataone.Unavailable("no member node %s is there to take files; `cairn nodes` lists them", cmp.Or(wanted, "at all"))
	}
	return t, err
}

// allowedBy leaves out the nodes that a policy blocks, unless the user named one. The policy may be nil.
func (t *targets) allowedBy(policy *dataone.ReplicationPolicy) (*targets, error) {
	if t.named || policy == nil || len(policy.Blocked) == 0 {
		return t, nil
	}
	isBlocked := func(n target) bool { return slices.Contains(policy.Blocked, n.document().Identifier) }
	allowed := &targets{Federation: t.Federation, nodes: slices.DeleteFunc(slices.Clone(t.nodes), isBlocked)}
	if len(allowed.nodes) == 0 {
		return nil, dataone.Unavailable("the replication policy blocks every member node that is there to take files; " +
			"`cairn nodes` lists them")
	}
	return allowed, nil
}

// storing is what to make of a file's bytes: a new object, the successor of updates, or a draft.
type storing struct {
	meta    *dataone.SystemMetadata
	updates string
	draft   bool
	// isDone, if set, reports whether an earlier try has got through unheard.
	isDone func() bool
	// mends is set if the object is registered already. The node refuses it, and yet keeps bytes that the object needs.
	mends bool
}

func (s storing) send(ctx context.Context, node *client.Client, content io.ReaderAt) error {
	switch {
	case s.draft:
		return node.SaveDraft(ctx, s.meta, content)
	case s.updates != "":
		return node.Update(ctx, s.updates, s.meta, content)
	}
	return node.Create(ctx, s.meta, content)
}

// finish is send for bytes that the node has already.
func (s storing) finish(ctx context.Context, node *client.Client, upload string) error {
	method, path, field := http.MethodPost, "object", "pid"
	if s.draft {
		path = "drafts"
	} else if s.updates != "" {
		method, path, field = http.MethodPut, "object/"+dataone.EscapePath(s.updates), "newPid"
	}
	form := []client.Part{client.Field(field, s.meta.Identifier), client.Document("sysmeta", s.meta)}
	return node.Call(ctx, client.Request{Method: method, Path: path, Query: url.Values{"upload": {upload}}, Form: form, Slow: true})
}

// upload tries each node until one takes the file, or refuses it for a reason that all would have.
func (t *targets) upload(ctx context.Context, file *File, s storing) error {
	return file.read(func(content *io.SectionReader) (err error) {
		counted := &countedFile{ReaderAt: content, progress: t.Progress, reached: &file.counted}
		for first, i := int(t.preferred.Load()), 0; i < len(t.nodes); i++ {
			n := (first + i) % len(t.nodes)
			err = t.uploadTo(ctx, t.nodes[n], file, counted, s)
			if errors.Is(err, dataone.IdentifierNotUnique) && s.isDone != nil && s.isDone() {
				err = nil
			}
			elsewhere := client.Temporary(err) || errors.Is(err, dataone.InsufficientResources) || errors.Is(err, dataone.NotAuthorized) || errors.Is(err, dataone.NotFound)
			unwanted := s.mends && errors.Is(err, dataone.IdentifierNotUnique)
			if !elsewhere && !unwanted || ctx.Err() != nil {
				t.preferred.Store(int64(n))
				break
			}
		}
		return err
	})
}

func (t *targets) uploadTo(ctx context.Context, node target, file *File, content *countedFile, s storing) error {
	s.meta = t.signedFor(node, s.meta, s.draft)
	if file.Size >= resumableFrom && file.content == nil && node.takesResumable() {
		err := t.resumable(node, file.Path, file.Size, content).store(ctx, file, s)
		if errors.Is(err, dataone.InvalidSystemMetadata) { // if an earlier part was wrong, the node has dropped it
			err = t.resumable(node, file.Path, file.Size, content).store(ctx, file, s)
		}
		if !errors.Is(err, dataone.InsufficientResources) {
			return err
		}
		t.Remark(fmt.Sprintf("%s goes in one piece, and would start over if it were interrupted: %s.", file.Path, dataone.Describe(err)))
	}
	return t.sendWhole(ctx, node, s, content)
}

// countedFile reports each byte once, however often it is sent.
type countedFile struct {
	io.ReaderAt
	progress func(int64)
	reached  *atomic.Int64
}

func (c *countedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	c.reach(offset + int64(n))
	return n, err
}

func (c *countedFile) reach(end int64) {
	if end > c.reached.Load() {
		c.progress(end - c.reached.Swap(end))
	}
}
