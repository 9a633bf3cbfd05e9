package disk

import (
	"cmp"
	"syscall"
)

// availableBytes counts in Frsize, which is the unit of Linux's block counts. Bsize is only the best
// size for a transfer, and on FUSE or a network file system it can be hundreds of times larger.
func availableBytes(fs *syscall.Statfs_t) int64 {
	return int64(fs.Bavail * uint64(cmp.Or(fs.Frsize, fs.Bsize)))
}
