package commands

import (
	"bytes"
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
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/store/disk"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAnUploadGoesOnAfterARestart(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	mn, content := f.MNs[0], ContentOf("slow")
	name, form := f.BeginUpload(f.Alice, "k", len(content)), []string{"pid", "slow", "sysmeta", XMLOf(Describe("slow"))}
	Equal(t, "the first piece", f.SendPiece(f.Alice, name, 0, content[:5]), http.StatusNoContent)
	Has(t, "too soon", f.Want("InvalidRequest", f.Alice, mn, "POST object?upload="+name, form...).Body, "has 5 of its")

	mn.Kill()
	Must(t, os.WriteFile(filepath.Join(mn.Dir, "unfinished", name), append(content[:5:5], "never synced"...), 0o600))
	f.Ready(mn.Start())
	Equal(t, "the same key", f.BeginUpload(f.Alice, "k", len(content)), name)
	Equal(t, "the offset", f.Call(f.Alice, mn, "HEAD uploads/"+name).Header.Get("Upload-Offset"), "5")
	Equal(t, "another's upload of that key", f.BeginUpload(f.Bob, "k", len(content)) == name, false)
	Equal(t, "another's piece", f.SendPiece(f.Bob, name, 5, content[5:]), http.StatusNotFound)
	Equal(t, "a piece out of place", f.SendPiece(f.Alice, name, 4, content[4:]), http.StatusConflict)
	Equal(t, "the rest", f.SendPiece(f.Alice, name, 5, content[5:]), http.StatusNoContent)

	f.Want("NotFound", f.Bob, mn, "POST object?upload="+name, form...)
	f.Ok(f.Bob, f.CNs[0], "POST reserve", "id", "slow")
	f.Want("IdentifierNotUnique", f.Alice, mn, "POST object?upload="+name, form...)
	f.Ok(f.Bob, f.CNs[0], "DELETE reserve/slow")
	f.Ok(f.Alice, mn, "POST object?upload="+name, form...)
	Must(t, f.Reads(f.Alice, mn, "slow"))
	f.Want("NotFound", f.Alice, mn, "POST object?upload="+name, form...)

	name, content = f.BeginUpload(f.Alice, "k", len(content)), ContentOf("slot")
	f.SendPiece(f.Alice, name, 0, content[:5])
	Must(t, os.WriteFile(filepath.Join(mn.Dir, "unfinished", name), []byte("rots!"), 0o600))
	f.SendPiece(f.Alice, name, 5, content[5:])
	Has(t, "a wrong size", f.Want("InvalidSystemMetadata", f.Alice, mn, "POST object?upload="+name, "pid", "s", "sysmeta", XMLOf(Describe("s"))).Body, "it is kept")
	f.Want("InvalidSystemMetadata", f.Alice, mn, "POST object?upload="+name, "pid", "slot", "sysmeta", XMLOf(Describe("slot")))
	Equal(t, "an upload that was damaged while it lay", f.Call(f.Alice, mn, "HEAD uploads/"+name).Status, http.StatusNotFound)
	Must(t, f.Reads(f.Alice, mn, "slow"))
}

