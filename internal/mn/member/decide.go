package member

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/mnproto"
)

type asking struct {
	question mnproto.Question
	done     chan struct{}
	decision mnproto.Decision
	err      error
}

// askQuestions sends whatever is waiting in one call. A question never joins a
// call already under way, so its answer is as fresh as the request.
func (m *Member) askQuestions(ctx context.Context) {
	for {
		var batch []*asking
		select {
		case a := <-m.questions:
			batch = append(batch, a)
		case <-ctx.Done():
			return
		}
		for more := true; more && len(batch) < mnproto.MaxQuestions; {
			select {
			case a := <-m.questions:
				batch = append(batch, a)
			default:
				more = false
			}
		}
		decisions, err := m.decideAll(ctx, batch)
		for i, a := range batch {
			a.err = err
			if err == nil {
				a.decision = decisions[i]
			}
			close(a.done)
		}
	}
}

var errOffline = dataone.Unavailable("no CN answers")

func (m *Member) decideAll(ctx context.Context, batch []*asking) ([]mnproto.Decision, error) {
	if m.offline.Load() {
		return nil, errOffline
	}
	questions := make([]mnproto.Question, len(batch))
	for i, a := range batch {
		questions[i] = a.question
	}
	decisions, err := client.Post[[]mnproto.Decision](ctx, m.quick, mnproto.PathDecide, questions)
	if err == nil && len(decisions) != len(batch) {
		err = fmt.Errorf("%d decisions came for %d questions", len(decisions), len(batch))
	}
	if client.Temporary(err) {
		m.offline.Store(true)
	} else if err != nil { // the CNs refuse this node, which is not its client's fault
		err = dataone.ServiceFailure.Errorf("the CNs do not answer for this node: %s", dataone.Describe(err))
	}
	return decisions, err
}

func (m *Member) ask(ctx context.Context, q mnproto.Question) (mnproto.Decision, error) {
	if m.offline.Load() {
		return mnproto.Decision{}, errOffline
	}
	a := &asking{question: q, done: make(chan struct{})}
	select {
	case m.questions <- a:
	default:
		return mnproto.Decision{}, errBusy
	}
	select {
	case <-a.done:
		return a.decision, a.err
	case <-ctx.Done():
		return mnproto.Decision{}, ctx.Err()
	}
}

var errBusy = dataone.Unavailable("too many requests are waiting on this node")

// Use is what a caller wants of an object.
type Use struct {
	Permission dataone.Permission
	// Event, if any, is logged, as a refusal if need be.
	Event string
	// Current asks for the CNs' own document, with its replica list.
	Current bool
}

// Authorize returns the system metadata of an object on this node, if the
// caller may use it so.
func (m *Member) Authorize(ctx context.Context, c Caller, id string, use Use) (*dataone.SystemMetadata, error) {
	record, _, err := m.catalog.get(id)
	if err != nil {
		return nil, err
	}
	if c.IsCoordinator() {
		return held(record, id)
	}
	q := mnproto.Question{ID: id, Permission: use.Permission, Token: c.Token, Certified: c.Certified}
	if record != nil && !use.Current {
		q.Have = record.SerialVersion
	}
	d, err := m.ask(ctx, q)
	if client.Temporary(err) && !errors.Is(err, errBusy) {
		if record == nil || use.Permission != dataone.Read || !access.IsPublic(record) {
			return nil, dataone.Unavailable("no CN answers, and until one does this node serves only public objects, by PID").About(id)
		}
		d, err = mnproto.Decision{PID: id}, nil
	}
	if err != nil {
		return nil, err
	}
	if d.Refusal != nil {
		err = d.Refusal
	}
	if use.Event != "" && d.PID != "" {
		m.Events.Append(c.event(use.Event, d.PID, d.Subject), err)
	}
	if err != nil && record != nil && d.Refusal.Name == dataone.NotAuthorized && access.IsPublic(record) && use.Permission == dataone.Read {
		err = errors.Join(err, m.Refresh(ctx, id)) // so that an outage cannot make it public again
	}
	if d.Meta != nil {
		record = d.Meta
	}
	return record, err
}

func held(record *dataone.SystemMetadata, pid string) (*dataone.SystemMetadata, error) {
	if record == nil {
		return nil, dataone.NotFound.Errorf("this node has no copy of the object").About(pid)
	}
	return record, nil
}

// LogRefusal records a change that was not authorized. The CNs log those that
// succeed, and are asked here only who the caller was.
func (m *Member) LogRefusal(ctx context.Context, c Caller, event, id string, outcome error) {
	if !errors.Is(outcome, dataone.NotAuthorized) || dataone.CheckIdentifier(id) != nil {
		return
	}
	d, _ := m.ask(ctx, mnproto.Question{ID: id, Permission: dataone.Read, Token: c.Token, Certified: c.Certified})
	m.Events.Append(c.event(event, cmp.Or(d.PID, id), d.Subject), outcome)
}
