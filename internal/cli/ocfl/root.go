// Package ocfl reads and writes a storage root of the Oxford Common File Layout 1.1, with SHA-256
// digests and the layout of extension 0004. It knows nothing of what the objects hold.
package ocfl

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"
)

const (
	// RootMark is the file that makes a folder a storage root.
	RootMark   = "0=ocfl_1.1"
	objectMark = "0=ocfl_object_1.1"
	layout     = "0004-hashed-n-tuple-storage-layout"
	// workshop holds what is not part of an object yet. It is gone after a run that has finished.
	workshop = "extensions/cairn-unfinished"
)

// rootFiles are written in this order.
var rootFiles = [][2]string{
	{RootMark, "ocfl_1.1\n"},
	{"ocfl_layout.json", `{"extension": "` + layout + `", "description": "An object lies under the SHA-256 of its id."}` + "\n"},
	{"extensions/" + layout + "/config.json", `{"extensionName": "` + layout + `", "digestAlgorithm": "sha256", ` +
		`"tupleSize": 3, "numberOfTuples": 3, "shortObjectRoot": false}` + "\n"},
}

// Root is a storage root. All reading goes through files, which follows no link out of it.
type Root struct {
	Dir   string
	files *os.Root
	lock  *os.File
}

// IsRoot reports whether a folder says that it is a storage root.
func IsRoot(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, RootMark))
	return err == nil
}

// Open opens a storage root to read.
func Open(dir string) (*Root, error) {
	files, err := os.OpenRoot(dir)
	return &Root{Dir: dir, files: files}, err
}

// ErrOccupied is for a folder that is in use for something else.
var ErrOccupied = fmt.Errorf("%w, and is neither empty nor an export; choose another folder", os.ErrExist)

// Create opens a storage root to write, and makes it if the folder is new or empty. Only its owner may enter it.
func Create(dir string) (*Root, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	isInUse := func(e fs.DirEntry) bool { return e.Name() != "lost+found" }
	if !IsRoot(dir) && slices.ContainsFunc(entries, isInUse) {
		return nil, fmt.Errorf("%s: %w", dir, ErrOccupied)
	}
	if err := os.Chmod(dir, 0o700); err != nil {
		return nil, err
	}
	for _, file := range rootFiles {
		name := filepath.Join(dir, file[0])
		if info, err := os.Lstat(name); err == nil && info.Size() > 0 {
			continue
		}
		if err := writeFile(name, []byte(file[1])); err != nil {
			return nil, err
		}
	}
	return Open(dir)
}

// Lock keeps other writers out until Close.
func (r *Root) Lock() (err error) {
	if r.lock, err = r.files.Open(RootMark); err != nil {
		return err
	}
	if errors.Is(syscall.Flock(int(r.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return fmt.Errorf("another export is writing to %s; wait for that to end", r.Dir)
	}
	return nil
}

// Close releases the folder.
func (r *Root) Close() error {
	if r.lock != nil {
		_ = r.lock.Close() // it was only read
	}
	return r.files.Close()
}

// Tidy removes what interrupted runs have left.
func (r *Root) Tidy() error { return r.files.RemoveAll(workshop) }

// Digest returns the one by which content is known.
func Digest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// PathOf returns where in a root an object lies.
func PathOf(id string) string {
	digest := Digest([]byte(id))
	return path.Join(digest[:3], digest[3:6], digest[6:9], digest)
}

// IDs returns those of all the objects whose inventories can be read.
func (r *Root) IDs() (ids []string, err error) {
	marks, err := fs.Glob(r.files.FS(), "???/???/???/*/"+objectMark)
	for _, mark := range marks {
		if inventory, err := r.readInventory(path.Dir(mark)); err == nil {
			ids = append(ids, inventory.ID)
		}
	}
	return ids, err
}

// open opens a plain file. It does not wait for a pipe or a device.
func (r *Root) open(name string) (*os.File, error) {
	info, err := r.files.Lstat(name)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New(name + " is a link or a special file")
	}
	if err != nil {
		return nil, err
	}
	return r.files.Open(name)
}

func writeFile(name string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return err
	}
	return os.WriteFile(name, content, 0o600)
}
