// Package unfinished keeps uploads that can go on after an interruption, by the tus protocol.
//
// Each is two files on the node's own disk: its bytes, and a note of how many of them are
// durable. After a crash the bytes are cut back to the note.
package unfinished

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/tus/tusd/v2/pkg/memorylocker"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

const (
	// Life is how long an upload is kept after its last byte, unless the operator says otherwise.
	Life = 48 * time.Hour
	// perSubject uploads may be unfinished, and together take half of the room that is free.
	perSubject = 16
	// perNode uploads may be, and take three quarters.
	perNode    = 1024
	noteSuffix = ".json"
)

// Store is a directory of unfinished uploads.
type Store struct {
	dir   string
	life  time.Duration
	locks *memorylocker.MemoryLocker
	// beginning makes the check of a subject's bounds and the new upload one step.
	beginning sync.Mutex
	// charged is set while the CNs may be counting some upload of this node.
	charged  atomic.Bool
	arrivals *lru.Cache[string, arrival]
}

// arrival is the end of an upload. It has a checksum if that came in one request.
type arrival struct {
	checksum dataone.Checksum
	at       time.Time
}

// New returns a store that makes its directory when it needs it. It removes the bytes or the note
// of any upload that a crash left with only one of them.
func New(dir string, life time.Duration) *Store {
	arrivals, _ := lru.New[string, arrival](1024) // fails only for a size below one
	s := &Store{dir: dir, life: cmp.Or(life, Life), locks: memorylocker.New(), arrivals: arrivals}
	for _, name := range s.names() {
		if u := s.named(name); u.lacksAFile() {
			_ = u.remove() // or it expires
		}
	}
	return s
}

// An upload's name is a hash of its owner's subject, a dash, and a hash of its key.
var wellFormed = regexp.MustCompile(`^[0-9a-f]{32}-[0-9a-f]{32}$`)

func shortHash(text string) string { return fmt.Sprintf("%.16x", sha256.Sum256([]byte(text))) }

func prefixOf(subject string) string { return shortHash(dataone.NormalSubject(subject)) + "-" }

// CheckOwner takes another's upload for none.
func CheckOwner(subject, name string) error {
	if !wellFormed.MatchString(name) || !strings.HasPrefix(name, prefixOf(subject)) {
		return errUnknown
	}
	return nil
}

var errUnknown = dataone.NotFound.Errorf("you have no upload of this name on this node; the name is the last segment of its address, and ends when it is used or expires")

