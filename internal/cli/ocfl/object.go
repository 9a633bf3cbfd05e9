package ocfl

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/text/unicode/norm"
)

// Object is one object of a root, with the versions that are being added to it. Reading it is safe for concurrent use.
type Object struct {
	root *Root
	inventory
	// stored is how many of its versions are in the root.
	stored int
	// arrived has the files in the workshop, by their digests.
	arrived map[string]string
}

// New returns an object without versions. Committing it replaces any that the root has under that id.
func (r *Root) New(id string) *Object {
	empty := inventory{ID: id, Type: inventoryType, Algorithm: "sha256", Manifest: map[string][]string{}, Versions: map[string]*Version{}}
	return &Object{root: r, inventory: empty, arrived: map[string]string{}}
}

// Read returns an object. The error is fs.ErrNotExist if the root has no inventory for it.
func (r *Root) Read(id string) (*Object, error) {
	read, err := r.readInventory(PathOf(id))
	if err != nil {
		return nil, err
	}
	if read.ID != id {
		return nil, fmt.Errorf("its inventory is that of %.200q", read.ID)
	}
	return &Object{root: r, inventory: *read, stored: len(read.Versions), arrived: map[string]string{}}, nil
}

// Files returns the digest at each path of the newest version.
func (o *Object) Files() map[string]string {
	digests := map[string]string{}
	if head := o.Versions[o.Head]; head != nil {
		for digest, names := range head.State {
			for _, name := range names {
				digests[name] = digest
			}
		}
	}
	return digests
}

// Digests returns those of all the content, in order.
func (o *Object) Digests() []string { return slices.Sorted(maps.Keys(o.Manifest)) }

// Has reports whether some version has content.
func (o *Object) Has(digest string) bool { return len(o.Manifest[digest]) > 0 }

// nameOf returns where in the root the content is. A copy through macOS may have given it another Unicode form.
func (o *Object) nameOf(digest string) string {
	listed := path.Join(PathOf(o.ID), o.Manifest[digest][0])
	forms := []string{listed, norm.NFD.String(listed), norm.NFC.String(listed)}
	if forms[1] == forms[2] {
		return listed
	}
	exists := func(name string) bool {
		_, err := o.root.files.Lstat(name)
		return err == nil
	}
	return forms[max(slices.IndexFunc(forms, exists), 0)]
}

// Path returns the file that has content.
func (o *Object) Path(digest string) string { return filepath.Join(o.root.Dir, o.nameOf(digest)) }

// ErrDamaged is for content that is missing, or is not what the inventory says.
var ErrDamaged = errors.New("damaged")

var buffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// Copy writes content, and says afterwards whether it had its digest.
func (o *Object) Copy(to io.Writer, digest string) error {
	if !o.Has(digest) {
		return fmt.Errorf("the inventory is %w: it lacks %.64s", ErrDamaged, digest)
	}
	file, err := o.root.open(o.nameOf(digest))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is missing, so its object is %w", o.Path(digest), ErrDamaged)
	} else if err != nil {
		return fmt.Errorf("%s is %w: %w", o.Path(digest), ErrDamaged, err)
	}
	defer func() { _ = file.Close() }()
	buffer := buffers.Get().(*[256 << 10]byte)
	defer buffers.Put(buffer)
	sum := sha256.New()
	if _, err := io.CopyBuffer(io.MultiWriter(sum, to), struct{ io.Reader }{file}, buffer[:]); err != nil {
		return fmt.Errorf("%s is %w: %w", o.Path(digest), ErrDamaged, err)
	}
	if hex.EncodeToString(sum.Sum(nil)) != digest {
		return fmt.Errorf("%s is %w: it does not have the digest that the inventory gives", o.Path(digest), ErrDamaged)
	}
	return nil
}
