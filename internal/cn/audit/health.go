package audit

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Health sums up the health of the federation's copies, and remembers how it has changed.
type Health struct {
	State State

	mu      sync.Mutex
	samples []api.Sample
}

// ListOutOfReach looks at the objects that follow a PID.
func ListOutOfReach(v *fsm.View, after string) api.OutOfReach {
	page, seen := api.OutOfReach{Objects: []api.Report{}}, 0
	for o := range v.Objects(after) {
		if r := v.Report(o); r.Unreachable || r.Health == fsm.Lost.String() {
			page.Objects = append(page.Objects, r)
		}
		if seen++; seen == scanPage || len(page.Objects) == 1000 {
			page.Next = o.Meta.Identifier
			break
		}
	}
	return page
}

const (
	sampleEvery = 2 * time.Second
	samplesKept = 900
)

// KeepHistory samples the federation's health, in memory, until ctx ends.
func (h *Health) KeepHistory(ctx context.Context) {
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		began := time.Now()
		sample := api.Sample{Time: dataone.TimeOf(began)}
		h.State.ReadLocal(func(v *fsm.View) { sample.HealthCounts = v.Health() })
		pause = max(sampleEvery, 20*time.Since(began)) // during an upgrade it may have read every object
		h.mu.Lock()
		h.samples = append(h.samples[max(0, len(h.samples)-samplesKept+1):], sample)
		h.mu.Unlock()
	}
}

// History returns the last half hour of samples.
func (h *Health) History() []api.Sample {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.samples)
}

// Overview sums up for a caller, who is shown only objects that it may read.
func (h *Health) Overview(v *fsm.View, caller fsm.Caller) api.Overview {
	overview := api.Overview{HealthCounts: v.Health(), SingleCopy: v.SingleCopies(), AtRisk: v.AtRisk(caller, 50)}
	overview.Recounting = v.Replanning()
	overview.Lagging, overview.Lags = v.Lags(caller, 50)
	for _, n := range v.Nodes() {
		if n.Active() {
			overview.Overdue += v.OverdueAudits(n.Identifier(), dataone.TimeOf(h.State.Now()))
		}
	}
	return overview
}