// begin returns the subject's upload of this key and size, which is new unless there is one. Without a key it is always new.
func (s *Store) begin(subject, key string, wanted note, charge func(name string, size int64) error) (*upload, error) {
	size := wanted.Size
	s.beginning.Lock()
	defer s.beginning.Unlock()
	name := prefixOf(subject) + shortHash(fmt.Sprint(size, " ", cmp.Or(key, rand.Text())))
	if u, err := s.find(name); !errors.Is(err, errUnknown) {
		return u, err
	}
	if err := os.Mkdir(s.dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	if err := s.checkBounds(subject, size); err != nil {
		return nil, err
	}
	s.charged.Store(true)
	if err := charge(name, size); err != nil {
		return nil, err
	}
	u := s.named(name)
	u.note = wanted
	if err := errors.Join(u.remove(), os.WriteFile(u.path, nil, 0o600)); err != nil { // what was there may be an object's bytes too
		return nil, err
	}
	if err := errors.Join(disk.WriteJSON(u.path+noteSuffix, u.note), disk.Sync(filepath.Dir(s.dir))); err != nil {
		return nil, errors.Join(err, u.remove())
	}
	return u, nil
}

func (s *Store) named(name string) *upload {
	return &upload{store: s, name: name, path: filepath.Join(s.dir, name)}
}

// find takes an upload that is damaged for none.
func (s *Store) find(name string) (*upload, error) {
	u := s.named(name)
	var damaged error
	u.note, damaged = disk.ReadJSON[note](u.path + noteSuffix)
	info, err := os.Stat(u.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err != nil || damaged != nil || u.Size == 0 || info.Size() < u.Offset {
		return nil, errUnknown
	}
	return u, nil
}

// names lists the uploads, whole or damaged.
func (s *Store) names() (names []string) {
	entries, _ := os.ReadDir(s.dir) // there may be none yet
	for _, entry := range entries {
		if name := strings.TrimSuffix(entry.Name(), noteSuffix); wellFormed.MatchString(name) {
			names = append(names, name)
		}
	}
	return slices.Compact(names)
}

func (s *Store) checkBounds(subject string, size int64) error {
	room, err := disk.Free(s.dir)
	if err != nil {
		return err
	}
	count, claimed, claimedByAll := 0, int64(0), int64(0)
	names := s.names()
	for _, name := range names {
		u, err := s.find(name)
		if err != nil {
			continue
		}
		room, claimedByAll = room+u.Offset, claimedByAll+u.Size
		if CheckOwner(subject, name) == nil {
			count, claimed = count+1, claimed+u.Size
		}
	}
	switch {
	case count >= perSubject:
		return dataone.InsufficientResources.Errorf("you have %d unfinished uploads here, which is the most; finish or delete one, or send this object in one request", count)
	case size > room/2-claimed:
		return dataone.InsufficientResources.Errorf("your unfinished uploads may take half of this node's free room, which leaves %d bytes; send this object in one request", max(room/2-claimed, 0))
	case len(names) >= perNode || size > room/4*3-claimedByAll:
		return dataone.InsufficientResources.Errorf("this node has as many unfinished uploads as it keeps; send this object in one request")
	}
	return nil
}

// lock has whoever is writing stop, since that may be a connection that its client has given up.
func (s *Store) lock(ctx context.Context, name string) (unlock func(), err error) {
	lock, _ := s.locks.NewLock(name) // never fails
	if err := lock.Lock(ctx, func() {}); err != nil {
		return nil, dataone.Unavailable("the upload is in use")
	}
	return func() { _ = lock.Unlock() }, nil
}

// Expire removes the uploads that have had no byte for their time, and says when to call it again.
func (s *Store) Expire(ctx context.Context) (again time.Duration, err error) {
	for _, name := range s.names() {
		u := s.named(name)
		if !u.isOlderThan(s.life) {
			continue
		}
		unlock, busy := s.lock(ctx, name)
		if busy != nil {
			break
		}
		s.beginning.Lock()
		if u.isOlderThan(s.life) {
			err = errors.Join(err, u.remove())
		}
		s.beginning.Unlock()
		unlock()
	}
	return min(s.life/4, time.Hour), err
}

// Whole is an upload that has all its bytes. It is the caller's alone until it is released.
type Whole struct {
	Path string
	Size int64
	// Checksum is set if the bytes were hashed a moment ago, as they came. Any others may have been damaged while they lay.
	Checksum dataone.Checksum
	upload   *upload
	unlock   func()
}

// Take returns a subject's upload, if it is whole.
func (s *Store) Take(ctx context.Context, subject, name string) (*Whole, error) {
	if err := CheckOwner(subject, name); err != nil {
		return nil, err
	}
	unlock, err := s.lock(ctx, name)
	if err != nil {
		return nil, err
	}
	u, err := s.find(name)
	if err == nil && u.Offset < u.Size {
		err = dataone.InvalidRequest.Errorf("the upload has %d of its %d bytes; send the rest first", u.Offset, u.Size)
	}
	if err != nil {
		unlock()
		return nil, err
	}
	whole := &Whole{Path: u.path, Size: u.Size, upload: u, unlock: unlock}
	if end, _ := s.arrivals.Get(name); s.arrivals.Remove(name) && time.Since(end.at) < time.Minute {
		whole.Checksum = end.checksum
	}
	return whole, nil
}

// Release keeps the upload for another try, unless it is spent.
func (w *Whole) Release(spent bool) {
	if spent {
		_ = w.upload.remove() // or it expires
	}
	w.unlock()
}
