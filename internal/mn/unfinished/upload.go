package unfinished

import (
	"cmp"
	"crypto/sha256"
	"encoding"
	"errors"
	"hash"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// noteEvery bytes, what has arrived is made durable. A crash loses about twice that at most.
const noteEvery = 32 << 20

// reserve is the room that is left for objects and the catalog.
const reserve = 32 << 20

// note is what is durable of an upload.
type note struct {
	Size   int64 `json:"size"`
	Offset int64 `json:"offset"`
	// Hash is the state of SHA-256 at the offset.
	Hash []byte `json:"hash,omitempty"`
}

type upload struct {
	store      *Store
	name, path string
	note
}

func (n note) hash() (hash.Hash, error) {
	sum := sha256.New()
	if n.Offset > 0 && sum.(encoding.BinaryUnmarshaler).UnmarshalBinary(n.Hash) != nil {
		return nil, errUnknown
	}
	return sum, nil
}

func (u *upload) isOlderThan(age time.Duration) bool {
	info, err := os.Stat(u.path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && time.Since(info.ModTime()) > age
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
	sum, err := u.hash()
	if err != nil || u.Offset == u.Size {
		return err
	}
	file, err := os.OpenFile(u.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // after a sync
	if err := file.Truncate(u.Offset); err != nil {
		return err
	}
	u.store.unbroken.Remove(u.name)
	fromTheStart := u.Offset == 0
	w := &writer{upload: u, file: file, sum: sum, written: u.Offset}
	err = blob.Copy(w, io.LimitReader(from, u.Size-u.Offset))
	w.noting.Lock()
	defer w.noting.Unlock()
	if err = cmp.Or(err, w.failure); err == nil {
		err = w.makeDurable(w.now())
	}
	if err == nil && fromTheStart && u.Offset == u.Size {
		u.store.unbroken.Add(u.name, time.Now())
	}
	return err
}

// writer hashes on one core while it writes on another, and the disk works meanwhile.
type writer struct {
	*upload
	file    *os.File
	sum     hash.Hash
	written int64

	noting  sync.Mutex
	failure error // a sync reports one only once
}

func (w *writer) Write(p []byte) (int, error) {
	if free, err := disk.Free(w.store.dir); err == nil && free < reserve {
		return 0, syscall.ENOSPC
	}
	var hashing sync.WaitGroup
	hashing.Go(func() { _, _ = w.sum.Write(p) }) // never fails
	n, err := w.file.Write(p)
	hashing.Wait()
	w.written += int64(n)
	if err == nil && w.written/noteEvery != (w.written-int64(n))/noteEvery && w.noting.TryLock() {
		reached := w.now()
		go func() {
			defer w.noting.Unlock()
			if w.failure == nil {
				w.failure = w.makeDurable(reached)
			}
		}()
	}
	return n, err
}

func (w *writer) now() note {
	state, _ := w.sum.(encoding.BinaryMarshaler).MarshalBinary() // never fails
	return note{Size: w.Size, Offset: w.written, Hash: state}
}

func (w *writer) makeDurable(reached note) error {
	if err := w.file.Sync(); err != nil {
		return err
	}
	if err := disk.WriteJSON(w.path+noteSuffix, reached); err != nil {
		return err
	}
	w.Offset, w.Hash = reached.Offset, reached.Hash
	return nil
}
