package coordinator

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	sampleEvery = 2 * time.Second
	samplesKept = 900
)

// Sample is the federation's health at one moment.
type Sample struct {
	Time dataone.Time `json:"time"`
	fsm.HealthCounts
}

type history struct {
	mu      sync.Mutex
	samples []Sample
}

// KeepHistory samples the federation's health, in memory, until ctx ends.
func (c *Coordinator) KeepHistory(ctx context.Context) {
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		began := time.Now()
		sample := Sample{Time: dataone.TimeOf(began)}
		c.Peek(func(v *fsm.View) { sample.HealthCounts = v.Health() })
		pause = max(sampleEvery, 20*time.Since(began)) // during an upgrade it may have read every object
		c.history.mu.Lock()
		c.history.samples = append(c.history.samples[max(0, len(c.history.samples)-samplesKept+1):], sample)
		c.history.mu.Unlock()
	}
}

// History returns the last half hour of samples.
func (c *Coordinator) History() []Sample {
	c.history.mu.Lock()
	defer c.history.mu.Unlock()
	return slices.Clone(c.history.samples)
}
