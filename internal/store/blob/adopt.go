package blob

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"

	"github.com/cairn-federation/cairn/dataone"
)

// Adopt stages a local file which must never change again, and whose checksum may be known. A disk
// gives the file a second name if it can, and any other store copies it.
func Adopt(ctx context.Context, store Store, path string, sum dataone.Checksum, m *dataone.SystemMetadata) (*Intake, error) {
	if d, isDisk := store.(*Disk); isDisk {
		if link := filepath.Join(d.uploads, rand.Text()); os.Link(path, link) == nil {
			stage, err := resume(link, 0o600, &diskStage{store: d})
			return &Intake{Stage: stage, known: sum}, err
		}
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	stage, err := store.Stage(ctx)
	if err != nil {
		return nil, err
	}
	in := &Intake{Stage: stage}
	if err := errors.Join(in.Take(file, m)); err != nil {
		stage.Discard()
		return nil, err
	}
	return in, nil
}
