package transfer

import (
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/portable"
)

func TestADatasetThatNoRequestCanHoldIsAConflict(t *testing.T) {
	file := portable.File{ID: strings.Repeat("x", 1<<20)}
	for files, isTooLarge := range map[int]bool{1: false, portable.MaxShipment >> 20: true} {
		l := &load{dataset: &portable.Dataset{Files: slices.Repeat([]portable.File{file}, files)}}
		if why := l.whyNotWhole([]*item{{}}); (why != "") != isTooLarge {
			t.Errorf("with %d MiB of files: %q", files, why)
		}
	}
}
