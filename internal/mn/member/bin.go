package member

import (
	"context"
	"errors"
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// This is the trash as an administrator uses it.

// TrashBytes returns the size of the files that wait to expire.
func (m *Member) TrashBytes() int64 { return m.bin.Bytes() }

// ListTrash returns the entries whose names follow after: what is set aside, then the trash.
func (m *Member) ListTrash(ctx context.Context, after string) (mnproto.TrashPage, error) {
	page := mnproto.TrashPage{Entries: []mnproto.TrashEntry{}}
	from, _ := trash.Parse(after)
	for _, area := range trash.Areas {
		entries, err := m.bin.First(ctx, area, trash.ByName, from, trashPage-len(page.Entries))
		if err != nil {
			return page, m.storeFailure(err, "")
		}
		for _, e := range entries {
			note, err := m.bin.Note(ctx, e)
			if err != nil {
				return page, m.storeFailure(err, "")
			}
			page.Entries = append(page.Entries, note)
		}
		if len(page.Entries) == trashPage {
			page.Next = page.Entries[trashPage-1].Name
			break
		}
	}
	return page, nil
}

// findKept takes an entry's name, or a PID that has just one.
func (m *Member) findKept(ctx context.Context, name string) (e trash.Entry, note mnproto.TrashEntry, err error) {
	e, named := trash.Parse(name)
	if named {
		e.File, err = m.Blobs.Stat(ctx, e.Path)
	} else {
		e, err = m.onlyEntryOf(ctx, name)
	}
	if errors.Is(err, blob.ErrNotFound) {
		return e, note, dataone.NotFound.Errorf("%s keeps no file under that PID or entry; `cairn trash list` shows what it does", m.ID).About(name)
	}
	if err == nil {
		note, err = m.bin.Note(ctx, e)
	}
	return e, note, m.storeFailure(err, name)
}

func (m *Member) onlyEntryOf(ctx context.Context, pid string) (trash.Entry, error) {
	entries, err := m.bin.Of(ctx, pid)
	switch {
	case err != nil:
		return trash.Entry{}, err
	case len(entries) == 0:
		return trash.Entry{}, blob.ErrNotFound
	case len(entries) > 1:
		return trash.Entry{}, dataone.InvalidRequest.Errorf("%d files are kept under this identifier; name one by its entry, from `cairn trash list`", len(entries)).About(pid)
	}
	return entries[0], nil
}

// OpenKept returns the bytes of a file in the trash.
func (m *Member) OpenKept(ctx context.Context, name string) (io.ReadSeekCloser, error) {
	e, _, err := m.findKept(ctx, name)
	if err != nil {
		return nil, err
	}
	content, _, err := m.Blobs.OpenFile(ctx, e.Path)
	return content, m.storeFailure(err, name)
}

// RestoreKept makes a file in the trash a copy again.
func (m *Member) RestoreKept(ctx context.Context, name string) error {
	e, note, err := m.findKept(ctx, name)
	if err != nil {
		return err
	}
	pid := note.Identifier
	if pid == "" && blob.NameOf(name) == e.Object {
		pid = name
	}
	if pid == "" {
		return dataone.InvalidRequest.Errorf("nobody knows this file's identifier; name it by that if you do, or save its bytes with --output")
	}
	return Unreached(m.withSlot(ctx, pid, func(s *slot) error { return s.restore(ctx, e) }))
}

// PurgeKept destroys a file in the trash, and so ends any conflict over it.
func (m *Member) PurgeKept(ctx context.Context, name string) error {
	e, note, err := m.findKept(ctx, name)
	if err != nil {
		return err
	}
	s, err := m.accepted(ctx)
	if err == nil && note.Reason == mnproto.Conflict {
		err = m.claim(ctx, s, mnproto.Claim{Kind: mnproto.Resolved, PID: note.Identifier})
	}
	if err != nil {
		return Unreached(err)
	}
	m.Log.Warn("destroying a file for an administrator", "entry", e.String(), "identifier", note.Identifier)
	defer m.news.Broadcast()
	return m.storeFailure(m.bin.Destroy(ctx, e), name)
}
