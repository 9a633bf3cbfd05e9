package access

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestWhatACrashLeftHalfWrittenGoesAtTheNextStart(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	live := f.BeginUpload(f.Alice, "live", 10)
	f.SendPiece(f.Alice, live, 0, []byte("12345"))
	noteless := f.BeginUpload(f.Alice, "noteless", 10)
	mn.Kill()
	cn.Kill()

	Must(t, os.Remove(filepath.Join(mn.Dir, "unfinished", noteless+".json")))
	leftovers := []string{
		filepath.Join(mn.Dir, "unfinished", noteless),
		filepath.Join(mn.Dir, "unfinished", "."+live+".json.2596996162"), // as earlier releases named them
		filepath.Join(mn.Dir, "unfinished", ".cairn-temporary-1"),
		filepath.Join(mn.Dir, "trash", ".cairn-temporary-2"),
		filepath.Join(cn.Dir, ".preserved.json.4039455774"),
		filepath.Join(cn.Dir, "raft", ".cairn-temporary-3"),
	}
	operators := filepath.Join(cn.Dir, ".env.20260101")
	for _, path := range append(leftovers, operators) {
		Must(t, WriteFile(path, "{"))
	}
	f.Ready(cn.Start(), mn.Start())
	for _, path := range leftovers {
		Equal(t, path+" is there", Exists(path), false)
	}
	Equal(t, "the operator's own file is there", Exists(operators), true)
	Equal(t, "the live upload", f.Call(f.Alice, mn, "HEAD uploads/"+live).Header.Get("Upload-Offset"), "5")
}

// A large file begins to upload while put still asks whether its identifier is free. Here the
// refusal comes after the node has begun the upload, but before put has heard the upload's name.
func TestARefusedPutLeavesNoUploadHoweverEarlyItIsRefused(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn, u := f.CNs[0], f.MNs[0], f.User(f.Alice)
	f.Create("taken")
	Eventually(t, "the index", func() error { return Expect(f.Call("", cn, "GET query/solr/?q=size:1").Outcome(), "ok") })
	u.Lay("sonar", Folder{"a.raw": string(make([]byte, 32<<20))})

	begun := make(chan struct{})
	announce := sync.OnceFunc(func() { close(begun) })
	slowMN := httptest.NewServer(&httputil.ReverseProxy{
		ErrorLog: QuietLog,
		Rewrite:  func(r *httputil.ProxyRequest) { r.SetURL(&url.URL{Scheme: "http", Host: mn.Address}) },
		ModifyResponse: func(r *http.Response) error {
			if r.StatusCode == http.StatusCreated {
				announce()
				select {
				case <-r.Request.Context().Done():
				case <-time.After(2 * time.Second):
				}
			}
			return nil
		},
	})
	t.Cleanup(slowMN.Close)
	askedFirst := regexp.MustCompile(`caller|formats|solr|node|tickets`)
	slowCN := httptest.NewServer(&httputil.ReverseProxy{ErrorLog: QuietLog, Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: cn.Address})
		if !askedFirst.MatchString(r.In.URL.Path) {
			select {
			case <-begun:
			case <-r.In.Context().Done():
			}
		}
	}})
	t.Cleanup(slowCN.Close)

	u.Run(5, "put", "sonar/a.raw", "--id", "taken", "--cn", slowCN.URL, "--mn", slowMN.URL+"/mn")
	left, err := os.ReadDir(filepath.Join(mn.Dir, "unfinished"))
	Must(t, errors.Join(err, Expect(len(left), 0)))
}
