package publish

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"

	"github.com/cairn-federation/cairn/dataone/client"
)

// headStart sends a large file while it is still being hashed. Whatever goes wrong shows again when its turn comes.
type headStart struct {
	sending sync.WaitGroup
	cancel  context.CancelFunc
	upload  *resumable
}

// giveHeadStart does so for a file that is given alone, and is sure to be new.
func (f Federation) giveHeadStart(ctx context.Context, files []*File, o Options) *headStart {
	h := new(headStart)
	command := ctx
	ctx, h.cancel = context.WithCancel(command)
	if len(files) != 1 || files[0].Size < resumableFrom || o.DryRun {
		return h
	}
	if o.Node == "" && o.Series+o.Obsoletes != "" { // the last version may block some nodes
		return h
	}
	name, size, counted := files[0].Path, files[0].Size, &files[0].counted
	h.sending.Go(func() {
		nodes, err := f.findTargets(ctx, o.Node, "MNStorage")
		if err == nil {
			nodes, err = nodes.allowedBy(o.Replication)
		}
		if err != nil || !nodes.nodes[0].takesResumable() || !f.hasNoneOfSize(ctx, size) {
			return
		}
		_ = (&File{Path: name, Size: size}).read(func(content *io.SectionReader) error {
			h.upload = f.resumable(nodes.nodes[0], name, size, &countedFile{content, f.Progress, counted})
			return h.upload.persist(ctx, func(ctx context.Context) error {
				// Calling off must not cut this step, or the node would keep an upload whose name callOff never heard.
				finding, cancel := context.WithTimeout(command, resumePatience)
				defer cancel()
				if err := h.upload.find(finding); err != nil {
					return err
				}
				return h.upload.sendFromOffset(ctx)
			})
		})
	})
	return h
}

// finish lets it run to its end, and leaves the bytes for the file's turn.
func (h *headStart) finish() {
	h.sending.Wait()
	h.upload = nil
}

// callOff removes what it alone has sent, unless the user has interrupted the command.
func (h *headStart) callOff(ctx context.Context) {
	h.cancel()
	h.sending.Wait()
	if h.upload != nil && !h.upload.resumed {
		h.upload.remove(ctx)
	}
}

func (f Federation) hasNoneOfSize(ctx context.Context, size int64) bool {
	query := url.Values{"q": {fmt.Sprint("size:", size)}, "rows": {"0"}, "wt": {"json"}}
	answer, err := client.JSON[struct{ Response *struct{ NumFound int } }](ctx, f.CN, client.Request{Method: http.MethodGet, Path: "query/solr/", Query: query})
	return err == nil && answer.Response != nil && answer.Response.NumFound == 0
}
