package metadata

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// progress is how far this CN has followed the list of science metadata.
type progress struct {
	Epoch string `json:"epoch"`
	// Newest is the last entry tried. Gap, unless zero, is the first that failed.
	Newest int64 `json:"newest"`
	Gap    int64 `json:"gap"`
	// Audited is the last entry hashed in the pass that began at AuditBegan.
	Audited    int64     `json:"audited"`
	AuditBegan time.Time `json:"auditBegan"`
}

type preserver struct {
	*Keeper
	mu sync.Mutex
	progress
	retrying int64 // the first failure since the present retry began
}

// KeepPreserving copies all science metadata to this CN, and audits it there,
// until ctx ends. New entries, retries and the audit never wait for each other.
func (k *Keeper) KeepPreserving(ctx context.Context) {
	for k.State.Ready(ctx) != nil {
		if !notify.Sleep(ctx, 200*time.Millisecond) {
			return
		}
	}
	path := filepath.Join(k.Dir, "preserved.json")
	saved, _ := disk.ReadJSON[progress](path) // starting over is only slower
	p := &preserver{Keeper: k, progress: saved}
	if epoch := k.Cluster.ClusterID(); saved.Epoch != epoch {
		p.progress = progress{Epoch: epoch, AuditBegan: time.Now()}
	}
	var loops sync.WaitGroup
	defer loops.Wait()
	for _, loop := range []func(context.Context){p.follow, p.retry, p.audit, k.keepSweepingPending} {
		loops.Go(func() { loop(ctx) })
	}
	for running := true; running; {
		running = notify.Sleep(ctx, 10*time.Second)
		if now := p.update(func() {}); now != saved && disk.WriteJSON(path, now) == nil {
			saved = now
		}
	}
}

func (p *preserver) update(change func()) progress {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	return p.progress
}

// step handles some entries that follow a number. It returns the last of them
// and their size.
func (p *preserver) step(ctx context.Context, after int64, limit int, rehash bool) (last, size int64) {
	last = after
	objects := map[int64]*fsm.Object{}
	p.State.ReadLocal(func(v *fsm.View) {
		for _, entry := range v.KeptEntries(after, limit) {
			if o := v.Object(entry.PID); o != nil {
				objects[entry.Number], last, size = o, entry.Number, size+o.Meta.Size
			}
		}
	})
	var group errgroup.Group
	group.SetLimit(8)
	for number, o := range objects {
		group.Go(func() error {
			err := p.preserve(ctx, o, rehash)
			if err != nil {
				p.update(func() { p.Gap, p.retrying = earliest(p.Gap, number), earliest(p.retrying, number) })
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		p.Log.Debug("cannot preserve an object yet", "error", err)
	}
	return last, size
}

func earliest(known, number int64) int64 {
	if known == 0 {
		return number
	}
	return min(known, number)
}

func (p *preserver) follow(ctx context.Context) {
	for ctx.Err() == nil {
		changed, from := p.State.Changed(), p.update(func() {}).Newest
		last, _ := p.step(ctx, from, 64, false)
		p.update(func() { p.Newest = last })
		if last == from && notify.Sleep(ctx, 50*time.Millisecond) {
			notify.Wait(ctx, changed, time.Minute)
		}
	}
}

func (p *preserver) retry(ctx context.Context) {
	for pause := time.Second; notify.Pace(ctx, pause); {
		began, now := time.Now(), p.update(func() { p.retrying = 0 })
		if now.Gap == 0 {
			continue
		}
		for from := now.Gap - 1; from < now.Newest && ctx.Err() == nil; {
			last, _ := p.step(ctx, from, 64, false)
			if last == from {
				break
			}
			from = last
		}
		if ctx.Err() == nil {
			p.update(func() { p.Gap = p.retrying })
		}
		pause = min(time.Second+20*time.Since(began), time.Hour) // a twentieth of the time at most
	}
}

func (p *preserver) audit(ctx context.Context) {
	for pause := time.Second; notify.Pace(ctx, pause); {
		var settings fsm.Settings
		p.State.ReadLocal(func(v *fsm.View) { settings = v.Settings() })
		now := p.update(func() {})
		pause = time.Second
		if settings.AuditRate == 0 || now.Audited == 0 && time.Since(now.AuditBegan).Abs() < settings.AuditEvery {
			continue
		}
		last, size := p.step(ctx, now.Audited, 8, true)
		p.update(func() {
			if now.Audited == 0 {
				p.AuditBegan = time.Now()
			}
			p.Audited = last
			if last == now.Audited {
				p.Audited = 0
			}
		})
		pause = 10*time.Millisecond + settings.AuditTime(size)
	}
}
