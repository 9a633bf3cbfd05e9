package member

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/text/bytesize"
)

// The CNs decide about quotas when an upload is registered. This file keeps a node from taking
// in, before that, many bytes that they will refuse.

func (m *Member) keepsQuotas() bool {
	s := m.working()
	return s != nil && s.Quotas
}

// arrivals counts the bytes that each subject's requests have brought, and not yet offered to the CNs.
type arrivals struct {
	mu    sync.Mutex
	bytes map[string]int64
}

func (a *arrivals) add(subject string, bytes int64) (total int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	total = a.bytes[subject] + bytes
	if a.bytes[subject] = total; total == 0 {
		delete(a.bytes, subject)
	}
	return total
}

// Allowance holds one request to what is left of its caller's quota.
type Allowance struct {
	arrivals *arrivals
	room     mnproto.Room
	taken    int64
}

// Allow asks the CNs before at least so many bytes are taken in for a PID, which may be unknown.
func (m *Member) Allow(ctx context.Context, c Caller, pid string, atLeast int64) (*Allowance, error) {
	a := &Allowance{arrivals: &m.arrivals, room: mnproto.Room{Bytes: terms.NoLimit}}
	if !m.keepsQuotas() {
		return a, nil
	}
	var err error
	request := client.Request{Method: http.MethodGet, Path: mnproto.PathRoom, Query: url.Values{"id": {pid}}}
	if a.room, err = client.JSON[mnproto.Room](ctx, m.For(c), request); err != nil {
		return nil, Unreached(err)
	}
	if atLeast > a.room.Bytes {
		return nil, a.refusal()
	}
	return a, nil
}

func (a *Allowance) refusal() error {
	return dataone.InsufficientResources.Errorf("the quota of %s has room for %s more, and its uploads need more than that; %s",
		a.room.Subject, bytesize.Text(a.room.Bytes), terms.QuotaAdvice)
}

// Meter returns a reader that fails once the subject's requests together have brought more than it has room for.
func (a *Allowance) Meter(content io.Reader) io.Reader { return meteredUpload{content, a} }

// End is called when the request's bytes have all come, or never will.
func (a *Allowance) End() { a.arrivals.add(a.room.Subject, -a.taken) }

type meteredUpload struct {
	content io.Reader
	*Allowance
}

func (u meteredUpload) Read(p []byte) (int, error) {
	n, err := u.content.Read(p)
	u.taken += int64(n)
	if u.arrivals.add(u.room.Subject, int64(n)) > u.room.Bytes && n > 0 {
		return n, u.refusal()
	}
	return n, err
}

// ChargeUpload has the CNs count a resumable upload against the caller's quota.
func (m *Member) ChargeUpload(ctx context.Context, c Caller, name string, size int64) error {
	if !m.keepsQuotas() {
		return nil
	}
	c.IdempotencyKey = "" // an upload of this name may have begun and ended under it before
	_, err := client.Post[struct{}](ctx, m.For(c), mnproto.PathBeginUpload, mnproto.Upload{Name: name, Size: size})
	return Unreached(err)
}

// ReportUploads tells the CNs which unfinished uploads the node has, and removes those that they have cleared.
func (m *Member) ReportUploads(ctx context.Context) (reported bool) {
	if !m.keepsQuotas() {
		return false
	}
	err := m.Unfinished.Report(ctx, func(names []string) ([]string, error) {
		return client.Post[[]string](ctx, m.quick, mnproto.PathUploads, names)
	})
	if err != nil {
		m.Log.Debug("cannot report the unfinished uploads yet", "error", err)
	}
	return err == nil
}

// keepReportingUploads reports often while there are uploads, and otherwise rarely.
func (m *Member) keepReportingUploads(ctx context.Context) {
	var last time.Time
	for notify.Pace(ctx, 3*time.Second) {
		if (m.Unfinished.HasNews() || time.Since(last) > 10*time.Minute) && m.ReportUploads(ctx) {
			last = time.Now()
		}
	}
}
