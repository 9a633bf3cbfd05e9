package index

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// layout changes with the way that documents are analysed or stored.
const layout = "2"

const versionFile = "version"

var errMissing = errors.New("there is no search index")

func fullVersion(version string) string {
	return layout + " " + schema.Version() + " " + version + "\n"
}

func checkVersion(dir, version string) error {
	found, err := os.ReadFile(filepath.Join(dir, versionFile))
	if err != nil {
		return errMissing
	}
	if string(found) != fullVersion(version) {
		return fmt.Errorf("the search index was made for %q", found)
	}
	return nil
}

// removeBroken removes the segments that have rotted, or that a crash left half written.
func removeBroken(dir string) (broken []string) {
	for _, path := range filesIn(dir) {
		if filepath.Ext(path) == ".zap" && postings.Check(path) != nil {
			_ = os.Remove(path) // or reading it shows the damage
			broken = append(broken, path)
		}
	}
	return broken
}

// filesIn lists scorch's.
func filesIn(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir) // opening the index reports that
	for _, entry := range entries {
		if entry.Name() == "root.bolt" || filepath.Ext(entry.Name()) == ".zap" {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// Bytes returns the size of the index in dir.
func Bytes(dir string) (total int64) {
	for _, path := range filesIn(dir) {
		if info, err := os.Stat(path); err == nil {
			total += info.Size()
		}
	}
	return total
}

// forget makes the next Open empty the directory.
func forget(dir string) error {
	if err := os.Remove(filepath.Join(dir, versionFile)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// empty keeps the directory itself, which may be a link or a mount.
func empty(dir, version string) error {
	if err := errors.Join(os.MkdirAll(dir, 0o700), forget(dir)); err != nil {
		return err
	}
	for _, path := range filesIn(dir) {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return disk.WriteFile(filepath.Join(dir, versionFile), []byte(fullVersion(version)))
}
