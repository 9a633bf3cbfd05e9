package kv

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"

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
	err := e.unpack(r, in.dir)
	if err == nil {
		err = e.checkTables(in.dir)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the snapshot is cut short, damaged or has no room here, and was discarded: %w", err), in.Discard())
	}
	return in, nil
}

// Read looks at what arrived.
func (in *Imported) Read(look func(Reader) error) error { return in.engine.inspect(in.dir, look) }

// Install durably replaces the live data. No batch may be under way. It calls
// switched once the new data can be read, and only then ends any Damage.
func (in *Imported) Install(switched func()) error {
	e := in.engine
	number := e.current.number + 1
	if err := e.fs.Rename(in.dir, e.path(number)); err != nil {
		return err
	}
	if err := e.switchTo(number, e.fs); err != nil {
		return errors.Join(err, e.fs.RemoveAll(e.path(number)))
	}
	switched()
	e.damage.Store(nil)
	return nil
}

// Discard removes what arrived.
func (in *Imported) Discard() error { return in.engine.fs.RemoveAll(in.dir) }

func (e *Engine) unpack(r io.Reader, dir string) error {
	if err := e.fs.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	err := readArchive(r, func(file *tar.Header, content io.Reader) error {
		f, err := e.fs.Create(e.fs.PathJoin(dir, file.Name), vfs.WriteCategoryUnspecified)
		if err != nil {
			return err
		}
		_, err = io.Copy(f, content)
		return errors.Join(err, f.Sync(), f.Close())
	})
	if err != nil {
		return err
	}
	return syncDir(e.fs, dir)
}

// readArchive passes each file of an export to use, and then compares the export's checksum.
func readArchive(r io.Reader, use func(*tar.Header, io.Reader) error) error {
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
		if err := use(file, archive); err != nil {
			return err
		}
	}
	trailer, err := io.ReadAll(io.LimitReader(r, crc32.Size+1))
	if err == nil && !bytes.Equal(trailer, sum.Sum(nil)) {
		err = errors.New("its checksum is wrong")
	}
	return err
}
