// Package spool carries a node's own events to the replicated log.
package spool

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

const (
	segmentEvents = 1000
	shipEvery     = 100 * time.Millisecond
)

// Spool is a node's own record of reads and refusals until the CNs have them.
//
// Events are JSON lines in files named RUN.FIRST: RUN tells this start of the
// node from others, and FIRST numbers the file's first event within the run.
// The log skips numbers it has seen, so a file may be shipped twice.
type Spool struct {
	dir, node, run string
	ship           func(context.Context, *mnproto.Events) error
	log            hclog.Logger
	appended       notify.Signal
	shipping       sync.Mutex
	admission      *admission

	mu          sync.Mutex
	file        *os.File // nil until the next event
	first, next int64
	failing     bool
}

// Open returns a spool in dir that ships through the given function. With anonymousPerDay
// zero, the limit is AnonymousPerDay.
func Open(dir, node string, anonymousPerDay int, ship func(context.Context, *mnproto.Events) error, log hclog.Logger) (*Spool, error) {
	run := fmt.Sprintf("%013d%s", time.Now().UnixMilli(), rand.Text()[:6])
	admission := newAdmission(cmp.Or(anonymousPerDay, AnonymousPerDay))
	return &Spool{dir: dir, node: node, run: run, ship: ship, log: log, admission: admission}, os.MkdirAll(dir, 0o700)
}

// Append records what a caller did, or with NotAuthorized as the outcome, was
// refused. Other failures are not events. The event outlives the process at
// once, and a power cut after at most a tenth of a second.
func (s *Spool) Append(e mnproto.Event, outcome error) {
	if errors.Is(outcome, dataone.NotAuthorized) {
		e.Name += terms.Refused
	} else if outcome != nil {
		return
	}
	if !s.admission.allows(e) {
		if s.Dropped() == 1 {
			s.log.Warn("the public makes more requests than --anonymous-events lets this node log; cairn_events_dropped counts the rest")
		}
		return
	}
	if terms.IsLink(e.Subject) {
		e.Address, e.UserAgent = "", ""
	}
	e.Time = dataone.TimeOf(time.Now())
	line, err := json.Marshal(e)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && s.file == nil {
		s.first = s.next
		s.file, err = os.OpenFile(filepath.Join(s.dir, fmt.Sprintf("%s.%016d", s.run, s.first)), os.O_CREATE|os.O_WRONLY|os.O_EXCL, 0o600)
		s.appended.Broadcast()
	}
	if err == nil {
		_, err = s.file.Write(append(line, '\n'))
	}
	s.next++
	if err != nil || s.next-s.first == segmentEvents {
		s.endFile()
	}
	if err != nil && !s.failing { // reads go on: a full disk must not take the data offline
		s.log.Error("cannot record events", "error", err)
	}
	s.failing = err != nil
}

func (s *Spool) endFile() {
	if s.file != nil {
		_ = s.file.Close() // each write was checked
		s.file = nil
	}
}

// Run ships events until ctx ends.
func (s *Spool) Run(ctx context.Context) {
	var syncing sync.WaitGroup
	defer syncing.Wait()
	syncing.Go(func() { s.keepSynced(ctx) })
	for {
		appended := s.appended.Next()
		if err := s.Flush(ctx); err != nil {
			s.log.Debug("cannot ship events yet", "error", err)
			if !notify.Sleep(ctx, 5*shipEvery) {
				return
			}
		} else if !notify.Wait(ctx, appended, time.Minute) || !notify.Sleep(ctx, shipEvery) {
			return
		}
	}
}

// keepSynced makes events durable while shipping is held up.
func (s *Spool) keepSynced(ctx context.Context) {
	for synced := ""; ; {
		appended := s.appended.Next()
		s.mu.Lock()
		idle := s.file == nil
		s.mu.Unlock()
		if idle && !notify.Wait(ctx, appended, time.Hour) || !notify.Sleep(ctx, shipEvery) {
			return
		}
		entries, _ := os.ReadDir(s.dir) // Flush reports a failure
		for _, entry := range entries {
			if entry.Name() >= synced && disk.Sync(filepath.Join(s.dir, entry.Name())) == nil {
				synced = entry.Name()
			}
		}
		_ = disk.Sync(s.dir)
	}
}

// Flush ships every event appended so far.
func (s *Spool) Flush(ctx context.Context) error {
	s.shipping.Lock()
	defer s.shipping.Unlock()
	// The open file is ended only once the others are away, so that an outage
	// makes full files, not many.
	for _, end := range []bool{false, true} {
		s.mu.Lock()
		if end {
			s.endFile()
		}
		entries, err := os.ReadDir(s.dir)
		open := s.file
		s.mu.Unlock()
		for _, entry := range entries {
			if path := filepath.Join(s.dir, entry.Name()); err == nil && (open == nil || open.Name() != path) {
				err = s.shipFile(ctx, path)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Spool) shipFile(ctx context.Context, path string) error {
	run, number, _ := strings.Cut(filepath.Base(path), ".")
	first, foreign := strconv.ParseInt(number, 10, 64)
	data, err := os.ReadFile(path)
	if foreign != nil || err != nil {
		return err
	}
	record := &mnproto.Events{Node: s.node, Spool: run, First: first}
	for line := range bytes.Lines(data) {
		var e mnproto.Event
		if json.Unmarshal(line, &e) != nil {
			break // cut by a crash
		}
		record.Events = append(record.Events, e)
	}
	if err := s.ship(ctx, record); err != nil {
		return err
	}
	return os.Remove(path)
}

// Close makes what was not shipped durable, for the next start.
func (s *Spool) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.endFile()
	if s.file == nil {
		return nil
	}
	return errors.Join(s.file.Sync(), disk.Sync(s.dir))
}
