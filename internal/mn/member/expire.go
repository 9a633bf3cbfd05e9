package member

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

const (
	// reserve is the room that uploads leave for the catalog and the events.
	reserve = 8 << 20
	// trashPage is how many entries are held in memory.
	trashPage = 1000
)

// keepTidy empties the trash of what has had its time, or is in the way.
func (m *Member) keepTidy(ctx context.Context) {
	var expired, tidied time.Time
	for notify.Sleep(ctx, time.Second) {
		s := m.working()
		if s == nil {
			continue
		}
		m.makeRoom(ctx, 0)
		var err error
		retention := cmp.Or(s.TrashRetention, terms.TrashRetentionHours*time.Hour)
		if time.Since(expired) > min(retention/4, time.Hour) {
			expired = time.Now()
			err = m.emptyTrash(ctx, func(e trash.Entry) bool { return time.Since(e.Removed) > retention })
		}
		if time.Since(tidied) > time.Hour {
			tidied, err = time.Now(), errors.Join(err, m.Blobs.Tidy(ctx))
		}
		if err != nil && ctx.Err() == nil {
			m.Log.Warn("cannot tidy the store yet", "error", err)
		}
	}
}

func (m *Member) keepExpiringUploads(ctx context.Context) {
	for pause := time.Duration(0); notify.Sleep(ctx, pause); {
		var err error
		if pause, err = m.Unfinished.Expire(ctx); err != nil {
			m.Log.Warn("cannot remove an unfinished upload", "error", err)
		}
	}
}

// emptyTrash destroys files, the oldest first, for as long as they are due.
func (m *Member) emptyTrash(ctx context.Context, due func(trash.Entry) bool) error {
	if _, err := m.accepted(ctx); err != nil {
		return err
	}
	var failure error // over one file, which must not hold up those behind it
	for after := (trash.Entry{}); ; {
		page, err := m.bin.First(ctx, blob.Trash, trash.ByAge, after, trashPage)
		if err != nil || len(page) == 0 {
			return cmp.Or(err, failure)
		}
		for _, after = range page {
			if !due(after) || m.working() == nil || ctx.Err() != nil {
				return failure
			}
			failure = cmp.Or(m.destroyIfNeedless(ctx, after), failure)
		}
	}
}

// destroyIfNeedless keeps a file that may be the best that is left of anything, however old it is.
func (m *Member) destroyIfNeedless(ctx context.Context, e trash.Entry) error {
	note, err := m.bin.Note(ctx, e)
	if err != nil {
		return err
	}
	if needless, err := m.isNeedless(ctx, note); err != nil || !needless {
		return err
	}
	return m.bin.Destroy(ctx, e)
}

func (m *Member) isNeedless(ctx context.Context, note mnproto.TrashEntry) (bool, error) {
	if !note.Reason.Expires() {
		return false, nil
	}
	holding := mnproto.Holding{PID: note.Identifier, Checksum: note.Checksum}
	verdict, err := m.compare(ctx, holding)
	switch {
	case err != nil:
		return false, err
	case !verdict.Known || verdict.Other:
		return note.Reason == mnproto.Abandoned, nil
	case verdict.Deleted:
		return true, nil
	case !verdict.Drop && !verdict.Counted:
		return false, nil
	}
	return m.confirm(ctx, holding, note.Size)
}

// makeRoom has the trash give way, as far as it can, to so many more bytes.
func (m *Member) makeRoom(ctx context.Context, size int64) {
	short := func() bool {
		free, err := m.Blobs.Free()
		return err == nil && free < size+2*reserve
	}
	if m.bin.Bytes() == 0 || !short() {
		return
	}
	m.roomMu.Lock()
	defer m.roomMu.Unlock()
	began := time.Now()
	if began.Before(m.noRoomUntil) {
		return
	}
	if err := m.emptyTrash(ctx, func(trash.Entry) bool { return short() }); err != nil {
		m.Log.Debug("cannot make room yet", "error", err)
	}
	if short() && ctx.Err() == nil { // what is left must stay
		m.noRoomUntil = time.Now().Add(time.Second + 10*time.Since(began))
	}
}

// CheckRoom refuses an upload that cannot fit, even if the trash gives way.
func (m *Member) CheckRoom(size int64) error {
	if size > m.Blobs.Largest() {
		return blob.ErrTooLarge
	}
	free, err := m.Blobs.Free()
	if room := free + m.bin.Bytes() - reserve; err == nil && size > room {
		return dataone.InsufficientResources.Errorf("this node's disk is full: the upload has %d bytes and %d are free; use another node, or tell its operator", size, max(room, 0))
	}
	return nil
}

// Stage starts an upload.
func (m *Member) Stage(ctx context.Context) (blob.Stage, error) {
	stage, err := m.Blobs.Stage(ctx)
	return roomy{ctx, m, stage}, err
}

// roomy is a stage to which the trash gives way: to bytes as they arrive, never to a
// size that is only stated.
type roomy struct {
	ctx context.Context
	m   *Member
	blob.Stage
}

func (r roomy) Write(p []byte) (int, error) {
	r.m.makeRoom(r.ctx, int64(len(p)))
	return r.Stage.Write(p)
}
