package restore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func manyFiles(count int) Folder {
	files := Folder{}
	for i := range count {
		files[fmt.Sprintf("site %d.csv", i)] = fmt.Sprint("owls,", i)
	}
	return files
}

// backingUpProxy stands before the CN. It writes the file "backup" when a version's files are uploaded, and not yet published.
func backingUpProxy(f *Fed) (url string, outcome <-chan error) {
	done := make(chan error, 1)
	backUp := sync.OnceFunc(func() {
		response, err := f.Client(f.Admin).Do(Ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup"})
		if err != nil {
			done <- err
			return
		}
		backup, err := io.ReadAll(response.Body)
		done <- errors.Join(err, response.Body.Close(), WriteFile(filepath.Join(f.Dir, "backup"), string(backup)))
	})
	return ProxyTo(f.T, f.CNs[0], func(request *http.Request) {
		if request.Method == http.MethodPost && strings.HasSuffix(request.URL.Path, "/"+dataset.PathVersions) {
			backUp()
		}
	}), done
}

func TestADatasetIsWholeIfTheCNsAreLostAsItIsPublished(t *testing.T) {
	for _, backedUp := range []string{"before the upload", "during the upload"} {
		t.Run(backedUp, func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, MNs: 2})
			files := manyFiles(testenv.Bulk(500, 140)) // more than one parcel holds
			owner, second := f.User(f.Alice), OwlFiles().With(files).With(Folder{"counts.csv": "corrected"})
			owner.Publish(OwlFiles(), "--mn", f.MNs[0].URL())
			f.Cairn(0, "backup", "backup")
			owner.Lay("owls", second)
			if backedUp == "during the upload" {
				proxy, outcome := backingUpProxy(f)
				owner.Prints(Described("--mn", f.MNs[1].URL(), "--cn", proxy)...)
				Equal(t, "the backup was taken", len(outcome) == 1 && <-outcome == nil, true)
			} else {
				owner.Prints(Described("--mn", f.MNs[1].URL())...)
			}
			f.RestoreCN()

			f.AllHaveReported()
			f.ComesToAnswer("ok", f.Alice, "GET watches")
			SameFiles(t, "the second version", owner.Fetch(Owls), second)
			SameFiles(t, "the first version", owner.Fetch(Owls, "--version", "1"), OwlFiles())
			third := second.With(Folder{"more.csv": "more"})
			Equal(t, "the versions", len(owner.Publish(third).Versions), 3)
			SameFiles(t, "the third version", owner.Fetch(Owls), third)
		})
	}
}

// The node cannot tell whether such a draft was published after the backup.
func TestADraftFromBeforeARestoreIsNeverDestroyedAsAbandoned(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	Must(t, f.Client(f.Alice, mn).SaveDraft(Ctx, Describe("drafted"), bytes.NewReader(ContentOf("drafted"))))
	f.Cairn(0, "backup", "backup")
	f.RestoreCN()
	Eventually(t, "the node to go through its catalog", func() error {
		_, since, _ := strings.Cut(mn.Log(), "CNs were restored")
		return Contains(since, "the CNs agree")
	})
	f.Ok(f.Alice, f.CNs[0], "DELETE reserve/drafted")
	f.Kept(mn, "drafted:unknown")
}
