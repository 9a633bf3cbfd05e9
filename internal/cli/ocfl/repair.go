package ocfl

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
)

// removeStrays removes the versions that an interrupted commit has moved in ahead of their inventory.
func (o *Object) removeStrays() error {
	home := filepath.Join(o.root.Dir, PathOf(o.ID))
	entries, err := os.ReadDir(home)
	for _, entry := range entries {
		if numberOf(entry.Name()) > o.stored {
			err = cmp.Or(err, os.RemoveAll(filepath.Join(home, entry.Name())))
		}
	}
	return err
}

// Repair mends what an interrupted commit or damage has done to the files beside an object's content.
// The error is fs.ErrNotExist if the root has no such object.
func (r *Root) Repair(id string) (*Object, error) {
	if _, err := r.files.Lstat(PathOf(id)); err != nil {
		return nil, err
	}
	o, damage := r.Read(id)
	if damage == nil {
		return o, o.restoreInventories(PathOf(id))
	}
	copied := r.newestCopy(id)
	if copied == nil {
		return nil, fmt.Errorf("%s is %w: %s", filepath.Join(r.Dir, PathOf(id)), ErrDamaged, damage.Error())
	}
	o = &Object{root: r, inventory: *copied, stored: len(copied.Versions), arrived: map[string]string{}}
	return o, o.restoreInventories(path.Join(PathOf(id), o.Head))
}

// newestCopy returns the inventory in an object's last version, if that is sound.
func (r *Root) newestCopy(id string) *inventory {
	last := 0
	entries, _ := fs.ReadDir(r.files.FS(), PathOf(id)) // what cannot be listed has no copy
	for _, entry := range entries {
		last = max(last, numberOf(entry.Name()))
	}
	copied, err := r.readInventory(path.Join(PathOf(id), versionName(last)))
	if err != nil || copied.ID != id || len(copied.Versions) != last {
		return nil
	}
	return copied
}

// numberOf returns zero for a name that is no version's.
func numberOf(name string) int {
	digits, isVersion := strings.CutPrefix(name, "v")
	if number, err := strconv.Atoi(digits); isVersion && err == nil {
		return number
	}
	return 0
}

// restoreInventories makes the object's inventory and its newest version's the same as a sound one.
func (o *Object) restoreInventories(source string) error {
	text, err := o.root.readFile(path.Join(source, inventoryName), maxInventory)
	if err != nil {
		return err
	}
	home := PathOf(o.ID)
	for name, wanted := range besideContent(o.Head, text) {
		if found, _ := o.root.readFile(path.Join(home, name), maxInventory); !bytes.Equal(found, wanted) {
			err = cmp.Or(err, writeFile(filepath.Join(o.root.Dir, home, name), wanted))
		}
	}
	return cmp.Or(err, o.removeStrays())
}
