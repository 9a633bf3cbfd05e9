package tests

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

func tus(pairs ...string) []string { return append(pairs, "Tus-Resumable:", "1.0.0") }

func (f *fed) tryBeginUpload(token, key string, size int) reply {
	return f.call(token, f.MNs[0], "POST uploads", tus("Upload-Length:", fmt.Sprint(size), "Upload-Metadata:", "key "+base64.StdEncoding.EncodeToString([]byte(key)))...)
}

func (f *fed) beginUpload(token, key string, size int) (name string) {
	f.t.Helper()
	begun := f.tryBeginUpload(token, key, size)
	equal(f.t, "beginning an upload: "+begun.body, begun.status, http.StatusCreated)
	return path.Base(begun.header.Get("Location"))
}

func (f *fed) sendPiece(token, name string, offset int, piece []byte) int {
	return f.call(token, f.MNs[0], "PATCH uploads/"+name, tus("Upload-Offset:", fmt.Sprint(offset), "Content-Type:", "application/offset+octet-stream", "body", string(piece))...).status
}

func TestAnUploadGoesOnAfterARestart(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	mn, content := f.MNs[0], contentOf("slow")
	name, form := f.beginUpload(f.alice, "k", len(content)), []string{"pid", "slow", "sysmeta", xmlOf(describe("slow"))}
	equal(t, "the first piece", f.sendPiece(f.alice, name, 0, content[:5]), http.StatusNoContent)
	has(t, "too soon", f.want("InvalidRequest", f.alice, mn, "POST object?upload="+name, form...).body, "has 5 of its")

	mn.Kill()
	must(t, os.WriteFile(filepath.Join(mn.Dir, "unfinished", name), append(content[:5:5], "never synced"...), 0o600))
	f.Ready(mn.Start())
	equal(t, "the same key", f.beginUpload(f.alice, "k", len(content)), name)
	equal(t, "the offset", f.call(f.alice, mn, "HEAD uploads/"+name).header.Get("Upload-Offset"), "5")
	equal(t, "another's upload of that key", f.beginUpload(f.bob, "k", len(content)) == name, false)
	equal(t, "another's piece", f.sendPiece(f.bob, name, 5, content[5:]), http.StatusNotFound)
	equal(t, "a piece out of place", f.sendPiece(f.alice, name, 4, content[4:]), http.StatusConflict)
	equal(t, "the rest", f.sendPiece(f.alice, name, 5, content[5:]), http.StatusNoContent)

	f.want("NotFound", f.bob, mn, "POST object?upload="+name, form...)
	f.ok(f.bob, f.CNs[0], "POST reserve", "id", "slow")
	f.want("IdentifierNotUnique", f.alice, mn, "POST object?upload="+name, form...)
	f.ok(f.bob, f.CNs[0], "DELETE reserve/slow")
	f.ok(f.alice, mn, "POST object?upload="+name, form...)
	must(t, f.reads(f.alice, mn, "slow"))
	f.want("NotFound", f.alice, mn, "POST object?upload="+name, form...)

	name, content = f.beginUpload(f.alice, "k", len(content)), contentOf("slot")
	f.sendPiece(f.alice, name, 0, content[:5])
	must(t, os.WriteFile(filepath.Join(mn.Dir, "unfinished", name), []byte("rots!"), 0o600))
	f.sendPiece(f.alice, name, 5, content[5:])
	has(t, "a wrong size", f.want("InvalidSystemMetadata", f.alice, mn, "POST object?upload="+name, "pid", "s", "sysmeta", xmlOf(describe("s"))).body, "it is kept")
	f.want("InvalidSystemMetadata", f.alice, mn, "POST object?upload="+name, "pid", "slot", "sysmeta", xmlOf(describe("slot")))
	equal(t, "an upload that was damaged while it lay", f.call(f.alice, mn, "HEAD uploads/"+name).status, http.StatusNotFound)
	must(t, f.reads(f.alice, mn, "slow"))
}

