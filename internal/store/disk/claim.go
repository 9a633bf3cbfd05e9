package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

// format is the version of the layout of data directories.
const format = 1

const labelFile = "cairn.json"

type label struct {
	Format int    `json:"format"`
	Kind   string `json:"kind"`
	Node   string `json:"node,omitempty"`
}

// lockFile is a file that is locked with flock.
type lockFile struct{ *os.File }

// Close unlocks the file first. A child process that is just being started shares the descriptor,
// and would otherwise keep the lock for a moment longer.
func (l lockFile) Close() error {
	return errors.Join(syscall.Flock(int(l.Fd()), syscall.LOCK_UN), l.File.Close())
}

// Claim creates or opens a data directory and locks it until the result is
// closed. It refuses a directory of another node, kind or format. An empty
// node matches any, and leaves a new directory free for the first that comes.
// It removes the temporary files that a crash has left there.
func Claim(dir, kind, node string) (io.Closer, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data directory: %w", err)
	}
	file, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("lock the data directory: %w", err)
	}
	lock := lockFile{file}
	if syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		err = fmt.Errorf("%s is in use by another cairn process; stop that one or choose another directory", dir)
	} else {
		err = checkLabel(dir, kind, node)
	}
	if err != nil {
		_ = lock.Close()
		return nil, err
	}
	removeTemporaries(dir, temporaryDepth)
	return lock, nil
}

func checkLabel(dir, kind, node string) error {
	path := filepath.Join(dir, labelFile)
	have, err := ReadJSON[label](path)
	want := label{format, kind, cmp.Or(node, have.Node)}
	switch {
	case err != nil:
		return fmt.Errorf("%w; it only names the node, so make sure of --id, remove it and start again", err)
	case have == want:
		return nil
	case have.Format > format:
		return fmt.Errorf("%s has format %d and this cairn reads up to %d; run a newer release", dir, have.Format, format)
	case have.Kind != "" && have.Kind != kind:
		return fmt.Errorf("%s holds the data of `cairn %s`; give `cairn %s` a directory of its own", dir, have.Kind, kind)
	case have.Node != "" && have.Node != want.Node:
		return fmt.Errorf("%s belongs to %s, not %s; correct --id or --data", dir, have.Node, node)
	}
	return WriteJSON(path, want)
}
