package kv

import (
	"archive/tar"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strconv"
	"sync"
)

// An export is a tar archive of a Pebble checkpoint, then the archive's CRC-32C.

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Export streams the state, once it has passed the checks of Scrub. The checkpoint
// is hard links, so it takes no room and writes go on meanwhile.
func (e *Engine) Export(accept func(Reader) error) (io.ReadCloser, int64, error) {
	dir, err := e.checkedCheckpoint(accept)
	if err != nil {
		return nil, 0, err
	}
	files, size, err := e.describe(dir)
	if err != nil {
		return nil, 0, errors.Join(fmt.Errorf("checkpoint the state: %w", err), e.fs.RemoveAll(dir))
	}
	r, w := io.Pipe()
	export := &export{PipeReader: r}
	export.writer.Go(func() {
		w.CloseWithError(e.writeArchive(w, dir, files))
		if err := e.fs.RemoveAll(dir); err != nil {
			e.log.Warn("cannot remove a checkpoint", "error", err)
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

func (e *Engine) describe(dir string) (files []*tar.Header, size int64, err error) {
	const block = 512
	entries, err := e.fs.List(dir)
	if err != nil {
		return nil, 0, err
	}
	slices.Sort(entries)
	size = 2*block + crc32.Size
	for _, name := range entries {
		info, err := e.fs.Stat(e.fs.PathJoin(dir, name))
		if err != nil {
			return nil, 0, err
		}
		files = append(files, &tar.Header{Name: name, Size: info.Size(), Mode: 0o600, Format: tar.FormatGNU})
		size += block + (info.Size()+block-1)/block*block
	}
	return files, size, nil
}

func (e *Engine) writeArchive(w io.Writer, dir string, files []*tar.Header) error {
	sum := crc32.New(castagnoli)
	archive := tar.NewWriter(io.MultiWriter(w, sum))
	for _, file := range files {
		if err := archive.WriteHeader(file); err != nil {
			return err
		}
		f, err := e.fs.Open(e.fs.PathJoin(dir, file.Name))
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

func (e *Engine) scratchDir(purpose string) string {
	return e.fs.PathJoin(e.dir, purpose+"-"+strconv.FormatInt(e.scratches.Add(1), 10))
}
