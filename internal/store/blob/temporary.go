package blob

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// FetchTemporary is Fetch into a file in dir that has no name, and so goes when it is closed.
func FetchTemporary(ctx context.Context, dir string, m *dataone.SystemMetadata, source Source) (io.ReadSeekCloser, error) {
	file, err := disk.CreateTemporary(dir)
	if err != nil {
		return nil, err
	}
	if err = os.Remove(file.Name()); err == nil {
		err = Fetch(ctx, &temporary{file: file}, m, source)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// temporary is a stage that its maker ends.
type temporary struct {
	file *os.File
	size int64
}

func (t *temporary) Write(p []byte) (int, error) {
	n, err := t.file.Write(p)
	t.size += int64(n)
	return n, err
}

func (t *temporary) Size() int64 { return t.size }

func (t *temporary) Reread() (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(t.file, 0, t.size)), nil
}

func (*temporary) Commit(string) error      { return errors.ErrUnsupported }
func (*temporary) CommitFile(Path) error    { return errors.ErrUnsupported }
func (*temporary) Matches(dataone.Checksum) {}
func (*temporary) Discard()                 {}
func (*temporary) Close()                   {}
