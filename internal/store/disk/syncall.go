package disk

import (
	"errors"
	"os"
	"syscall"
)

// SyncAll makes everything durable that has been written to the file system that a folder is on.
func SyncAll(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err = syncVolume(folder); errors.Is(err, errors.ErrUnsupported) {
		syscall.Sync()
		err = nil
	}
	return errors.Join(err, folder.Close())
}
