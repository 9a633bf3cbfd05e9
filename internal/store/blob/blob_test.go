package blob_test

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/blob/blobtest"
)

func TestDisk(t *testing.T) {
	store, err := blob.OpenDisk(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	blobtest.Check(t, store)
}
