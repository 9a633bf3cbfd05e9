package ocfl

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	inventoryName = "inventory.json"
	sidecarName   = inventoryName + ".sha256"
	inventoryType = "https://ocfl.io/1.1/spec/#inventory"
	maxInventory  = 1 << 30
)

// inventory lists an object's stored files and versions.
type inventory struct {
	ID        string `json:"id"`
	Type      string `json:"type"`
	Algorithm string `json:"digestAlgorithm"`
	Head      string `json:"head"`
	// Manifest has the stored paths of each digest.
	Manifest map[string][]string `json:"manifest"`
	Versions map[string]*Version `json:"versions"`
}

// Version is one state of an object.
type Version struct {
	Created time.Time `json:"created"`
	Message string    `json:"message,omitempty"`
	User    *User     `json:"user,omitempty"`
	// State has the paths at which the version has each digest.
	State map[string][]string `json:"state"`
}

// User is who made a version.
type User struct {
	Name string `json:"name"`
}

// Add puts content at a path.
func (v *Version) Add(name, digest string) {
	if v.State == nil {
		v.State = map[string][]string{}
	}
	v.State[digest] = append(v.State[digest], name)
}

func versionName(number int) string { return "v" + strconv.Itoa(number) }

// upTo returns the inventory as it was when a version was the newest.
func (i inventory) upTo(last int) inventory {
	if last == len(i.Versions) {
		return i
	}
	i.Head, i.Manifest, i.Versions = versionName(last), maps.Clone(i.Manifest), maps.Clone(i.Versions)
	maps.DeleteFunc(i.Versions, func(name string, _ *Version) bool { return numberOf(name) > last })
	maps.DeleteFunc(i.Manifest, func(_ string, stored []string) bool {
		version, _, _ := strings.Cut(stored[0], "/")
		return numberOf(version) > last
	})
	return i
}

var storedPath = regexp.MustCompile(`^v[1-9][0-9]*/content/.`)

// readInventory returns an object's. If a run was cut off between the inventory and its sidecar, the newest version's vouches for it.
func (r *Root) readInventory(dir string) (*inventory, error) {
	text, err := r.readFile(path.Join(dir, inventoryName), maxInventory)
	if err != nil {
		return nil, err
	}
	var read inventory
	if err := json.Unmarshal(text, &read); err != nil {
		return nil, fmt.Errorf("its %s is damaged: %w", inventoryName, err)
	}
	vouches := func(dir string) bool {
		sidecar, _ := r.readFile(path.Join(dir, sidecarName), 1<<10) // one that cannot be read vouches for nothing
		return strings.HasPrefix(string(sidecar), Digest(text))
	}
	if !vouches(dir) && !vouches(path.Join(dir, versionName(len(read.Versions)))) {
		return nil, errors.New("its " + inventoryName + " does not have the digest in " + sidecarName)
	}
	return &read, read.check()
}

func (i *inventory) check() error {
	if i.Algorithm != "sha256" || i.Head != versionName(len(i.Versions)) {
		return errors.New("its inventory is not one that `cairn export` writes")
	}
	for number := 1; number <= len(i.Versions); number++ {
		if i.Versions[versionName(number)] == nil {
			return errors.New("its inventory lacks " + versionName(number))
		}
	}
	for digest, names := range i.Manifest {
		if len(names) != 1 || !fs.ValidPath(names[0]) || !storedPath.MatchString(names[0]) {
			return fmt.Errorf("its inventory has %.64s at %.200q, which is not one path within a version's content", digest, names)
		}
	}
	return nil
}

func (r *Root) readFile(name string, limit int64) ([]byte, error) {
	file, err := r.open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("%s is larger than %d bytes", name, limit)
	}
	return text, err
}
