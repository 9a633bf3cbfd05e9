package disk

import (
	"os"
	"path/filepath"
	"regexp"
)

const temporaryPrefix = ".cairn-temporary-"

// temporaryName matches the names that CreateTemporary gives, and those that earlier releases
// gave to a JSON file while they wrote it.
var temporaryName = regexp.MustCompile(`^(` + regexp.QuoteMeta(temporaryPrefix) + `|\..+\.json\.)\d+$`)

// shardName matches the directories that hold a store's objects. They can have millions of files, and
// never a temporary one.
var shardName = regexp.MustCompile(`^[0-9a-f]{2}$`)

// temporaryDepth is how many directories below a data directory a temporary file may lie.
const temporaryDepth = 2

// CreateTemporary makes a file that its caller will rename or remove. If a crash leaves the file in
// a data directory, the next Claim of that directory removes it.
func CreateTemporary(dir string) (*os.File, error) { return os.CreateTemp(dir, temporaryPrefix) }

// removeTemporaries clears a directory that nobody is writing to, and those up to depth below it.
// It follows links, since an operator may have moved a part of the data to another disk.
// A file that cannot be removed only takes room, so failures do not keep a node from starting.
func removeTemporaries(dir string, depth int) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case entry.Type().IsRegular():
			if temporaryName.MatchString(entry.Name()) {
				_ = os.Remove(path)
			}
		case depth > 0 && !shardName.MatchString(entry.Name()) && !isDataDirectory(path):
			removeTemporaries(path, depth-1)
		}
	}
}

// isDataDirectory reports whether dir has a label, and so a lock, of its own. The directories of
// the nodes inside that of `cairn dev` do.
func isDataDirectory(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, labelFile))
	return err == nil
}
