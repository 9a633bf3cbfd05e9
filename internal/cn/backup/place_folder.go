package backup

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Folder is a Place in a file system. It is made if it is missing.
type Folder string

const (
	draftPrefix = ".cairn-unfinished-"
	// draftLife is how long another CN's unfinished file is taken to be in use.
	draftLife = 24 * time.Hour
	// roomToLeave keeps a backup from filling a disk that the CN may need itself.
	roomToLeave = 256 << 20
)

// Begin implements Place.
func (f Folder) Begin(ctx context.Context, writer string) (Draft, error) {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return nil, err
	}
	own := draftPrefix + writer + "-"
	f.removeLeftovers(ctx, own)
	file, err := os.CreateTemp(string(f), own)
	if err != nil {
		return nil, err
	}
	return folderDraft{file}, nil
}

// removeLeftovers clears what crashes left. A file that cannot be removed only takes room.
func (f Folder) removeLeftovers(ctx context.Context, ownPrefix string) {
	names, _ := f.Names(ctx, draftPrefix)
	for _, name := range names {
		info, err := os.Stat(filepath.Join(string(f), name))
		if err == nil && (strings.HasPrefix(name, ownPrefix) || time.Since(info.ModTime()) > draftLife) {
			_ = f.Remove(ctx, name)
		}
	}
}

// Names implements Place.
func (f Folder) Names(_ context.Context, prefix string) (names []string, err error) {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		if entry.Type().IsRegular() && strings.HasPrefix(entry.Name(), prefix) {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// Remove implements Place.
func (f Folder) Remove(_ context.Context, name string) error {
	return os.Remove(filepath.Join(string(f), name))
}

type folderDraft struct{ file *os.File }

func (d folderDraft) folder() string { return filepath.Dir(d.file.Name()) }

func (d folderDraft) Write(p []byte) (int, error) {
	if free, err := disk.Free(d.folder()); err == nil && free < roomToLeave {
		return 0, fmt.Errorf("the backup would leave under %d MiB free in %s; make room there", roomToLeave>>20, d.folder())
	}
	return d.file.Write(p)
}

func (d folderDraft) Reread() (io.ReadCloser, error) {
	if err := d.file.Sync(); err != nil {
		return nil, err
	}
	return os.Open(d.file.Name())
}

func (d folderDraft) Commit(name string) error {
	return disk.Publish(d.file, filepath.Join(d.folder(), name))
}

func (d folderDraft) Discard() { disk.Discard(d.file) }
