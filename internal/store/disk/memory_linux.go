package disk

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// Uncache lets the kernel reuse the memory that holds a file's synced bytes. It
// is advice, and may be ignored.
func Uncache(f *os.File) {
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.Fadvise(int(fd), 0, 0, unix.FADV_DONTNEED) })
	}
}

// Shed is Uncache for a file that this process has mapped. The advice changes no
// memory's content, so it does no harm if the mapping has moved meanwhile.
func Shed(path string) {
	path, _ = filepath.Abs(path)
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return
	}
	mappings, _ := os.ReadFile("/proc/self/maps") // without it nothing is shed
	for mapping := range strings.Lines(string(mappings)) {
		if strings.HasSuffix(mapping, " "+path+"\n") {
			var start, end uintptr
			if _, err := fmt.Sscanf(mapping, "%x-%x", &start, &end); err == nil {
				_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_PAGEOUT)
			}
		}
	}
}
