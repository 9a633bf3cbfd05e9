package unfinished

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// noteEvery bytes, what has arrived is made durable. A crash loses about twice that at most.
const noteEvery = 32 << 20

// leftFree is the room that unfinished uploads leave for whole ones.
const leftFree = 32 << 20

// note is what is durable of an upload.
type note struct {
	Size   int64 `json:"size"`
	Offset int64 `json:"offset"`
	// Metadata is the header Upload-Metadata that began the upload.
	Metadata string `json:"metadata,omitempty"`
}

type upload struct {
	store      *Store
	name, path string
	note
}

func (u *upload) isOlderThan(age time.Duration) bool {
	info, err := os.Stat(u.path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && time.Since(info.ModTime()) > age
}

func (u *upload) lacksAFile() bool {
	_, bytesErr := os.Stat(u.path)
	_, noteErr := os.Stat(u.path + noteSuffix)
	return errors.Is(bytesErr, fs.ErrNotExist) || errors.Is(noteErr, fs.ErrNotExist)
}

func (u *upload) remove() (failure error) {
	for _, path := range []string{u.path + noteSuffix, u.path} {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			failure = errors.Join(failure, err)
		}
	}
	return failure
}

// append takes bytes until they end, and makes them durable. A whole upload is never written to, since an object may share its file.
func (u *upload) append(from io.Reader) error {
	if u.Offset == u.Size {
		return nil
	}
	file, err := os.OpenFile(u.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // after a sync
	if err := file.Truncate(u.Offset); err != nil {
		return err
	}
	u.store.arrivals.Remove(u.name)
	w := &writer{upload: u, file: file, written: u.Offset}
	sum, err := w.take(io.LimitReader(from, u.Size-u.Offset))
	w.noting.Lock()
	defer w.noting.Unlock()
	if err = cmp.Or(err, w.failure); err == nil {
		err = w.makeDurable(w.written)
	}
	if err == nil && u.Offset == u.Size {
		u.store.arrivals.Add(u.name, arrival{sum, time.Now()})
	}
	return err
}

// writer notes its progress as it goes, so that the disk works while the rest arrives.
type writer struct {
	*upload
	file    *os.File
	written int64

	noting  sync.Mutex
	failure error // a sync reports one only once
}

// take returns a checksum only if the bytes begin the upload. One that came in parts is read back.
func (w *writer) take(from io.Reader) (dataone.Checksum, error) {
	if w.written > 0 {
		return dataone.Checksum{}, blob.Copy(w, from)
	}
	hasher, _ := blob.NewDigest("SHA-256") // which is known
	err := errors.Join(blob.CopyHashed(w, hasher, from))
	return hasher.Checksum(), err
}

func (w *writer) Write(p []byte) (int, error) {
	if free, err := disk.Free(w.store.dir); err == nil && free < leftFree {
		return 0, syscall.ENOSPC
	}
	n, err := w.file.Write(p)
	w.written += int64(n)
	if err == nil && w.written/noteEvery != (w.written-int64(n))/noteEvery && w.noting.TryLock() {
		reached := w.written
		go func() {
			defer w.noting.Unlock()
			if w.failure == nil {
				w.failure = w.makeDurable(reached)
			}
		}()
	}
	return n, err
}

func (w *writer) makeDurable(offset int64) error {
	if err := w.file.Sync(); err != nil {
		return err
	}
	if err := disk.WriteJSON(w.path+noteSuffix, note{Size: w.Size, Offset: offset, Metadata: w.Metadata}); err != nil {
		return err
	}
	w.Offset = offset
	return nil
}
