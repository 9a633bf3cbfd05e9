package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// deviceOf names a file's file system, if that is a local one whose sync covers all of it.
func deviceOf(f *os.File) (device unix.Fsid, known bool) {
	var fs unix.Statfs_t
	if unix.Fstatfs(int(f.Fd()), &fs) != nil || fs.Fsid == (unix.Fsid{}) {
		return device, false
	}
	return fs.Fsid, fs.Type == unix.EXT4_SUPER_MAGIC || fs.Type == unix.XFS_SUPER_MAGIC
}

// syncVolume makes all of a directory's file system durable. Without a journal, ext4 writes
// its last metadata after it has flushed the device, so an ordinary sync follows.
func syncVolume(dir *os.File) error {
	if err := unix.Syncfs(int(dir.Fd())); err != nil {
		return &os.PathError{Op: "syncfs", Path: dir.Name(), Err: err}
	}
	return dir.Sync()
}

// checkWritten reports a failure to write a file back, of which syncfs may not tell.
func checkWritten(f *os.File) error {
	if err := unix.SyncFileRange(int(f.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT); err != nil {
		return &os.PathError{Op: "sync", Path: f.Name(), Err: err}
	}
	return nil
}
