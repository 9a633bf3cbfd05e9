package tests

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
)

func manyFiles(count int) folder {
	files := folder{}
	for i := range count {
		files[fmt.Sprintf("site %d.csv", i)] = fmt.Sprint("owls,", i)
	}
	return files
}

// backUpDuringUpload writes the file "backup" once a node has some more files. The caller waits for that.
func (f *fed) backUpDuringUpload(mn *peer) (wait func()) {
	before, done := storedFiles(mn.Dir), make(chan error, 1)
	go func() {
		for storedFiles(mn.Dir) < before+200 && f.t.Context().Err() == nil {
			time.Sleep(2 * time.Millisecond)
		}
		response, err := f.Client(f.Admin).Do(ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup"})
		if err != nil {
			done <- err
			return
		}
		backup, err := io.ReadAll(response.Body)
		done <- errors.Join(err, response.Body.Close(), writeFile(filepath.Join(f.Dir, "backup"), string(backup)))
	}()
	return func() { must(f.t, <-done) }
}

func TestADatasetIsWholeIfTheCNsAreLostAsItIsPublished(t *testing.T) {
	for _, backedUp := range []string{"before the upload", "during the upload"} {
		t.Run(backedUp, func(t *testing.T) {
			f := startProcesses(t, options{CNs: 1, MNs: 2})
			owner, second := f.user(f.alice), owlFiles().with(manyFiles(500)).with(folder{"counts.csv": "corrected"})
			owner.publish(owlFiles(), "--mn", f.MNs[0].URL())
			f.cairn(0, "backup", "backup")
			waitForBackup := func() {}
			if backedUp == "during the upload" {
				waitForBackup = f.backUpDuringUpload(f.MNs[1])
			}
			owner.lay("owls", second)
			owner.prints(described("--mn", f.MNs[1].URL())...)
			waitForBackup()
			f.restoreCN()

			f.allHaveReported()
			f.comesToAnswer("ok", f.alice, "GET watches")
			sameFiles(t, "the second version", owner.fetch(owls), second)
			sameFiles(t, "the first version", owner.fetch(owls, "--version", "1"), owlFiles())
			third := second.with(folder{"more.csv": "more"})
			equal(t, "the versions", len(owner.publish(third).Versions), 3)
			sameFiles(t, "the third version", owner.fetch(owls), third)
		})
	}
}

// The node cannot tell whether such a draft was published after the backup.
func TestADraftFromBeforeARestoreIsNeverDestroyedAsAbandoned(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	must(t, f.Client(f.alice, mn).SaveDraft(ctx, describe("drafted"), bytes.NewReader(contentOf("drafted"))))
	f.cairn(0, "backup", "backup")
	f.restoreCN()
	eventually(t, "the node to go through its catalog", func() error {
		_, since, _ := strings.Cut(mn.Log(), "CNs were restored")
		return contains(since, "the CNs agree")
	})
	f.ok(f.alice, f.CNs[0], "DELETE reserve/drafted")
	f.kept(mn, "drafted:unknown")
}
