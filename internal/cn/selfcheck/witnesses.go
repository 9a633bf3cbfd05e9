package selfcheck

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Federation is what Witnesses needs of a CN.
type Federation interface {
	ReadLocal(func(*fsm.View))
	Client(*fsm.Node) *client.Client
}

// Witnesses compares the cluster's time with the clocks of Cairn's own member nodes. They are
// the only evidence against a lone CN's clock. They set no time, since other institutions run them.
type Witnesses struct {
	CN  Federation
	Now func() time.Time

	aheadSeconds atomic.Int64
}

// AheadSeconds returns what Ahead last found.
func (w *Witnesses) AheadSeconds() int64 { return w.aheadSeconds.Load() }

// KeepComparing calls Ahead now and then.
func (w *Witnesses) KeepComparing(ctx context.Context) {
	for pause := time.Second; notify.Pace(ctx, pause); pause = min(2*pause, 30*time.Second) {
		w.Ahead(ctx)
	}
}

// Ahead returns how far the cluster's time is ahead of the clocks of most member nodes that answer.
// It returns 0 unless most of them are over fsm.RewindFrom to one side of it.
func (w *Witnesses) Ahead(ctx context.Context) (ahead time.Duration) {
	if leads := w.readLeads(ctx); len(leads) > 0 {
		slices.Sort(leads)
		if lower := leads[(len(leads)-1)/2]; lower > fsm.RewindFrom {
			ahead = lower
		} else if upper := leads[len(leads)/2]; upper < -fsm.RewindFrom {
			ahead = upper
		}
	}
	w.aheadSeconds.Store(int64(ahead / time.Second))
	return ahead
}

// Time returns the time by the clocks outside the CNs: whichever shows the CNs to be ahead, of an
// administrator's, which may be zero, and most member nodes'. Without any it returns the cluster's time.
func (w *Witnesses) Time(ctx context.Context, administrators dataone.Time) dataone.Time {
	now := dataone.TimeOf(w.Now())
	if administrators != 0 && administrators.Add(fsm.RewindFrom) < now {
		return administrators
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second) // a revocation waits for this
	defer cancel()
	ahead := w.Ahead(ctx)
	if ahead > 0 {
		return now.Add(fsm.RewindFrom/2 - ahead) // late rather than early, since their clocks are only roughly right
	}
	return cmp.Or(administrators, now.Add(-ahead))
}

// readLeads returns how far the cluster's time is ahead of each node that answers a ping.
func (w *Witnesses) readLeads(ctx context.Context) []time.Duration {
	var nodes []*client.Client
	w.CN.ReadLocal(func(v *fsm.View) {
		for _, n := range v.Nodes() {
			if n.Up() && n.Enrolled {
				nodes = append(nodes, w.CN.Client(n))
			}
		}
	})
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	return slices.Concat(batcher.All(len(nodes), func(i int) []time.Duration {
		response, err := nodes[i].Do(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
		if err != nil {
			return nil
		}
		_ = response.Body.Close() // only a header is wanted
		theirs, err := http.ParseTime(response.Header.Get("Date"))
		if err != nil {
			return nil
		}
		return []time.Duration{w.Now().Sub(theirs)}
	})...)
}
