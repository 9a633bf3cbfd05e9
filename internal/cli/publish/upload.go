package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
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
	// preferred is the one that last took a file.
	preferred atomic.Int64
}

type target struct {
	*client.Client
	url string
	// document is asked of a node that was named by its URL, if it is needed. It may be empty.
	document func() *dataone.Node
}

// IsURL tells a node's address from its name.
func IsURL(node string) bool {
	return strings.HasPrefix(node, "http://") || strings.HasPrefix(node, "https://")
}

// findTargets returns the node that is wanted or, if none is, all that offer a service.
func (f Federation) findTargets(ctx context.Context, wanted, service string) (*targets, error) {
	t := &targets{Federation: f}
	if IsURL(wanted) {
		node := f.node(wanted, "", true)
		t.nodes = append(t.nodes, target{node, wanted, sync.OnceValue(func() *dataone.Node {
			doc := new(dataone.Node)
			_ = node.XML(ctx, client.Request{Method: http.MethodGet, Path: "node"}, doc) // the upload says what is wrong
			return doc
		})})
		return t, nil
	}
	nodes, err := f.CN.Nodes(ctx)
	for _, n := range nodes {
		// A node that is harvested is another repository's, and is used only by name.
		if n.Identifier == wanted || wanted == "" && n.State == dataone.StateUp && !n.Synchronize && n.Service(service, "v2") != nil {
			t.nodes = append(t.nodes, target{f.node(n.BaseURL, "", true), n.BaseURL, func() *dataone.Node { return &n }})
		}
	}
	if err == nil && len(t.nodes) == 0 {
		err = dataone.Unavailable("no member node %s is there to take files; `cairn nodes` lists them", cmp.Or(wanted, "at all"))
	}
	return t, err
}

// storing is what to make of a file's bytes: a new object, the successor of updates, or a draft.
type storing struct {
	meta    *dataone.SystemMetadata
	updates string
	draft   bool
	// isDone, if set, reports whether an earlier try has got through unheard.
	isDone func() bool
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
			if !elsewhere || ctx.Err() != nil {
				t.preferred.Store(int64(n))
				break
			}
		}
		return err
	})
}

func (t *targets) uploadTo(ctx context.Context, node target, file *File, content *countedFile, s storing) error {
	if file.Size >= resumableFrom && file.content == nil && node.takesResumable() {
		err := t.resumable(node, file.Path, file.Size, content).store(ctx, s)
		if errors.Is(err, dataone.InvalidSystemMetadata) { // if an earlier part was wrong, the node has dropped it
			err = t.resumable(node, file.Path, file.Size, content).store(ctx, s)
		}
		if !errors.Is(err, dataone.InsufficientResources) {
			return err
		}
		t.Remark(fmt.Sprintf("%s goes in one piece, and would start over if it were interrupted: %s.", file.Path, dataone.Describe(err)))
	}
	return s.send(ctx, node.Client, content)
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
