package copies

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// inFrontOf returns the address of a proxy to a node. It passes on the requests that admit lets through.
func inFrontOf(t *testing.T, n *Node, admit func(*http.Request) bool) string {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = QuietLog
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if admit(r) {
			proxy.ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	t.Cleanup(front.Close)
	return strings.Replace(n.URL(), "http://"+n.Address, front.URL, 1)
}

func TestAFileThatGrowsIsNotPublished(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Lay("owls", Folder{"counts.csv": "site,owls\n", "log.csv": "time\n"})
	cn := inFrontOf(t, f.CNs[0], func(r *http.Request) bool {
		if strings.HasSuffix(r.URL.Path, "/reserve") { // which follows the reading of the files
			log, err := os.OpenFile(filepath.Join(u.Home, "owls", "log.csv"), os.O_APPEND|os.O_WRONLY, 0)
			if err == nil {
				_, _ = log.WriteString("12:00\n")
				_ = log.Close()
			}
		}
		return true
	})
	Has(t, "publish", u.Says(1, Described("--cn", cn)...), "log.csv: it has changed")
	f.Want("NotFound", f.Alice, f.CNs[0], "GET meta/"+Esc(Owls))
	Has(t, "put", u.Says(1, "put", "owls/log.csv", "--id", "log", "--cn", cn), "log.csv: it has changed")
	f.Want("NotFound", f.Alice, f.CNs[0], "GET meta/log")
}

// leaveDrafts uploads the owls to the first MN, as a run does that is interrupted at its end.
func leaveDrafts(u User, files Folder) (drafts api.DraftList) {
	u.T.Helper()
	u.Lay("owls", files)
	cn := inFrontOf(u.T, u.CNs[0], func(r *http.Request) bool { return !strings.HasSuffix(r.URL.Path, "/v2/versions") })
	u.Says(1, Described("--cn", cn, "--mn", u.MNs[0].ID)...)
	drafts, err := GetJSON[api.DraftList](u.Fed, u.Bearer, "quota/drafts")
	Must(u.T, err)
	Equal(u.T, "drafts", len(drafts.Drafts), len(files))
	return drafts
}

func TestPublishSendsARottenDraftAgain(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u, files := f.User(f.Alice), Folder{"small": "hoo", "large": string(Noise(2 << 20))}
	for _, draft := range leaveDrafts(u, files).Drafts {
		if files[draft.FileName] != "" {
			Flip(t, BlobPath(f.MNs[0], draft.PID))
		}
	}
	u.Prints(Described()...)
	SameFiles(t, "the version", u.Fetch(Owls), files)
}

func TestPublishLeavesADeadNodesDrafts(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	u := f.User(f.Alice)
	leaveDrafts(u, OwlFiles())
	f.MNs[0].Kill()
	u.Prints(Described()...)
	SameFiles(t, "the version", u.Fetch(Owls), OwlFiles())
}

func TestPublishMendsFilesWhoseOnlyNodeIsGone(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	first := u.Publish(OwlFiles())
	for _, pid := range []string{first.Metadata.ID, first.Map.ID} {
		Eventually(t, "the CN's copy", func() error { return Expect(Exists(BlobPath(f.CNs[0], pid)), true) })
	}
	f.MNs[0].Kill()
	Has(t, "with no node to mend it on", u.Says(6, Described()...), "cannot be fetched")

	f.Ready(f.NewMN().Start())
	Has(t, "with one", u.Says(0, Described()...), "No file has changed")
	SameFiles(t, "the version", u.Fetch(Owls), OwlFiles())
}

func TestTheRightBytesMendALostObject(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u, mn := f.User(f.Alice), f.MNs[0]
	files := Folder{"a": "a", "b": string(Noise(2 << 20)), "c": string(Noise(33 << 20))}
	d := u.Publish(files)
	u.Prints("put", "owls/b", "--id", "alone")
	f.Cairn(0, "quota", Alice, "--set", "1")
	for _, file := range d.Files {
		Flip(t, BlobPath(mn, file.ID))
	}
	Must(t, os.Remove(BlobPath(mn, "alone")))
	f.Cairn(7, "audit")

	said := u.Says(3, "dataset", "get", Owls, "--output", "copy")
	Has(t, "get", said, "send it again")
	Has(t, "other bytes", u.Says(5, "put", "owls/a", "--id", "alone"), "other content")
	Has(t, "put", u.Says(0, "put", "owls/b", "--id", "alone"), "mended")
	content, err := f.Read(f.Alice, mn, "alone")
	Equal(t, "the object is back", err == nil && bytes.Equal(content, []byte(files["b"])), true)

	u.Prints(Described()...)
	Equal(t, "the version", u.Dataset(Owls).Version, 1)
	SameFiles(t, "its files", u.Fetch(Owls), files)
}
