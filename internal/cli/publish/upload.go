package publish

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// targets are the member nodes that uploads may go to.
type targets struct {
	nodes []target
	// preferred is the one that last took a file.
	preferred atomic.Int64
	progress  func(int64)
}

type target struct {
	*client.Client
	// document is asked of a node that was named by its URL, if it is needed. It may be empty.
	document func() *dataone.Node
}

// IsURL tells a node's address from its name.
func IsURL(node string) bool {
	return strings.HasPrefix(node, "http://") || strings.HasPrefix(node, "https://")
}

// findTargets returns the node that is wanted or, if none is, all that offer a service.
func (f Federation) findTargets(ctx context.Context, wanted, service string) (*targets, error) {
	t := &targets{progress: f.Progress}
	if IsURL(wanted) {
		node := f.node(wanted, "", true)
		t.nodes = append(t.nodes, target{node, sync.OnceValue(func() *dataone.Node {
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
			t.nodes = append(t.nodes, target{f.node(n.BaseURL, "", true), func() *dataone.Node { return &n }})
		}
	}
	if err == nil && len(t.nodes) == 0 {
		err = dataone.Unavailable("no member node %s is there to take files; `cairn nodes` lists them", cmp.Or(wanted, "at all"))
	}
	return t, err
}

// upload tries each node until one takes the file, or refuses it for a reason that all would have.
func (t *targets) upload(ctx context.Context, file *File, send func(*client.Client, io.ReaderAt) error) error {
	return file.read(func(content *io.SectionReader) (err error) {
		counted := &countedFile{ReaderAt: content, progress: t.progress}
		for first, i := int(t.preferred.Load()), 0; i < len(t.nodes); i++ {
			n := (first + i) % len(t.nodes)
			err = send(t.nodes[n].Client, counted)
			elsewhere := client.Temporary(err) || errors.Is(err, dataone.InsufficientResources) || errors.Is(err, dataone.NotAuthorized) || errors.Is(err, dataone.NotFound)
			if !elsewhere || ctx.Err() != nil {
				t.preferred.Store(int64(n))
				break
			}
		}
		return err
	})
}

// countedFile reports each byte once, however often it is sent.
type countedFile struct {
	io.ReaderAt
	progress func(int64)
	reached  atomic.Int64
}

func (c *countedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.ReaderAt.ReadAt(p, offset)
	if end := offset + int64(n); end > c.reached.Load() {
		c.progress(end - c.reached.Swap(end))
	}
	return n, err
}
