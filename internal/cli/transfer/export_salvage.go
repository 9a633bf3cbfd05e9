package transfer

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// An object moves to another OCFL object when it joins a dataset, or when that gets another identifier.
// If no node can give its bytes then, those that it has left behind in the folder may be the last.

// storedBytes is where the folder has an object's.
type storedBytes struct {
	object *ocfl.Object
	digest string
}

// findStored reads the records of all OCFL objects, whether or not they are still part of the export.
func (e *exporter) findStored() map[string][]storedBytes {
	byPID := map[string][]storedBytes{}
	ids, _ := e.root.IDs() // what cannot be read has nothing to give
	for _, id := range ids {
		o, err := e.root.Read(id)
		if err != nil {
			continue
		}
		records, _ := readFolder[portable.Object](o, o.Files(), recordsFolder)
		for i := range records {
			if r := &records[i]; r.SHA256 != "" {
				byPID[r.ID()] = append(byPID[r.ID()], storedBytes{o, r.SHA256})
			}
		}
	}
	return byPID
}

// salvage reports whether it has found sound bytes in the folder, and has put them where a download would.
func (e *exporter) salvage(s *shortfall) bool {
	for _, record := range s.records {
		for _, stored := range e.stored()[record.ID()] {
			if copyOut(stored.object, stored.digest, s.Path) == nil && publish.Has(s.Path, s.Meta) {
				return true
			}
		}
	}
	return false
}

func copyOut(o *ocfl.Object, digest, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(o.Copy(file, digest), file.Close())
}
