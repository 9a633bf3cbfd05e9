package member

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const (
	reportEvery = 2 * time.Second
	retryEvery  = 200 * time.Millisecond
	checkEvery  = 3 * time.Second
	// slowestRetry is the longest that a node waits to ask again while the CNs refuse it.
	slowestRetry = 10 * time.Second
	// firstReportTime is how long a request waits for the node to be accepted.
	firstReportTime = 5 * time.Second
)

// session is the CNs' last answer to a run's report.
type session struct {
	mnproto.Enrolment
	run string
}

// accepted returns the session, if the CNs take this process on this disk for the node.
// Until they do, nothing on the disk changes and nothing is said of it.
func (m *Member) accepted(ctx context.Context) (*session, error) {
	for deadline := time.Now().Add(firstReportTime); ; {
		reported := m.reported.Next()
		if err := m.Alive(); err != nil {
			return nil, err
		}
		if s := m.session.Load(); s != nil && s.run == m.label.current.Load().id {
			return s, nil
		}
		if time.Now().After(deadline) || !notify.Wait(ctx, reported, time.Until(deadline)) {
			return nil, errUnregistered
		}
	}
}

var errUnregistered = dataone.Unavailable("this node has not reached a CN yet")

// working returns the session if work in the background can go on, and otherwise nil.
func (m *Member) working() *session {
	s := m.session.Load()
	if s == nil || s.run != m.label.current.Load().id || m.offline.Load() || m.Alive() != nil {
		return nil
	}
	return s
}

// BrowserOrigins returns those whose pages may call with credentials, as the CNs last said.
func (m *Member) BrowserOrigins() []string {
	if s := m.session.Load(); s != nil {
		return s.BrowserOrigins
	}
	return nil
}

// keepEnrolled reports to the CNs, which also shows when they are back.
func (m *Member) keepEnrolled(ctx context.Context) {
	if first, successor, _ := strings.Cut(m.catalog.fact(factToken), " "); first == m.fileToken {
		m.token.Store(&successor)
	}
	refusedPause := retryEvery
	for complaint := "not yet"; ctx.Err() == nil; {
		news := m.news.Next()
		now := m.label.current.Load()
		err := m.enrol(ctx, now)
		if m.label.current.Load().id != now.id { // the answer is about a run that has ended
			continue
		}
		m.noteEnrolment(err)
		if text := fmt.Sprint(err); text != complaint && ctx.Err() == nil {
			complaint = text
			m.logEnrolment(err)
		}
		switch {
		case err == nil:
			refusedPause = retryEvery
			notify.Wait(ctx, news, reportEvery)
		case isRefusalOfTheNode(err): // which lasts until a person acts
			notify.Sleep(ctx, refusedPause)
			refusedPause = min(2*refusedPause, slowestRetry)
		default:
			notify.Sleep(ctx, retryEvery)
		}
	}
}

func (m *Member) logEnrolment(err error) {
	switch {
	case err == nil:
		m.Log.Info("registered with the CNs")
	case errors.Is(err, dataone.InvalidToken):
		m.Log.Warn("cannot report to the CNs", "error", err, "fix", fmt.Sprintf("write the output of `cairn token --node --subject %s` to %s", m.ID, m.TokenFile))
	default:
		m.Log.Warn("cannot report to the CNs", "error", err)
	}
}

// isRefusalOfTheNode tells the CNs' refusal of a report from an outage, which registration
// outlasts, and from a lost race with another process, of which the next answer says more.
func isRefusalOfTheNode(err error) bool {
	return err != nil && !client.Temporary(err) && !errors.Is(err, dataone.VersionMismatch)
}

func (m *Member) noteEnrolment(err error) {
	defer m.reported.Broadcast()
	m.offline.Store(client.Temporary(err))
	switch {
	case err == nil && m.refusal.Load() != nil:
		m.readmissions.Add(1)
		m.refusal.Store(nil)
	case isRefusalOfTheNode(err):
		m.refusal.Store(dataone.Unavailable("the CNs refuse this node: %s", dataone.Describe(err)))
		if errors.Is(err, dataone.IdentifierNotUnique) { // were it to stay, it would take over when the other restarts
			m.Fail(errors.New(dataone.Describe(err)))
		}
	}
}

func (m *Member) report(now *run) mnproto.Report {
	report := mnproto.Report{Document: m.Document(), Store: now.Name, Run: now.id, Counter: now.Counter, SetAside: m.bin.SetAside()}
	report.KeepsNotes, report.NotesEpoch = true, m.Notes.progress().Epoch
	if free, err := m.Blobs.Free(); err == nil {
		report.Free = free + m.bin.Bytes() // which gives way
	}
	if done := m.reconciled.Load(); done != nil && done.run == now.id {
		report.Reconciled = done.session
	}
	return report
}

var errOldCoordinators = dataone.InvalidRequest.Errorf("their cluster is in format 1, " +
	"which is too old for this node's release; the federation's operator must upgrade the CNs")

func (m *Member) enrol(ctx context.Context, now *run) error {
	if err := m.loadToken(); err != nil {
		m.Log.Debug("keeping the token in use", "error", err)
	}
	answer, err := client.Post[mnproto.Enrolment](ctx, m.quick, mnproto.PathEnrol, m.report(now))
	if err != nil {
		return err
	}
	if answer.Epoch == "" {
		return fmt.Errorf("%s is not a Cairn CN; --cn takes URLs that end in /cn", strings.Join(m.CNs, ","))
	}
	if answer.Session == 0 {
		return errOldCoordinators
	}
	m.setKeys(answer.Keys)
	m.heed(ctx, now, &session{answer, now.id})
	if answer.Token != "" {
		m.token.Store(&answer.Token)
		m.Log.Info("took a new token, under the cluster's new secret")
		if err := m.catalog.setFacts(factToken, m.fileToken+" "+answer.Token); err != nil {
			m.Log.Error("cannot keep the new token for the next start", "error", err)
		}
	}
	return nil
}

// heed acts on what the CNs make of the node's disk.
func (m *Member) heed(ctx context.Context, reported *run, s *session) {
	if s.Counter > reported.Counter { // the process was put back with its disk, as a virtual machine's snapshot is
		m.label.restart()
		m.news.Broadcast()
		return
	}
	if last := m.session.Load(); s.Doubt != "" && (last == nil || last.Session != s.Session) {
		m.Log.Warn("the CNs do not rely on this node until it has accounted for its copies", "because", s.Doubt)
		if err := m.label.setStale(ctx, true); err != nil {
			m.Log.Error("cannot note that the catalog is in doubt", "error", err)
		}
	}
	m.session.Store(s)
}

// keepLabelled reads the label, to notice a store that has failed or changed, and
// raises its counter when objects have come or gone.
func (m *Member) keepLabelled(ctx context.Context) {
	counted := "" // the run whose first counter is written
	for failing := false; ; {
		reported := m.reported.Next()
		before := m.label.current.Load()
		err := m.label.check(ctx, time.Now().Add(-checkEvery))
		if s := m.session.Load(); err == nil && s != nil {
			var advanced bool
			if advanced, err = m.label.advance(ctx, s.run); advanced {
				counted = s.run
			}
		}
		if err != nil && !failing && m.label.failure() == nil && ctx.Err() == nil { // which is logged
			m.Log.Warn("cannot write the store's label", "error", err)
		}
		failing = err != nil
		if m.label.current.Load() != before {
			m.news.Broadcast()
		}
		if counted == m.label.current.Load().id || err != nil {
			reported = nil
		}
		if !notify.Wait(ctx, reported, reportEvery) {
			return
		}
	}
}
