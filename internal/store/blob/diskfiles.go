package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

func (d *Disk) locate(path Path) string {
	if path.Area == "" {
		return d.dir + "/" + path.Name
	}
	return d.dir + "/" + string(path.Area) + "/" + path.Name[:2] + "/" + path.Name
}

// prepare makes a file's directory. It always syncs the parent, since another
// commit may have made the directory only a moment ago.
func (d *Disk) prepare(path Path) (string, error) {
	file := d.locate(path)
	if path.Area == "" {
		return file, nil
	}
	area := filepath.Dir(filepath.Dir(file))
	for _, dir := range []string{area, filepath.Dir(file)} { // never the data directory, which may have been unmounted
		if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
			return "", err
		}
	}
	if path.Area != Objects { // which OpenDisk made
		if err := disk.Sync(d.dir); err != nil {
			return "", err
		}
	}
	return file, disk.Sync(area)
}

func missingAsNotFound(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}

// OpenFile implements Files.
func (d *Disk) OpenFile(_ context.Context, path Path) (io.ReadSeekCloser, int64, error) {
	f, err := disk.Open(d.locate(path))
	if err != nil {
		return nil, 0, missingAsNotFound(err)
	}
	info, err := f.Stat()
	if err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, info.Size(), nil
}

// Stat implements Files. No tool that copies a file can keep the time of its inode's last change.
func (d *Disk) Stat(_ context.Context, path Path) (File, error) {
	var stat unix.Stat_t
	if err := unix.Stat(d.locate(path), &stat); err != nil {
		return File{}, missingAsNotFound(&fs.PathError{Op: "stat", Path: d.locate(path), Err: err})
	}
	return File{Path: path, Size: stat.Size, Stamp: fmt.Sprint(stat.Ino, " ", stat.Ctim.Nano())}, nil
}

// WriteFile implements Files.
func (d *Disk) WriteFile(_ context.Context, path Path, data []byte) error {
	f, err := os.CreateTemp(d.uploads, "")
	if err != nil {
		return err
	}
	file, err := d.prepare(path)
	if err == nil {
		_, err = f.Write(data)
	}
	if err == nil {
		err = disk.Publish(f, file)
	}
	if err != nil {
		disk.Discard(f)
	}
	return err
}

// Move implements Files.
func (d *Disk) Move(_ context.Context, from, to Path) error {
	source := d.locate(from)
	target, err := d.prepare(to)
	if err != nil {
		return err
	}
	err = os.Rename(source, target)
	if errors.Is(err, unix.EXDEV) {
		return moveByCopying(source, target)
	}
	if err != nil {
		return missingAsNotFound(err)
	}
	return errors.Join(disk.Sync(filepath.Dir(target)), disk.Sync(filepath.Dir(source)))
}

// moveByCopying is for an area that is on a file system of its own.
func moveByCopying(source, target string) error {
	in, err := os.Open(source)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	area := filepath.Dir(filepath.Dir(target)) // A start looks for temporary files here, but not in the shards.
	out, err := disk.CreateTemporary(area)
	if err != nil {
		return err
	}
	if _, err = io.Copy(out, in); err == nil {
		err = disk.Publish(out, target)
	}
	if err != nil {
		disk.Discard(out)
		return err
	}
	return remove(source)
}

// RemoveFile implements Files.
func (d *Disk) RemoveFile(_ context.Context, path Path) error { return remove(d.locate(path)) }

func remove(file string) error {
	err := os.Remove(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return disk.Sync(filepath.Dir(file))
}

// List implements Files.
func (d *Disk) List(_ context.Context, area Area, prefix string) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		for _, shard := range Shards() {
			if prefix != "" && shard != prefix[:2] {
				continue
			}
			for entry, err := range readDir(filepath.Join(d.dir, string(area), shard)) {
				if err != nil && !yield(File{}, err) {
					return
				} else if err != nil {
					break
				}
				if name := entry.Name(); !strings.HasPrefix(name, shard) || !strings.HasPrefix(name, prefix) || entry.IsDir() {
					continue
				}
				if info, gone := entry.Info(); gone == nil && !yield(File{Path: Path{area, entry.Name()}, Size: info.Size()}, nil) {
					return
				}
			}
		}
	}
}

// Shards returns the 256 pairs of digits with which a name may begin, in order.
func Shards() []string {
	shards := make([]string, 256)
	for i := range shards {
		shards[i] = fmt.Sprintf("%02x", i)
	}
	return shards
}

// readDir yields the entries of a directory, if there is one, without holding them all.
func readDir(dir string) iter.Seq2[fs.DirEntry, error] {
	return func(yield func(fs.DirEntry, error) bool) {
		f, err := os.Open(dir)
		if err == nil {
			defer func() { _ = f.Close() }()
		}
		for err == nil {
			var entries []fs.DirEntry
			entries, err = f.ReadDir(1024)
			for _, entry := range entries {
				if !yield(entry, nil) {
					return
				}
			}
		}
		if !errors.Is(err, io.EOF) && !errors.Is(err, fs.ErrNotExist) {
			yield(nil, err)
		}
	}
}
