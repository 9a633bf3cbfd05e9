package datasets

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// wholeVersion checks one look at a dataset whose every file is named for its version.
func wholeVersion(d *dataset.Dataset, files int) error {
	if d.Map == nil {
		return nil // no node could serve the map at that moment, as Unlisted says
	}
	if len(d.Files) != files || CountIn(d.Files, dataset.Present) != files {
		return fmt.Errorf("version %d shows %d of %d files", d.Version, CountIn(d.Files, dataset.Present), len(d.Files))
	}
	for _, file := range append(d.Files, *d.Map) {
		if access.IsPublic(file.Meta) != access.IsPublic(d.Metadata.Meta) {
			return fmt.Errorf("in version %d, %s and the metadata differ in access", d.Version, file.Path)
		}
	}
	return Expect(strings.HasPrefix(d.Files[0].Path, fmt.Sprint("v", d.Version, "-")), true)
}

func TestNoReaderSeesHalfAChangeWhileLeadersAreKilled(t *testing.T) {
	const files, versions = 40, 4
	f := Start(t, Options{CNs: 3, MNs: 1, Processes: true})
	owner := f.User(f.Alice)
	lay := func(version int) {
		content := Folder{}
		for i := range files {
			content[fmt.Sprint("v", version, "-", i)] = fmt.Sprint(version, " ", i)
		}
		owner.Lay("owls", content)
	}
	lay(1)
	owner.Prints(Described()...)

	reading, stop := context.WithCancel(Ctx)
	var readers sync.WaitGroup
	var looks, listings atomic.Int64
	for _, cn := range f.CNs {
		asOwner, asPublic := f.Client(f.Alice, cn), f.Client("", cn)
		readers.Go(func() {
			for reading.Err() == nil {
				var problem error
				if d, err := dataset.Fetch(reading, asOwner, Owls); err == nil {
					problem = wholeVersion(d, files)
					looks.Add(1)
				}
				for _, c := range []*client.Client{asOwner, asPublic} { // which does not go through the map
					if list, err := c.ListObjects(reading, client.Listing{Count: 1}); err == nil {
						listings.Add(1)
						if list.Total%(files+2) != 0 {
							problem = fmt.Errorf("%d objects are listed", list.Total)
						}
					}
				}
				if problem != nil {
					t.Error(problem)
					return
				}
				notify.Sleep(reading, 5*time.Millisecond)
			}
		})
	}
	defer readers.Wait()
	defer stop()

	killedInFlight := 0
	// underFire kills the leader once the log has grown by so many entries, or the command has ended.
	underFire := func(entries uint64, args ...string) {
		leader := f.Leader()
		before, err := f.Status(leader)
		Must(t, err)
		command := func() error {
			cmd := exec.Command(testcluster.Binary(t), args...)
			cmd.Dir, cmd.Env = owner.Home, owner.Env()
			if output, err := cmd.CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, output)
			}
			return nil
		}
		ended := make(chan error, 1)
		go func() { ended <- command() }()
		for now := before; len(ended) == 0 && err == nil && now.AppliedIndex < before.AppliedIndex+entries; {
			now, err = f.Status(leader)
		}
		leader.Kill()
		killedInFlight += 1 - len(ended)
		if <-ended != nil {
			Eventually(t, "the command to succeed", command)
		}
		f.Ready(leader.Start())
	}
	for version := 2; version <= versions; version++ {
		lay(version)
		underFire(uint64(version*version*2), Publishing()...)
		underFire(uint64(version%2), "dataset", "share", Owls, []string{"--public", "--private"}[version%2])
		Equal(t, "the version", f.Dataset(Owls).Version, version)
	}
	Equal(t, "the readers saw the dataset", looks.Load() > 10 && listings.Load() > 10, true)
	Equal(t, "a leader was killed during a command", killedInFlight > 0, true)
	Equal(t, "public objects", Parse[dataone.ObjectList](t, f.Ok("", f.CNs[0], "GET object")).Total, files+2)
	f.SameState()
}
