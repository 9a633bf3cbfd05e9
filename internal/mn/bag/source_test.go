package bag

import (
	"bytes"
	"context"
	"io"
	"testing"
	"testing/iotest"

	"github.com/cairn-federation/cairn/dataone"
)

// A client that then loses the connection resumes from the first copy, and would keep the damaged part.
func TestADamagedCopyTakesOverNoDownload(t *testing.T) {
	good := make([]byte, hashFirst+1)
	bad := bytes.Clone(good)
	bad[len(bad)/2] = 1
	sum, _ := dataone.ComputeChecksum("MD5", bytes.NewReader(good))
	from := func(content []byte, end io.Reader) Source {
		return Source{Open: func(_ context.Context, offset int64) (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(bytes.NewReader(content[offset:]), end)), nil
		}}
	}
	sources := []Source{from(good[:readFirst], iotest.ErrReader(io.ErrUnexpectedEOF)), from(bad, bytes.NewReader(nil)), from(good, bytes.NewReader(nil))}
	var sent bytes.Buffer
	if err := Pass(t.Context(), &dataone.SystemMetadata{Size: int64(len(good)), Checksum: sum}, sources, &sent); err != nil || !bytes.Equal(sent.Bytes(), good) {
		t.Errorf("got %d bytes, of which %d are damaged, and %v", sent.Len(), bytes.Count(sent.Bytes(), []byte{1}), err)
	}
}
