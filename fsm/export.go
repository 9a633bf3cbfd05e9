package fsm

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// An export is a tar archive of a Pebble checkpoint, then the archive's CRC-32C.

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Export streams the state. The checkpoint is hard links, so it costs little
// and writes go on meanwhile.
func (s *Store) Export() (io.ReadCloser, int64, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, 0, err
	}
	defer s.release(g)
	dir := s.fs.PathJoin(s.dir, "export-"+strconv.FormatInt(s.exports.Add(1), 10))
	if err = s.flush(g.db); err == nil {
		err = g.db.Checkpoint(dir)
	}
	var files []*tar.Header
	var size int64
	if err == nil {
		files, size, err = s.describe(dir)
	}
	if err != nil {
		return nil, 0, errors.Join(fmt.Errorf("checkpoint the state: %w", err), s.fs.RemoveAll(dir))
	}
	r, w := io.Pipe()
	export := &export{PipeReader: r}
	export.writer.Go(func() {
		w.CloseWithError(s.writeArchive(w, dir, files))
		if err := s.fs.RemoveAll(dir); err != nil {
			s.log.Warn("cannot remove a checkpoint", "error", err)
		}
	})
	return export, size, nil
}

type export struct {
	*io.PipeReader
	writer sync.WaitGroup
}

func (e *export) Close() error {
	defer e.writer.Wait()
	return e.PipeReader.Close()
}

func (s *Store) describe(dir string) (files []*tar.Header, size int64, err error) {
	const block = 512
	entries, err := s.fs.List(dir)
	if err != nil {
		return nil, 0, err
	}
	slices.Sort(entries)
	size = 2*block + crc32.Size
	for _, name := range entries {
		info, err := s.fs.Stat(s.fs.PathJoin(dir, name))
		if err != nil {
			return nil, 0, err
		}
		files = append(files, &tar.Header{Name: name, Size: info.Size(), Mode: 0o600, Format: tar.FormatGNU})
		size += block + (info.Size()+block-1)/block*block
	}
	return files, size, nil
}

func (s *Store) writeArchive(w io.Writer, dir string, files []*tar.Header) error {
	sum := crc32.New(castagnoli)
	archive := tar.NewWriter(io.MultiWriter(w, sum))
	for _, file := range files {
		if err := archive.WriteHeader(file); err != nil {
			return err
		}
		f, err := s.fs.Open(s.fs.PathJoin(dir, file.Name))
		if err != nil {
			return err
		}
		_, err = io.Copy(archive, f)
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	_, err := w.Write(sum.Sum(nil))
	return err
}

// Import reads and checks an export, beside the live state. Calling install
// then switches to it, unless the live state is newer. Nothing may be staged.
func (s *Store) Import(r io.Reader) (install func() error, err error) {
	dir := s.fs.PathJoin(s.dir, "import-"+strconv.FormatInt(s.exports.Add(1), 10))
	var index uint64
	if err = s.readArchive(r, dir); err == nil {
		index, err = s.indexOf(dir)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the snapshot is cut short, damaged or has no room here, and was discarded: %w", err), s.fs.RemoveAll(dir))
	}
	return func() error {
		if index <= s.AppliedIndex() {
			return errors.Join(s.Flush(), s.fs.RemoveAll(dir))
		}
		number := s.current.db.number + 1
		if err := s.fs.Rename(dir, s.path(number)); err != nil {
			return err
		}
		if err := s.switchTo(number); err != nil {
			return errors.Join(err, s.fs.RemoveAll(s.path(number)))
		}
		return nil
	}, nil
}

func (s *Store) readArchive(r io.Reader, dir string) error {
	if err := s.fs.MkdirAll(dir, 0o700); err != nil {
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
		f, err := s.fs.Create(s.fs.PathJoin(dir, file.Name), vfs.WriteCategoryUnspecified)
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
	return syncDir(s.fs, dir)
}

func (s *Store) indexOf(dir string) (uint64, error) {
	options := s.options()
	options.ReadOnly = true
	db, err := pebble.Open(dir, options)
	if err != nil {
		return 0, err
	}
	v := &View{db: db}
	stored, _ := get[counters](v, header.key())
	return stored.Applied, errors.Join(v.err, db.Close())
}
