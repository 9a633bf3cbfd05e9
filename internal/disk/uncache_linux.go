package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// Uncache lets the kernel reuse the memory that holds a file's synced bytes. It
// is advice, and may be ignored.
func Uncache(f *os.File) {
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Fadvise(int(fd), 0, 0, unix.FADV_DONTNEED) })
	}
}
