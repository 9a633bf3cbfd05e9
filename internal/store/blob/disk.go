package blob

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

const (
	staleAfter = 24 * time.Hour
	small      = 1 << 20  // bytes up to which an object shares its syncs
	writeBack  = 32 << 20 // bytes between early syncs
)

// Disk keeps each object as one plain file, objects/XX/NAME, where NAME is the
// SHA-256 of its PID and XX the first two digits of that.
type Disk struct {
	dir, objects, uploads, partial string
	// shards has the directories of objects whose own names are known to be durable.
	shards sync.Map
}

// OpenDisk prepares a directory and removes uploads that a crash cut short.
func OpenDisk(dir string) (*Disk, error) {
	d := &Disk{dir: dir, objects: filepath.Join(dir, "objects"), uploads: filepath.Join(dir, "uploads"), partial: filepath.Join(dir, "partial")}
	err := os.RemoveAll(d.uploads)
	for _, path := range []string{d.objects, d.uploads, d.partial} {
		err = errors.Join(err, os.MkdirAll(path, 0o700))
	}
	if err := errors.Join(err, disk.Sync(dir)); err != nil {
		return nil, fmt.Errorf("prepare the object store: %w", err)
	}
	return d, nil
}

// Stage implements Store.
func (d *Disk) Stage(context.Context) (Stage, error) {
	f, err := disk.OpenFile(d.uploads+"/"+rand.Text(), os.O_CREATE|os.O_EXCL|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	return &diskStage{store: d, file: f}, nil
}

// Resume implements Store.
func (d *Disk) Resume(_ context.Context, pid string) (Stage, error) {
	return resume(filepath.Join(d.partial, NameOf(pid)), 0o600, &diskStage{store: d, cold: true})
}

// ResumeFile is a stage in a file outside any store. It is committed under a
// path, not a PID.
func ResumeFile(path string) (Stage, error) {
	return resume(path, 0o666, new(diskStage))
}

func resume(path string, mode os.FileMode, s *diskStage) (Stage, error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, mode)
	if err != nil {
		return nil, err
	}
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	s.file, s.size, s.keep = f, size, true
	return s, nil
}

func (d *Disk) place(pid string) (string, error) {
	path := ObjectPath(pid)
	file := d.locate(path)
	shard := filepath.Dir(file)
	if unix.Access(shard, unix.F_OK) != nil {
		d.shards.Delete(shard)
	} else if _, durable := d.shards.Load(shard); durable {
		return file, nil
	}
	if _, err := d.prepare(path); err != nil {
		return "", err
	}
	d.shards.Store(shard, true)
	return file, nil
}

// Open implements Store. The reader is an *os.File, which the kernel can send.
func (d *Disk) Open(ctx context.Context, pid string) (io.ReadSeekCloser, int64, error) {
	return d.OpenFile(ctx, ObjectPath(pid))
}

// Remove implements Store.
func (d *Disk) Remove(ctx context.Context, pid string) error {
	return errors.Join(d.DropPartial(pid), d.RemoveFile(ctx, ObjectPath(pid)))
}

// Partials implements Store.
func (d *Disk) Partials() (names []string) {
	entries, _ := os.ReadDir(d.partial) // Tidy complains of it
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// DropPartial implements Store.
func (d *Disk) DropPartial(pid string) error { return remove(filepath.Join(d.partial, NameOf(pid))) }

// Check implements Store. A missing directory is only missing files.
func (d *Disk) Check() error {
	for _, err := range readDir(d.objects) {
		return err
	}
	return nil
}

// Largest implements Store.
func (*Disk) Largest() int64 { return math.MaxInt64 }

// Free implements Store.
func (d *Disk) Free() (int64, error) { return disk.Free(d.uploads) }

// Tidy implements Store.
func (d *Disk) Tidy(context.Context) error {
	entries, err := os.ReadDir(d.partial)
	for _, entry := range entries {
		if info, gone := entry.Info(); gone == nil && time.Since(info.ModTime()) > staleAfter {
			err = errors.Join(err, os.Remove(filepath.Join(d.partial, entry.Name())))
		}
	}
	return err
}

type diskStage struct {
	store *Disk // nil for a file outside any store
	file  *os.File
	size  int64
	keep  bool
	ended bool
	// A replica is cold: nobody is about to read it, so it leaves the page
	// cache to the objects that are being served.
	cold bool
	// A sync reports a failure only once, so an early one's is kept for Commit.
	syncing sync.Mutex
	syncErr error
}

func (s *diskStage) Size() int64 { return s.size }

func (s *diskStage) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	s.size += int64(n)
	if s.size/writeBack != (s.size-int64(n))/writeBack && s.syncing.TryLock() {
		go func() { // so that the disk works while the rest arrives
			defer s.syncing.Unlock()
			s.syncErr = cmp.Or(s.syncErr, s.file.Sync())
			if s.cold {
				disk.Uncache(s.file)
			}
		}()
	}
	return n, err
}

func (s *diskStage) Reread() (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(s.file, 0, s.size)), nil
}

func (s *diskStage) Matches(sum dataone.Checksum) {
	if s.store != nil && s.size > checkedUpTo {
		storeCRC(s.file, sum)
	}
}

func (s *diskStage) Commit(pid string) error {
	if s.store == nil {
		return s.commitAt(pid, nil)
	}
	return s.commitAt(s.store.place(pid))
}

func (s *diskStage) CommitFile(path Path) error {
	if s.store == nil {
		return s.commitAt("", errors.ErrUnsupported)
	}
	return s.commitAt(s.store.prepare(path))
}

// commitAt ends the stage under a file's name, unless preparing that name failed with err.
func (s *diskStage) commitAt(path string, err error) error {
	defer s.Discard()
	s.syncing.Lock()
	defer s.syncing.Unlock()
	if err = cmp.Or(err, s.syncErr); err == nil {
		err = s.publish(path)
	}
	s.ended = err == nil
	return err
}

func (s *diskStage) publish(path string) error {
	if s.size <= small {
		return disk.PublishSmall(s.file, path)
	}
	return disk.Publish(s.file, path)
}

func (s *diskStage) Discard() {
	if !s.ended {
		s.ended = true
		disk.Discard(s.file)
	}
}

func (s *diskStage) Close() {
	if !s.keep || s.size == 0 {
		s.Discard()
	} else if !s.ended {
		s.ended = true
		_ = s.file.Close() // whatever is lost is fetched again
	}
}
