package kv

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// ErrDamaged marks every error that shows damage.
var ErrDamaged = disk.ErrDamaged

// Damage returns the first fault that was found in the live data, or nil. Installing an import ends it.
func (e *Engine) Damage() error {
	if found := e.damage.Load(); found != nil {
		return *found
	}
	return nil
}

// noteFailure condemns the live data if an error from reading it shows damage. It returns the error.
func (db *database) noteFailure(err error) error {
	err = disk.AsDamage("the state", err)
	if errors.Is(err, disk.ErrDamaged) && !db.retired.Load() {
		db.engine.damage.CompareAndSwap(nil, &err)
	}
	return err
}

// Scrub reads every block of the live data from the disk, past any cache. Accept must
// return an error if the data that the files hold is older than the engine's.
func (e *Engine) Scrub(accept func(Reader) error) error {
	dir, err := e.checkedCheckpoint(accept)
	if err != nil {
		return err
	}
	return e.fs.RemoveAll(dir)
}

// checkedCheckpoint links the live files into a new directory, and checks every block of them.
func (e *Engine) checkedCheckpoint(accept func(Reader) error) (dir string, err error) {
	db, err := e.acquire()
	if err != nil {
		return "", err
	}
	defer db.release()
	if err := errors.Join(e.Damage(), e.flush(db)); err != nil {
		return "", err
	}
	dir = e.scratchDir("export")
	if err = db.Checkpoint(dir); err == nil {
		err = e.checkTables(dir)
	}
	if err == nil {
		err = e.inspect(dir, accept)
	}
	if err != nil {
		return "", errors.Join(db.noteFailure(err), e.fs.RemoveAll(dir))
	}
	return dir, nil
}

// inspect opens data that is not live, without changing it.
func (e *Engine) inspect(dir string, look func(Reader) error) (err error) {
	defer recoverDamage(&err)
	options := e.options()
	options.ReadOnly, options.DisableTableStats = true, true
	db, err := pebble.Open(dir, options)
	if err != nil {
		return disk.AsDamage("the state", err)
	}
	failed := func(err error) error { return disk.AsDamage("the state", err) }
	return errors.Join(look(reader{db, failed}), db.Close())
}

func isTable(name string) bool { return strings.HasSuffix(name, ".sst") }

func (e *Engine) checkTables(dir string) error {
	names, err := e.fs.List(dir)
	if err != nil {
		return err
	}
	for _, name := range names {
		if !isTable(name) {
			continue
		}
		file, err := e.fs.Open(e.fs.PathJoin(dir, name))
		if err != nil {
			return err
		}
		table, err := sstable.NewSimpleReadable(file)
		if err != nil {
			return errors.Join(err, file.Close())
		}
		if err := checkTable(name, table); err != nil {
			return err
		}
	}
	return nil
}

// checkTable compares every block of a table with its checksum, and closes the table.
func checkTable(name string, table objstorage.Readable) (err error) {
	defer func() { err = disk.AsDamage("the state's table "+name, err) }()
	defer recoverDamage(&err)
	options := levelOptions()
	options.EnsureDefaults()
	blocks, err := sstable.NewReader(context.Background(), table, options.MakeReaderOptions())
	if err != nil {
		return errors.Join(err, table.Close())
	}
	return errors.Join(blocks.ValidateBlockChecksums(), blocks.Close())
}

// recoverDamage is for reading what has no checksum, such as a table's footer, over which Pebble may panic.
func recoverDamage(err *error) {
	if panicked := recover(); panicked != nil {
		*err = fmt.Errorf("the state %w: %v", disk.ErrDamaged, panicked)
	}
}

// CheckExport reads an export through, and checks every block of its tables.
func CheckExport(r io.Reader) error {
	return readArchive(r, func(file *tar.Header, content io.Reader) error {
		if !isTable(file.Name) {
			return nil
		}
		data, err := io.ReadAll(content)
		if err != nil {
			return err
		}
		table := new(objstorage.MemObj)
		return errors.Join(table.Write(data), checkTable(file.Name, table))
	})
}
