package publish

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

var errChanged = errors.New("it has changed since this command began, and is not published; " +
	"run this again once nothing writes to it, or leave it out with --exclude")

// checkUnchanged compares a file on the disk with what it was when it was first seen.
func (file *File) checkUnchanged() error {
	if file.seen == nil {
		return nil
	}
	now, err := os.Stat(file.Path)
	if err != nil {
		return err
	}
	if now.Size() != file.seen.Size() || !now.ModTime().Equal(file.seen.ModTime()) {
		return errChanged
	}
	return nil
}

func scanned(path, relative string, info fs.FileInfo) *File {
	return &File{Path: path, Relative: relative, Size: info.Size(), seen: info}
}

// unchangedContent withholds the last bytes of a file that has changed, so that no node stores it.
type unchangedContent struct {
	io.ReaderAt
	file *File
}

func (u unchangedContent) ReadAt(p []byte, offset int64) (int, error) {
	n, err := u.ReaderAt.ReadAt(p, offset)
	if offset+int64(len(p)) >= u.file.Size {
		if err := u.file.checkUnchanged(); err != nil {
			return 0, err
		}
	}
	return n, err
}
