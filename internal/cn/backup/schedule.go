package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"filippo.io/age"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Plan is what the operator asked for.
type Plan struct {
	Every time.Duration
	// Keep is at least one.
	Keep       int
	Recipients []age.Recipient
}

// Scheduler writes backups while its CN leads.
type Scheduler struct {
	Plan
	Place Place
	CN    *CN
	State State
	// ID is the CN's name in the cluster.
	ID       string
	IsLeader func() bool
	Log      hclog.Logger

	// written is when this process last wrote a backup.
	written time.Time
}

const (
	lookEvery    = 250 * time.Millisecond
	longestRetry = 10 * time.Minute
)

// Run returns when ctx ends. It is not one of the leader's loops, so that a place that hangs holds none of those up.
func (s *Scheduler) Run(ctx context.Context) {
	retry := time.Second
	for notify.Sleep(ctx, lookEvery) {
		if !s.IsLeader() || !s.isDue() || s.State.Ready(ctx) != nil || !s.isDue() { // Ready may bring news.
			continue
		}
		err := s.backUp(ctx)
		if err == nil || ctx.Err() != nil {
			retry = time.Second
			continue
		}
		s.Log.Error("the scheduled backup failed", "error", err, "retry", retry)
		_ = s.note(ctx, 0) // Without a quorum the last backup's age still tells.
		notify.Sleep(ctx, retry)
		retry = min(2*retry, longestRetry, s.Every)
	}
}

// isDue holds for a process's first backup too, which shows at once whether its flags work.
// A restored state is not backed up until the member nodes have told it what it lacks.
func (s *Scheduler) isDue() (due bool) {
	s.State.ReadLocal(func(v *fsm.View) {
		status := v.BackupStatus(dataone.TimeOf(s.State.Now()))
		switch {
		case v.Gathering():
		case s.written.IsZero():
			due = true
		case v.RecordsBackups():
			due = status.IsDue(s.Every.Seconds()) || status.FailingOn != ""
		default:
			due = time.Since(s.written) >= s.Every
		}
	})
	return due
}

func (s *Scheduler) backUp(ctx context.Context) error {
	var cluster string
	s.State.ReadLocal(func(v *fsm.View) { cluster = v.Epoch() })
	taken := s.State.Now()
	name := nameOf(cluster, taken)
	if err := s.write(ctx, tagOf(cluster+s.ID), name); err != nil {
		return err
	}
	s.written = time.Now()
	s.Log.Info("wrote and checked a backup", "name", name, "encrypted", len(s.Recipients) > 0)
	if err := s.prune(ctx, cluster, taken); err != nil {
		s.Log.Warn("cannot remove old backups", "error", err)
	}
	if err := s.note(ctx, dataone.TimeOf(taken)); err != nil {
		return fmt.Errorf("%s is written, but the other CNs were not told: %w", name, err)
	}
	return nil
}

func (s *Scheduler) write(ctx context.Context, writer, name string) error {
	draft, err := s.Place.Begin(ctx, writer)
	if err != nil {
		return err
	}
	defer draft.Discard()
	buffered := bufio.NewWriterSize(interruptible{ctx, draft}, 1<<20)
	content, identities, err := encrypt(buffered, s.Recipients)
	if err != nil {
		return err
	}
	if err := Write(ctx, func() io.Writer { return content }, s.CN); err != nil {
		return err
	}
	if err := errors.Join(content.Close(), buffered.Flush()); err != nil {
		return err
	}
	if err := checkDraft(ctx, draft, identities); err != nil {
		return fmt.Errorf("read it back: %w", err)
	}
	return draft.Commit(name)
}

func checkDraft(ctx context.Context, draft Draft, identities []age.Identity) error {
	file, err := draft.Reread()
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	content, err := Decrypt(io.TeeReader(file, interruptible{ctx, io.Discard}), identities)
	if err == nil {
		_, err = Check(content)
	}
	return err
}

// interruptible fails once its context has ended, so that a long backup does not keep a CN from stopping.
type interruptible struct {
	ctx context.Context
	w   io.Writer
}

func (i interruptible) Write(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.w.Write(p)
}

func (s *Scheduler) prune(ctx context.Context, cluster string, newest time.Time) error {
	names, err := s.Place.Names(ctx, namePrefix)
	if err != nil {
		return err
	}
	for _, name := range s.surplus(names, cluster, newest) {
		err = errors.Join(err, s.Place.Remove(ctx, name))
	}
	return err
}

// note tells every CN of a backup, or with a zero time of a failure. It returns once the local state has that.
func (s *Scheduler) note(ctx context.Context, taken dataone.Time) error {
	var isNews bool
	s.State.ReadLocal(func(v *fsm.View) {
		isNews = v.RecordsBackups() && (taken != 0 || v.BackupStatus(v.Now()).FailingOn != s.ID)
	})
	if !isNews {
		return nil
	}
	if err := s.State.Do(ctx, &fsm.NoteBackup{CN: s.ID, Every: s.Every, Taken: taken}); err != nil {
		return err
	}
	return s.State.Ready(ctx)
}
