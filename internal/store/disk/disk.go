// Package disk holds the file operations that must survive a power cut, and
// the label and lock of a data directory.
package disk

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// WriteFile replaces path in one durable step. A new file is readable by its
// owner alone; an old one keeps its owner and mode, where that is permitted.
func WriteFile(path string, data []byte) error {
	f, err := CreateTemporary(filepath.Dir(path))
	if err != nil {
		return err
	}
	if old, err := os.Stat(path); err == nil {
		owner := old.Sys().(*syscall.Stat_t)
		_, _ = f.Chown(int(owner.Uid), int(owner.Gid)), f.Chmod(old.Mode().Perm())
	}
	_, err = f.Write(data)
	if err == nil {
		err = Publish(f, path)
	}
	if err != nil {
		Discard(f)
	}
	return err
}

// Publish syncs and closes f and gives it its final name.
func Publish(f *os.File, path string) error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	return Sync(filepath.Dir(path))
}

// Discard closes and removes a temporary file, if it is still there.
func Discard(f *os.File) {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// Sync makes a file, or the names in a directory, durable.
func Sync(path string) error {
	d, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// WriteJSON is WriteFile for a value.
func WriteJSON[T any](path string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return WriteFile(path, append(data, '\n'))
}

// ReadJSON reads what WriteJSON wrote. A missing file gives the zero value.
func ReadJSON[T any](path string) (value T, err error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return value, nil
	}
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(data, &value); err != nil {
		return value, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return value, nil
}

// Free returns the bytes still available on the file system that holds dir.
func Free(dir string) (int64, error) {
	var fs syscall.Statfs_t
	if err := syscall.Statfs(dir, &fs); err != nil {
		return 0, fmt.Errorf("measure free space in %s: %w", dir, err)
	}
	return availableBytes(&fs), nil
}

// IsFull reports whether err means that a disk or a quota is exhausted.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}
