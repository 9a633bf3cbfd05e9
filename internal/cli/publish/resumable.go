package publish

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

const (
	// resumableFrom is the size from which a file goes by tus.
	resumableFrom = 32 << 20
	// resumePatience is how long a node that has part of a file is waited for.
	resumePatience = time.Minute
)

func (t target) takesResumable() bool {
	return slices.ContainsFunc(t.document().Properties, func(p dataone.Property) bool { return p.Key == terms.UploadProperty })
}

// resumable is one file's upload to one node. The node finds it again by the file's place, size and time, so nothing is kept here.
type resumable struct {
	Federation
	node    target
	path    string
	size    int64
	content *countedFile

	name   string
	offset int64
	// asked is set once the node has said how much it has, or if that is no news to the user.
	asked bool
	// resumed is set if it had some then.
	resumed bool
}

func (f Federation) resumable(node target, path string, size int64, content *countedFile) *resumable {
	return &resumable{Federation: f, node: node, path: path, size: size, content: content, asked: content.reached.Load() > 0}
}

func (r *resumable) store(ctx context.Context, file *File, s storing) error {
	finishing := false
	err := r.persist(ctx, func(ctx context.Context) error {
		if finishing && s.isDone != nil && s.isDone() {
			return nil
		}
		sent := r.sendRest(ctx)
		if err := cmp.Or(file.checkUnchanged(), sent); err != nil {
			return err
		}
		finishing = true
		hashing := terms.TimeToMove(r.size) / 100 // which the node may do before it uses the ticket
		return s.finish(ctx, r.forUpload(r.node, s.updates, hashing).Client, r.name)
	})
	if errors.Is(err, errChanged) || s.mends && errors.Is(err, dataone.IdentifierNotUnique) {
		r.remove(ctx)
	}
	return err
}

// remove ends an upload that no later run can use. If that fails, it expires.
func (r *resumable) remove(ctx context.Context) {
	if r.name != "" {
		request := client.Request{Method: http.MethodDelete, Path: terms.UploadPath + "/" + r.name, Header: tusHeader()}
		_ = r.node.Call(ctx, request)
	}
}

// persist tries again after each interruption, for as long as the node comes back and takes more.
func (r *resumable) persist(ctx context.Context, try func(context.Context) error) error {
	warn := sync.OnceFunc(func() {
		r.Remark(fmt.Sprintf("The upload of %s was broken off; waiting for the node, which keeps its part.", r.path))
	})
	for headway, reached := time.Now(), int64(-1); ; warn() {
		err := try(ctx)
		if sent := r.content.reached.Load() + r.offset; sent > reached {
			headway, reached = time.Now(), sent
		}
		if !client.Temporary(err) || r.name == "" || time.Since(headway) > resumePatience || !notify.Sleep(ctx, 500*time.Millisecond) {
			return err
		}
	}
}

func (r *resumable) sendRest(ctx context.Context) error {
	if err := r.find(ctx); err != nil {
		return err
	}
	return r.sendFromOffset(ctx)
}

// sendFromOffset sends what find found the node to lack.
func (r *resumable) sendFromOffset(ctx context.Context) error {
	if r.offset == r.size {
		return nil
	}
	address := strings.TrimSuffix(strings.TrimRight(r.node.url, "/"), "/v2") + "/v2/" + terms.UploadPath + "/" + r.name
	request, err := http.NewRequestWithContext(ctx, http.MethodPatch, address, io.NewSectionReader(r.content, r.offset, r.size-r.offset))
	if err != nil {
		return err
	}
	request.ContentLength = r.size - r.offset
	request.Header = tusHeader("Content-Type", "application/offset+octet-stream", "Upload-Offset", strconv.FormatInt(r.offset, 10))
	response, err := r.node.transport.RoundTrip(request)
	if err != nil {
		return &url.Error{Op: http.MethodPatch, URL: address, Err: err}
	}
	defer func() { _ = response.Body.Close() }()
	refusal := new(dataone.Error)
	switch {
	case response.StatusCode == http.StatusNoContent:
		r.offset = r.size
		return nil
	case json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(refusal) == nil && refusal.Name != "":
		refusal.Code = response.StatusCode
		return refusal
	case response.StatusCode == http.StatusRequestEntityTooLarge: // a proxy's
		return dataone.InsufficientResources.Errorf("the node answered %s", response.Status)
	}
	return dataone.Unavailable("the upload was broken off with %s", response.Status)
}

func tusHeader(pairs ...string) http.Header {
	header := http.Header{"Tus-Resumable": {"1.0.0"}, "Accept": {"application/json"}}
	for pair := range slices.Chunk(pairs, 2) {
		header.Set(pair[0], pair[1])
	}
	return header
}

// find begins the upload unless the node has it, and learns how far it has come.
func (r *resumable) find(ctx context.Context) error {
	key, err := keyOf(r.path)
	if err != nil {
		return err
	}
	header := tusHeader("Upload-Length", strconv.FormatInt(r.size, 10), "Upload-Metadata", terms.UploadKey+" "+key)
	begun, err := r.node.Do(ctx, client.Request{Method: http.MethodPost, Path: terms.UploadPath, Header: header})
	if err != nil {
		return err
	}
	_ = begun.Body.Close()
	r.name = url.PathEscape(path.Base(begun.Header.Get("Location")))
	state, err := r.node.Do(ctx, client.Request{Method: http.MethodHead, Path: terms.UploadPath + "/" + r.name, Header: tusHeader(), Slow: true})
	if err != nil {
		return err
	}
	_ = state.Body.Close()
	if r.offset, err = strconv.ParseInt(state.Header.Get("Upload-Offset"), 10, 64); err != nil || r.offset < 0 || r.offset > r.size {
		return fmt.Errorf("%w: it gives no offset within the upload", client.ErrMalformed)
	}
	if !r.asked && r.offset > 0 {
		r.resumed = true
		r.Remark(fmt.Sprintf("Going on with %s, of which the node has %s.", r.path, humanize.IBytes(uint64(r.offset))))
	}
	r.asked = true
	r.content.reach(r.offset)
	return nil
}

// keyOf changes with the file, and tells the node nothing of this machine.
func keyOf(name string) (string, error) {
	whole, unplaced := filepath.Abs(name)
	info, err := os.Stat(name)
	if err := errors.Join(unplaced, err); err != nil {
		return "", err
	}
	sum := sha256.Sum256(fmt.Append(nil, whole, " ", info.ModTime().UnixNano()))
	return base64.StdEncoding.EncodeToString(sum[:]), nil
}
