package tests

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Long policies make a few files weigh as much as very many.
func TestAChangeTooLargeForOneEntryNeverShowsABrokenDataset(t *testing.T) {
	const files = 115
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	owner, content := f.user(f.alice), folder{}
	for i := range files {
		content[fmt.Sprint(i)] = fmt.Sprint(i)
	}
	d := owner.publish(content, "--replicas", "0")
	var crowd access.Edit
	for i := range 600 {
		crowd.Grant = append(crowd.Grant, access.Right{Subject: fmt.Sprintf("CN=%01000d", i), Permission: dataone.Read})
	}
	change := func(token string, edit access.Edit) {
		done := make(chan struct{})
		var watching sync.WaitGroup
		watching.Go(func() {
			for !isClosed(done) {
				_, err := f.Client("").SystemMetadata(ctx, owls)
				list, failure := f.Client("").ListObjects(ctx, client.Listing{Count: 1})
				_, errAfter := f.Client("").SystemMetadata(ctx, owls)
				if err == nil && failure == nil && errAfter == nil && list.Total != files+2 {
					t.Errorf("the dataset is public with %d of its objects", list.Total)
					return
				}
				time.Sleep(20 * time.Millisecond) // a step takes far longer
			}
		})
		changed, err := dataset.Post[dataset.Changed](ctx, f.Client(token), dataset.PathDataset+esc(owls), dataset.Change{Edit: edit})
		close(done)
		watching.Wait()
		must(t, err)
		equal(t, "it took steps", changed.Steps > 1, true)
		equal(t, "objects changed", changed.Objects, files+2)
	}
	crowd.Grant = append(crowd.Grant, access.Right{Subject: dataone.Public, Permission: dataone.Read})
	change(f.alice, crowd)
	equal(t, "public objects", parse[dataone.ObjectList](t, f.ok("", f.CNs[0], "GET object?count=0")).Total, files+2)
	owner.prints("dataset", "share", owls, "--manage", bob)
	change(f.bob, access.Edit{Private: true}) // whose right ends with the first step
	equal(t, "public objects", f.readable("", objectsOf(d)), 0)
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
