package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// ErrDamaged marks stored bytes that are not what was written. Its text follows
// the name of what is damaged.
var ErrDamaged = errors.New("is damaged")

// AsDamage marks an error from reading something as ErrDamaged. It leaves alone an
// error that says nothing of the bytes, such as a lack of permission, room or memory.
func AsDamage(what string, err error) error {
	errno, fromSystem := errors.AsType[syscall.Errno](err)
	ofTheBytes := !fromSystem || errno == syscall.EIO || errno == syscall.ENOENT || errno == syscall.EBADMSG
	if err == nil || errors.Is(err, ErrDamaged) || !ofTheBytes {
		return err
	}
	return fmt.Errorf("%s %w: %w", what, ErrDamaged, err)
}

// Quarantine is the directory in which a node keeps the damaged files that it has replaced.
type Quarantine string

// quarantined is how many sets of files are kept. A dying disk would otherwise fill up.
const quarantined = 3

// Keep links files, or directories of them, into a new set named by the time.
func (q Quarantine) Keep(paths ...string) error { return q.keep(os.Link, paths) }

// KeepCopy is Keep for a file that is to be mended in place.
func (q Quarantine) KeepCopy(path string) error { return q.keep(copyFile, []string{path}) }

func (q Quarantine) keep(place func(from, to string) error, paths []string) error {
	sets := q.Sets()
	for _, oldest := range sets[:max(0, len(sets)-quarantined+1)] {
		if err := os.RemoveAll(oldest); err != nil {
			return err
		}
	}
	set := filepath.Join(string(q), time.Now().UTC().Format("2006-01-02T150405.000Z"))
	if err := os.MkdirAll(set, 0o700); err != nil {
		return err
	}
	for _, path := range paths {
		if err := placeTree(place, path, filepath.Join(set, filepath.Base(path))); err != nil {
			return fmt.Errorf("keep the damaged files: %w", err)
		}
	}
	return nil
}

// Sets returns the paths of the sets that are kept, oldest first.
func (q Quarantine) Sets() (paths []string) {
	entries, _ := os.ReadDir(string(q)) // there is none until something is kept
	for _, entry := range entries {
		paths = append(paths, filepath.Join(string(q), entry.Name()))
	}
	return paths
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // it was only read
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// placeTree passes over a file that is missing, or that goes meanwhile.
func placeTree(place func(from, to string) error, from, to string) error {
	return filepath.WalkDir(from, func(path string, entry fs.DirEntry, err error) error {
		target := to + path[len(from):]
		if err == nil && !entry.IsDir() {
			err = errors.Join(os.MkdirAll(filepath.Dir(target), 0o700), place(path, target))
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}
