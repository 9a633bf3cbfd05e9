package disk

import (
	"syscall"
	"testing"
)

// Only FUSE and network file systems give two different sizes, so this test mounts none.
func TestFreeSpaceIsCountedInFragments(t *testing.T) {
	for name, fs := range map[string]syscall.Statfs_t{
		"a large transfer size": {Bavail: 10, Frsize: 4096, Bsize: 1 << 20},
		"no fragment size":      {Bavail: 10, Bsize: 4096},
	} {
		if got := availableBytes(&fs); got != 40960 {
			t.Errorf("with %s: got %d bytes, want 40960", name, got)
		}
	}
}
