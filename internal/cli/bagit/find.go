package bagit

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Find returns the places of the bags at or under a path, and of the files there that are in none.
func Find(top string) (bags, others []string, err error) {
	if top, err = filepath.EvalSymlinks(top); err != nil {
		return nil, nil, err
	}
	err = filepath.WalkDir(top, func(place string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && isMeantAsBag(place):
			bags = append(bags, place)
			return fs.SkipDir
		case entry.IsDir(), strings.HasPrefix(entry.Name(), "."):
		case entry.Type().IsRegular() && IsZip(place):
			bags = append(bags, place)
		default:
			others = append(others, place)
		}
		return nil
	})
	return bags, others, err
}

// isMeantAsBag is also true of a bag that has lost its declaration, so that it is refused and not passed over.
func isMeantAsBag(dir string) bool {
	entries, _ := os.ReadDir(dir) // the walk reports a folder that cannot be read
	for _, entry := range entries {
		if name := entry.Name(); name == declarationName || name == "bag-info.txt" || manifestName.MatchString(name) {
			return true
		}
	}
	return false
}
