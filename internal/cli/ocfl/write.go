package ocfl

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// An object grows in the workshop, and moves into the root when it is durable. So the
// root is valid whenever a run is cut off, and the files that had arrived are still there for the next.

func (o *Object) bench() string { return filepath.Join(o.root.Dir, workshop, Digest([]byte(o.ID))) }

// Inbox returns a path in the workshop, for a file that is on its way to the object. It is the same in every run.
func (o *Object) Inbox(name string) string {
	return filepath.Join(o.bench(), "inbox", Digest([]byte(name))[:32])
}

// Take makes a file in the inbox available to new versions. It replaces stored content with that digest, which is damaged.
func (o *Object) Take(file, digest string) error {
	if !o.Has(digest) {
		o.arrived[digest] = file
		return nil
	}
	return move(file, o.Path(digest))
}

// Keep is Take for bytes. It writes nothing if they are stored already, unless that is damaged.
func (o *Object) Keep(content []byte) (digest string, err error) {
	digest = Digest(content)
	if o.Has(digest) && o.Copy(io.Discard, digest) == nil {
		return digest, nil
	}
	file := o.Inbox("document " + digest)
	if err := writeFile(file, content); err != nil {
		return "", err
	}
	return digest, o.Take(file, digest)
}

// Append adds a version, unless it has the files of the last. All its content must be stored, or have been taken.
func (o *Object) Append(v *Version) error {
	for _, names := range v.State {
		slices.Sort(names)
	}
	if head := o.Versions[o.Head]; len(v.State) == 0 || head != nil && maps.EqualFunc(head.State, v.State, slices.Equal) {
		return nil
	}
	if len(o.Versions) == o.stored { // an interrupted run may have left other versions
		if err := os.RemoveAll(filepath.Join(o.bench(), "object")); err != nil {
			return err
		}
	}
	o.Head = versionName(len(o.Versions) + 1)
	o.Versions[o.Head], v.Created = v, v.Created.UTC().Truncate(time.Second)
	for digest, names := range v.State {
		if o.Has(digest) {
			continue
		}
		stored := path.Join(o.Head, "content", names[0])
		if err := move(o.arrived[digest], filepath.Join(o.bench(), "object", stored)); err != nil {
			return err
		}
		o.Manifest[digest] = []string{stored}
	}
	return nil
}

// IsChanged reports whether the object has versions that are yet to be committed.
func (o *Object) IsChanged() bool { return len(o.Versions) > o.stored }

// Commit moves the new versions of some objects into the root. They share one sync.
func (r *Root) Commit(objects ...*Object) error {
	changed := slices.DeleteFunc(slices.Clone(objects), func(o *Object) bool { return !o.IsChanged() })
	if len(changed) == 0 {
		return nil
	}
	for _, o := range changed {
		if err := o.writeInventories(); err != nil {
			return err
		}
	}
	if err := disk.SyncAll(r.Dir); err != nil {
		return err
	}
	for _, o := range changed {
		if err := o.moveIn(); err != nil {
			return err
		}
		if err := os.RemoveAll(o.bench()); err != nil {
			return err
		}
		o.stored = len(o.Versions)
	}
	return nil
}

// writeInventories also gives one to a version that has no content of its own, since no folder may be empty.
func (o *Object) writeInventories() error {
	built := filepath.Join(o.bench(), "object")
	for number := o.stored + 1; number <= len(o.Versions); number++ {
		if _, err := os.Stat(filepath.Join(built, versionName(number))); err == nil && number < len(o.Versions) {
			continue
		}
		text, err := json.MarshalIndent(o.upTo(number), "", " ")
		if len(text) > maxInventory {
			return fmt.Errorf("the inventory in %s would outgrow 1 GiB; export to a new folder", filepath.Join(o.root.Dir, PathOf(o.ID)))
		}
		for name, content := range besideContent(versionName(number), text) {
			err = cmp.Or(err, writeFile(filepath.Join(built, name), content))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (o *Object) moveIn() error {
	built, home := filepath.Join(o.bench(), "object"), filepath.Join(o.root.Dir, PathOf(o.ID))
	if o.stored == 0 {
		return cmp.Or(os.RemoveAll(home), move(built, home))
	}
	if err := o.removeStrays(); err != nil {
		return err
	}
	for number := o.stored + 1; number <= len(o.Versions); number++ {
		if err := os.Rename(filepath.Join(built, versionName(number)), filepath.Join(home, versionName(number))); err != nil {
			return err
		}
	}
	if err := disk.Sync(home); err != nil { // before the inventory names them
		return err
	}
	if err := os.Rename(filepath.Join(built, inventoryName), filepath.Join(home, inventoryName)); err != nil {
		return err
	}
	return os.Rename(filepath.Join(built, sidecarName), filepath.Join(home, sidecarName))
}

// besideContent returns an object's files other than content, given its inventory. Only the newest
// version gets a copy of that, since one in every version would grow with the square of their number.
func besideContent(head string, inventory []byte) map[string][]byte {
	sidecar := []byte(Digest(inventory) + " " + inventoryName + "\n")
	return map[string][]byte{
		objectMark: []byte("ocfl_object_1.1\n"), inventoryName: inventory, sidecarName: sidecar,
		path.Join(head, inventoryName): inventory, path.Join(head, sidecarName): sidecar,
	}
}

// move makes the folders that it needs.
func move(from, to string) error {
	err := os.Rename(from, to)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(to), 0o700); err == nil {
			err = os.Rename(from, to)
		}
	}
	return err
}