func TestUnfinishedUploadsAreBoundedAndExpire(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	free, err := disk.Free(mn.Dir)
	must(t, err)
	large := f.beginUpload(f.alice, "large", int(free/3))
	has(t, "a second third of the disk", f.tryBeginUpload(f.alice, "another", int(free/3)).body, "half of this node's free room")
	f.beginUpload(f.bob, "large", int(free/3))
	has(t, "a third user", f.tryBeginUpload(f.Token("CN=third"), "large", int(free/3)).body, "as many unfinished uploads as it keeps")
	equal(t, "ending one", f.call(f.alice, mn, "DELETE uploads/"+large, tus()...).status, http.StatusNoContent)
	f.beginUpload(f.alice, "another", int(free/3))

	must(t, mn.Stop())
	mn.MN = func(c *node.MNConfig) { c.Member.UploadLife = time.Second }
	f.Ready(mn.Start())
	eventually(t, "them to expire", func() error {
		left, err := os.ReadDir(filepath.Join(mn.Dir, "unfinished"))
		return errors.Join(err, expect(len(left), 0))
	})
}

// cutting counts what passes, and ends once at a limit.
type cutting struct {
	io.ReadCloser
	passed, limit *atomic.Int64
	cut           func()
}

func (c cutting) Read(p []byte) (int, error) {
	if limit := c.limit.Load(); c.passed.Load() >= limit && c.limit.CompareAndSwap(limit, 1<<62) {
		c.cut()
		return 0, io.ErrUnexpectedEOF
	}
	n, err := c.ReadCloser.Read(p)
	c.passed.Add(int64(n))
	return n, err
}

func TestPutSendsOnlyWhatANodeThatWasKilledLacks(t *testing.T) {
	const size = 96 << 20
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	mn, u, content := f.MNs[0], f.user(f.alice), make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	u.lay("sonar", folder{"a.raw": string(content)})
	var passed, limit atomic.Int64
	limit.Store(size * 3 / 4)
	restart := func() {
		eventually(t, "some of it to be durable", func() error {
			notes, _ := filepath.Glob(filepath.Join(mn.Dir, "unfinished", "*.json"))
			note, _ := os.ReadFile(notes[0])
			return expect(regexp.MustCompile(`"offset": [1-9]`).Match(note), true)
		})
		mn.Kill()
		mn.Start()
	}
	proxy := httptest.NewServer(&httputil.ReverseProxy{ErrorLog: quietLog, Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: mn.Address})
		if r.Out.Body != nil {
			r.Out.Body = cutting{r.Out.Body, &passed, &limit, restart}
		}
	}})
	t.Cleanup(proxy.Close)
	u.run(0, "put", "sonar", "--id", "s", "--mn", proxy.URL+"/mn")
	if sent := passed.Load(); sent > size*3/2 || limit.Load() != 1<<62 {
		t.Errorf("%d bytes were sent for %d", sent, size)
	}
	stored, err := os.ReadFile(blobPath(mn, "s/a.raw"))
	must(t, err)
	equal(t, "the bytes are the file's", bytes.Equal(stored, content), true)

	u.lay("sonar", folder{"b.raw": string(content[:size/2])})
	u.run(5, "put", "sonar/b.raw", "--id", "s/a.raw")
	left, err := os.ReadDir(filepath.Join(mn.Dir, "unfinished"))
	must(t, errors.Join(err, expect(len(left), 0)))
}

func TestTheOpenAPIDocumentSaysHowToUpload(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	doc, err := getJSON[struct {
		Paths map[string]map[string]json.RawMessage
	}](f, "", "/openapi.json", f.MNs[0])
	must(t, err)
	begin, piece := string(doc.Paths["/mn/v2/uploads"]["post"]), string(doc.Paths["/mn/v2/uploads/{id}"]["patch"])
	has(t, "beginning", begin, `{"name":"Upload-Length","in":"header","required":true`)
	has(t, "its status", begin, fmt.Sprintf(`"%d":`, f.tryBeginUpload(f.alice, "k", 1).status))
	has(t, "its address", begin, `"headers":{"Location":`)
	has(t, "a piece", piece, `"application/offset+octet-stream"`)
	has(t, "its status", piece, fmt.Sprintf(`"%d":`, f.sendPiece(f.alice, f.beginUpload(f.alice, "k", 1), 0, []byte("x"))))
	has(t, "a parcel", string(doc.Paths["/mn/v2/batch/objects"]["post"]), `"application/octet-stream"`)
}
