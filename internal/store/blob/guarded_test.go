package blob

import (
	"bytes"
	"errors"
	"io"
	"os"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func TestAGuardHashesWhereItKnowsNoCRCAndForgetsAWrongOne(t *testing.T) {
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	store, err := OpenDisk(t.TempDir())
	check(err)
	content := bytes.Repeat([]byte("owl"), checkedUpTo)
	sum, err := dataone.ComputeChecksum("MD5", bytes.NewReader(content))
	check(err)
	m := &dataone.SystemMetadata{Identifier: "large", Size: int64(len(content)), Checksum: sum}
	read := func(what string, want error) {
		t.Helper()
		var told error
		guarded, err := OpenChecked(t.Context(), store, m, func(err error) { told = err })
		check(err)
		got, err := io.ReadAll(guarded)
		check(guarded.Close())
		if !errors.Is(err, want) || !errors.Is(told, want) || (len(got) == len(content)) != (want == nil) {
			t.Errorf("%s: %d bytes and %v, and the node was told %v", what, len(got), err, told)
		}
	}
	path := ObjectPath(m.Identifier)
	check(store.WriteFile(t.Context(), path, append([]byte("O"), content[1:]...)))
	read("rotten, with no CRC", ErrMismatch)

	check(store.WriteFile(t.Context(), path, content))
	verified.Add(crcKey(sum), 1)
	read("good, with a wrong CRC", ErrMismatch)
	read("good, again", nil)

	verified.Purge()
	check(os.WriteFile(store.locate(path), append([]byte("O"), content[1:]...), 0o600))
	read("rotten, after a restart", ErrMismatch)
}
