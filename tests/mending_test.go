package tests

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

	"github.com/cairn-federation/cairn/fsm"
)

// inFrontOf returns the address of a proxy to a node. It passes on the requests that admit lets through.
func inFrontOf(t *testing.T, n *peer, admit func(*http.Request) bool) string {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = quietLog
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
	f := start(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	u.lay("owls", folder{"counts.csv": "site,owls\n", "log.csv": "time\n"})
	cn := inFrontOf(t, f.CNs[0], func(r *http.Request) bool {
		if strings.HasSuffix(r.URL.Path, "/reserve") { // which follows the reading of the files
			log, err := os.OpenFile(filepath.Join(u.home, "owls", "log.csv"), os.O_APPEND|os.O_WRONLY, 0)
			if err == nil {
				_, _ = log.WriteString("12:00\n")
				_ = log.Close()
			}
		}
		return true
	})
	has(t, "publish", u.says(1, described("--cn", cn)...), "log.csv: it has changed")
	f.want("NotFound", f.alice, f.CNs[0], "GET meta/"+esc(owls))
	has(t, "put", u.says(1, "put", "owls/log.csv", "--id", "log", "--cn", cn), "log.csv: it has changed")
	f.want("NotFound", f.alice, f.CNs[0], "GET meta/log")
}

// leaveDrafts uploads the owls to the first MN, as a run does that is interrupted at its end.
func (u user) leaveDrafts(files folder) (drafts fsm.DraftList) {
	u.t.Helper()
	u.lay("owls", files)
	cn := inFrontOf(u.t, u.CNs[0], func(r *http.Request) bool { return !strings.HasSuffix(r.URL.Path, "/v2/versions") })
	u.says(1, described("--cn", cn, "--mn", u.MNs[0].ID)...)
	drafts, err := getJSON[fsm.DraftList](u.fed, u.token, "quota/drafts")
	must(u.t, err)
	equal(u.t, "drafts", len(drafts.Drafts), len(files))
	return drafts
}

func TestPublishSendsARottenDraftAgain(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u, files := f.user(f.alice), folder{"small": "hoo", "large": string(noise(2 << 20))}
	for _, draft := range u.leaveDrafts(files).Drafts {
		if files[draft.FileName] != "" {
			flip(t, blobPath(f.MNs[0], draft.PID))
		}
	}
	u.prints(described()...)
	sameFiles(t, "the version", u.fetch(owls), files)
}

func TestPublishLeavesADeadNodesDrafts(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	u := f.user(f.alice)
	u.leaveDrafts(owlFiles())
	f.MNs[0].Kill()
	u.prints(described()...)
	sameFiles(t, "the version", u.fetch(owls), owlFiles())
}

func TestPublishMendsFilesWhoseOnlyNodeIsGone(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	first := u.publish(owlFiles())
	for _, pid := range []string{first.Metadata.ID, first.Map.ID} {
		eventually(t, "the CN's copy", func() error { return expect(exists(blobPath(f.CNs[0], pid)), true) })
	}
	f.MNs[0].Kill()
	has(t, "with no node to mend it on", u.says(6, described()...), "cannot be fetched")

	f.Ready(f.NewMN().Start())
	has(t, "with one", u.says(0, described()...), "No file has changed")
	sameFiles(t, "the version", u.fetch(owls), owlFiles())
}

func TestTheRightBytesMendALostObject(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	u, mn := f.user(f.alice), f.MNs[0]
	files := folder{"a": "a", "b": string(noise(2 << 20)), "c": string(noise(33 << 20))}
	d := u.publish(files)
	u.prints("put", "owls/b", "--id", "alone")
	f.cairn(0, "quota", alice, "--set", "1")
	for _, file := range d.Files {
		flip(t, blobPath(mn, file.ID))
	}
	must(t, os.Remove(blobPath(mn, "alone")))
	f.cairn(7, "audit")

	said := u.says(3, "dataset", "get", owls, "--output", "copy")
	has(t, "get", said, "send it again")
	has(t, "other bytes", u.says(5, "put", "owls/a", "--id", "alone"), "other content")
	has(t, "put", u.says(0, "put", "owls/b", "--id", "alone"), "mended")
	content, err := f.read(f.alice, mn, "alone")
	equal(t, "the object is back", err == nil && bytes.Equal(content, []byte(files["b"])), true)

	u.prints(described()...)
	equal(t, "the version", u.dataset(owls).Version, 1)
	sameFiles(t, "its files", u.fetch(owls), files)
}
