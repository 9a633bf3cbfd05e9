package datasets

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// Long policies make a few files weigh as much as very many.
func TestAChangeTooLargeForOneEntryNeverShowsABrokenDataset(t *testing.T) {
	const files = 115
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	owner, content := f.User(f.Alice), Folder{}
	for i := range files {
		content[fmt.Sprint(i)] = fmt.Sprint(i)
	}
	d := owner.Publish(content, "--replicas", "0")
	var crowd access.Edit
	for i := range 600 {
		crowd.Grant = append(crowd.Grant, access.Right{Subject: fmt.Sprintf("CN=%01000d", i), Permission: dataone.Read})
	}
	change := func(token string, edit access.Edit) {
		done := make(chan struct{})
		var watching sync.WaitGroup
		watching.Go(func() {
			for !isClosed(done) {
				_, err := f.Client("").SystemMetadata(Ctx, Owls)
				list, failure := f.Client("").ListObjects(Ctx, client.Listing{Count: 1})
				_, errAfter := f.Client("").SystemMetadata(Ctx, Owls)
				if err == nil && failure == nil && errAfter == nil && list.Total != files+2 {
					t.Errorf("the dataset is public with %d of its objects", list.Total)
					return
				}
				time.Sleep(20 * time.Millisecond) // a step takes far longer
			}
		})
		changed, err := dataset.Post[dataset.Changed](Ctx, f.Client(token), dataset.PathDataset+Esc(Owls), dataset.Change{Edit: edit})
		close(done)
		watching.Wait()
		Must(t, err)
		Equal(t, "it took steps", changed.Steps > 1, true)
		Equal(t, "objects changed", changed.Objects, files+2)
	}
	crowd.Grant = append(crowd.Grant, access.Right{Subject: dataone.Public, Permission: dataone.Read})
	change(f.Alice, crowd)
	Equal(t, "public objects", Parse[dataone.ObjectList](t, f.Ok("", f.CNs[0], "GET object?count=0")).Total, files+2)
	owner.Prints("dataset", "share", Owls, "--manage", Bob)
	change(f.Bob, access.Edit{Private: true}) // whose right ends with the first step
	Equal(t, "public objects", f.Readable("", ObjectsOf(d)), 0)
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