func TestUnfinishedUploadsAreBoundedAndExpire(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	checkWhatTusSaysOfItself(f)
	free, err := disk.Free(mn.Dir)
	Must(t, err)
	large := f.BeginUpload(f.Alice, "large", int(free/3))
	Has(t, "a second third of the disk", f.TryBeginUpload(f.Alice, "another", int(free/3)).Body, "half of this node's free room")
	f.BeginUpload(f.Bob, "large", int(free/3))
	Has(t, "a third user", f.TryBeginUpload(f.Token("CN=third"), "large", int(free/3)).Body, "as many unfinished uploads as it keeps")
	Equal(t, "ending one", f.Call(f.Alice, mn, "DELETE uploads/"+large, Tus()...).Status, http.StatusNoContent)
	f.BeginUpload(f.Alice, "another", int(free/3))

	Must(t, mn.Stop())
	mn.MN = func(c *node.MNConfig) { c.Member.UploadLife = time.Second }
	f.Ready(mn.Start())
	Eventually(t, "them to expire", func() error {
		left, err := os.ReadDir(filepath.Join(mn.Dir, "unfinished"))
		return errors.Join(err, Expect(len(left), 0))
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
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	mn, u, content := f.MNs[0], f.User(f.Alice), make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	u.Lay("sonar", Folder{"a.raw": string(content)})
	var passed, limit atomic.Int64
	limit.Store(size * 3 / 4)
	restart := func() {
		Eventually(t, "some of it to be durable", func() error {
			notes, _ := filepath.Glob(filepath.Join(mn.Dir, "unfinished", "*.json"))
			note, _ := os.ReadFile(notes[0])
			return Expect(regexp.MustCompile(`"offset": [1-9]`).Match(note), true)
		})
		mn.Kill()
		mn.Start()
	}
	proxy := httptest.NewServer(&httputil.ReverseProxy{ErrorLog: QuietLog, Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: mn.Address})
		if r.Out.Body != nil {
			r.Out.Body = cutting{r.Out.Body, &passed, &limit, restart}
		}
	}})
	t.Cleanup(proxy.Close)
	u.Run(0, "put", "sonar", "--id", "s", "--mn", proxy.URL+"/mn")
	if sent := passed.Load(); sent > size*3/2 || limit.Load() != 1<<62 {
		t.Errorf("%d bytes were sent for %d", sent, size)
	}
	stored, err := os.ReadFile(BlobPath(mn, "s/a.raw"))
	Must(t, err)
	Equal(t, "the bytes are the file's", bytes.Equal(stored, content), true)

	u.Lay("sonar", Folder{"b.raw": string(content[:size/2])})
	u.Run(5, "put", "sonar/b.raw", "--id", "s/a.raw")
	left, err := os.ReadDir(filepath.Join(mn.Dir, "unfinished"))
	Must(t, errors.Join(err, Expect(len(left), 0)))
}

func TestTheOpenAPIDocumentSaysHowToUpload(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	doc, err := GetJSON[struct {
		Paths map[string]map[string]json.RawMessage
	}](f, "", "/openapi.json", f.MNs[0])
	Must(t, err)
	begin, piece := string(doc.Paths["/mn/v2/uploads"]["post"]), string(doc.Paths["/mn/v2/uploads/{id}"]["patch"])
	Has(t, "beginning", begin, `{"name":"Upload-Length","in":"header","required":true`)
	Has(t, "its status", begin, fmt.Sprintf(`"%d":`, f.TryBeginUpload(f.Alice, "k", 1).Status))
	Has(t, "its address", begin, `"headers":{"Location":`)
	Has(t, "a piece", piece, `"application/offset+octet-stream"`)
	Has(t, "its status", piece, fmt.Sprintf(`"%d":`, f.SendPiece(f.Alice, f.BeginUpload(f.Alice, "k", 1), 0, []byte("x"))))
	Has(t, "a parcel", string(doc.Paths["/mn/v2/batch/objects"]["post"]), `"application/octet-stream"`)
}

func checkWhatTusSaysOfItself(f *Fed) {
	const metadata = "name b3dscy5jc3Y=,flag,key aw=="
	t, mn := f.T, f.MNs[0]
	begun := f.Ok(f.Bob, mn, "POST uploads", Tus("Upload-Length:", "9", "Upload-Metadata:", metadata)...)
	name := path.Base(begun.Header.Get("Location"))
	f.SendPiece(f.Bob, name, 0, []byte("some"))
	Equal(t, "the metadata", f.Ok(f.Bob, mn, "HEAD uploads/"+name, Tus()...).Header.Get("Upload-Metadata"), metadata)
	for _, line := range []string{"OPTIONS uploads", "OPTIONS uploads/" + name} {
		Equal(t, line, f.Ok("", mn, line).Header.Get("Tus-Version"), "1.0.0")
		Equal(t, line+" from a page", f.Ok("", mn, line, "Origin:", "https://app.example").Header.Get("Tus-Version"), "1.0.0")
	}
	f.Ok(f.Bob, mn, "DELETE uploads/"+name, Tus()...)
	long := f.Call(f.Bob, mn, "POST uploads", Tus("Upload-Length:", "9", "Upload-Metadata:", "name "+strings.Repeat("AAAA", 2000))...)
	Equal(t, "long metadata", long.Outcome(), "InvalidRequest")
}
