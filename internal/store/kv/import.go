package kv

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// Imported is an export that arrived whole, beside the live data.
type Imported struct {
	engine *Engine
	dir    string
}

// Import reads and checks an export. Install or discard the result.
func (e *Engine) Import(r io.Reader) (*Imported, error) {
	in := &Imported{e, e.scratchDir("import")}
	if err := e.readArchive(r, in.dir); err != nil {
		return nil, errors.Join(fmt.Errorf("the snapshot is cut short, damaged or has no room here, and was discarded: %w", err), in.Discard())
	}
	return in, nil
}

// Read looks at what arrived.
func (in *Imported) Read(look func(Reader) error) error {
	options := in.engine.options()
	options.ReadOnly = true
	db, err := pebble.Open(in.dir, options)
	if err != nil {
		return err
	}
	return errors.Join(look(reader{db}), db.Close())
}

// Install durably replaces the live data. No batch may be under way.
func (in *Imported) Install() error {
	e := in.engine
	number := e.current.number + 1
	if err := e.fs.Rename(in.dir, e.path(number)); err != nil {
		return err
	}
	if err := e.switchTo(number); err != nil {
		return errors.Join(err, e.fs.RemoveAll(e.path(number)))
	}
	return nil
}

// Discard removes what arrived.
func (in *Imported) Discard() error { return in.engine.fs.RemoveAll(in.dir) }

func (e *Engine) readArchive(r io.Reader, dir string) error {
	if err := e.fs.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	sum := crc32.New(castagnoli)
	archive := tar.NewReader(io.TeeReader(r, sum))
	for {
		file, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if strings.ContainsAny(file.Name, `/\`) {
			return fmt.Errorf("it names the file %q", file.Name)
		}
		f, err := e.fs.Create(e.fs.PathJoin(dir, file.Name), vfs.WriteCategoryUnspecified)
		if err != nil {
			return err
		}
		_, err = io.Copy(f, archive)
		if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	trailer, err := io.ReadAll(io.LimitReader(r, crc32.Size+1))
	if err == nil && !bytes.Equal(trailer, sum.Sum(nil)) {
		err = errors.New("its checksum is wrong")
	}
	if err != nil {
		return err
	}
	return syncDir(e.fs, dir)
}
