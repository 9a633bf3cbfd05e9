//go:build !linux

package disk

import "syscall"

// availableBytes counts in Bsize, which is the unit of the block counts on macOS.
func availableBytes(fs *syscall.Statfs_t) int64 { return int64(fs.Bavail * uint64(fs.Bsize)) }
