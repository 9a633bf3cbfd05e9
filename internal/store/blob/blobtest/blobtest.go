// Package blobtest checks what every blob.Store must do.
package blobtest

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Check stores, reads, moves and removes objects of several sizes in an empty store.
func Check(t *testing.T, store blob.Store) {
	const pid = "../an/../odd?name"
	ctx := t.Context()
	absent := func(when string) {
		t.Helper()
		if _, _, err := store.Open(ctx, pid); !errors.Is(err, blob.ErrNotFound) {
			t.Fatalf("%s: %v", when, err)
		}
	}
	for _, size := range []int{0, 1000, 8 << 20, 17 << 20} {
		content := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		sum := dataone.Checksum{Algorithm: "SHA-256", Value: fmt.Sprintf("%x", sha256.Sum256(content))}
		m := &dataone.SystemMetadata{Identifier: pid, Size: int64(size), Checksum: sum}
		// The source breaks off after each 5 MiB.
		source := func(from []byte) blob.Source {
			return func(_ context.Context, offset int64) (io.ReadCloser, error) {
				if rest := from[offset:]; len(rest) > 5<<20 {
					return io.NopCloser(io.MultiReader(bytes.NewReader(rest[:5<<20]), iotest.ErrReader(io.ErrUnexpectedEOF))), nil
				}
				return io.NopCloser(bytes.NewReader(from[offset:])), nil
			}
		}
		stage, err := store.Resume(ctx, pid)
		must(t, err)
		if size > 0 {
			if err := blob.Fetch(ctx, stage, m, source(make([]byte, size))); !errors.Is(err, blob.ErrMismatch) {
				t.Fatalf("wrong bytes: %v", err)
			}
			stage, err = store.Resume(ctx, pid)
		}
		must(t, errors.Join(err, blob.Fetch(ctx, stage, m, source(content))))
		absent("before the commit")
		must(t, stage.Commit(pid))
		stage.Discard()

		stored, length, err := store.Open(ctx, pid)
		must(t, err)
		if size > 0 {
			_, err = stored.Seek(int64(size/2), io.SeekStart)
		}
		half, unread := io.ReadAll(stored)
		if must(t, errors.Join(err, unread, stored.Close())); length != m.Size || !bytes.Equal(half, content[size/2:]) || !blob.Holds(ctx, store, m) {
			t.Errorf("%d bytes came back otherwise", size)
		}
		checkMove(t, store, m)
		must(t, errors.Join(store.Tidy(ctx), store.Remove(ctx, pid), store.Remove(ctx, pid)))
		absent("after the removal")
	}
}

// checkMove takes an object to the trash and back.
func checkMove(t *testing.T, store blob.Store, m *dataone.SystemMetadata) {
	ctx, home := t.Context(), blob.ObjectPath(m.Identifier)
	away := blob.Path{Area: blob.Trash, Name: home.Name + ".1"}
	listed := func(area blob.Area, prefix string) (files []blob.File) {
		for file, err := range store.List(ctx, area, prefix) {
			must(t, err)
			files = append(files, file)
		}
		return files
	}
	must(t, store.Move(ctx, home, away))
	if _, err := store.Stat(ctx, home); !errors.Is(err, blob.ErrNotFound) || !errors.Is(store.Move(ctx, home, away), blob.ErrNotFound) {
		t.Errorf("after a move: %v", err)
	}
	want := []blob.File{{Path: away, Size: m.Size}}
	if !slices.Equal(listed(blob.Trash, ""), want) || !slices.Equal(listed(blob.Trash, home.Name), want) || len(listed(blob.Objects, "")) > 0 {
		t.Errorf("the trash lists %v", listed(blob.Trash, ""))
	}
	must(t, store.Move(ctx, away, home))
	content, err := blob.OpenChecked(ctx, store, m, func(err error) { t.Error(err) })
	must(t, err)
	sum, err := dataone.ComputeChecksum(m.Checksum.Algorithm, content)
	if must(t, errors.Join(err, content.Close())); !sum.Equal(m.Checksum) {
		t.Errorf("%d bytes came back otherwise from the trash", m.Size)
	}
}

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}
