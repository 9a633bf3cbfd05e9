package replication

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/mnproto"
)

// Transfers at once. The narrower limits keep one slow source, or a run of
// large objects, from taking all of a target's turns.
const (
	perTarget      = 16
	perPair        = 8
	largePerTarget = 4
	perSource      = 32
	largeObject    = 64 << 20

	// remindEvery is how often a Cairn node is asked again, in case it restarted.
	remindEvery = 3 * time.Second
)

// load counts the transfers that each source is serving.
type load struct {
	mu     sync.Mutex
	active map[string]int
}

func (l *load) take(source string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active[source] == perSource {
		return false
	}
	l.active[source]++
	return true
}

func (l *load) release(source string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.active[source]--
}

// transfer is one that the target has been asked to make.
type transfer struct {
	queued dataone.Time // tells it from a later one of the same object
	source string
	large  bool
	stop   context.CancelFunc
}

// transfer keeps a Cairn node supplied with the replicas queued for it.
func (d *driver) transfer(ctx context.Context) {
	var watchers sync.WaitGroup
	defer watchers.Wait()
	active := map[string]transfer{}
	var cursor fsm.Task
	for {
		changed, waiting := d.cn.Changed(), time.Minute
		d.cn.Peek(func(v *fsm.View) {
			for pid, t := range active {
				if o := v.Object(pid); o == nil || o.Copy(d.id) == nil || !o.Copy(d.id).Pending() || o.Copy(d.id).Since != t.queued {
					t.stop()
					delete(active, pid)
				}
			}
		})
		d.look(func(v *fsm.View, target *fsm.Node) {
			if target.Standard() || v.Usage(d.id).Pending <= int64(len(active)) {
				return
			}
			// The cursor passes what cannot start now, and comes round to it again.
			tasks := v.Tasks(d.id, fsm.Transfers, cursor, 4*perTarget)
			for _, task := range tasks {
				if len(active) == perTarget {
					return
				}
				cursor = task
				if _, running := active[task.PID]; running {
					continue
				}
				if o := v.Object(task.PID); o != nil {
					if source := d.chooseSource(v, o, active); source != nil {
						watching, stop := context.WithCancel(ctx)
						active[task.PID] = transfer{task.Time, source.Identifier(), o.Meta.Size > largeObject, stop}
						watchers.Go(func() { d.watch(watching, o, source, target) })
					}
				}
			}
			waiting = 5 * pause
			if len(tasks) < 4*perTarget {
				cursor = fsm.Task{}
			}
		})
		if !rest(ctx, changed, waiting) {
			return
		}
	}
}

// chooseSource takes a turn on a node that has the bytes.
func (d *driver) chooseSource(v *fsm.View, o *fsm.Object, active map[string]transfer) *fsm.Node {
	large, pairs := 0, map[string]int{}
	for _, t := range active {
		pairs[t.source]++
		if t.large {
			large++
		}
	}
	if o.Meta.Size > largeObject && large >= largePerTarget {
		return nil
	}
	for _, n := range d.rankSources(v, o) {
		if pairs[n.Identifier()] < perPair && d.sources.take(n.Identifier()) {
			return n
		}
	}
	return nil
}

// rankSources orders the other nodes that have the bytes. Each failure moves on
// to the next, and one under suspicion is left out while there are others.
func (d *driver) rankSources(v *fsm.View, o *fsm.Object) []*fsm.Node {
	sources := slices.DeleteFunc(v.Sources(o), func(n *fsm.Node) bool { return n.Identifier() == d.id })
	if len(sources) == 0 {
		return nil
	}
	failures := 0
	for _, c := range o.Copies {
		failures += c.Failures
	}
	sources = slices.Concat(sources[failures%len(sources):], sources[:failures%len(sources)])
	trusted := slices.DeleteFunc(slices.Clone(sources), func(n *fsm.Node) bool {
		c := o.Copy(n.Identifier())
		return c != nil && (c.Check || c.Unchecked != 0)
	})
	if len(trusted) > 0 {
		return trusted
	}
	return sources
}

// watch asks for a transfer and fails it if the target refuses, vanishes or
// takes too long. The target reports every other outcome, which ends ctx.
func (d *driver) watch(ctx context.Context, o *fsm.Object, source, target *fsm.Node) {
	defer d.sources.release(source.Identifier())
	late := time.After(coordinator.Allowance(o.Meta.Size))
	remind := time.Tick(remindEvery)
	d.prepareSource(ctx, o, source)
	problem := refusedRequest(d.ask(ctx, o, source, target))
	for problem == "" {
		select {
		case <-ctx.Done():
			return
		case <-late:
			problem = "the transfer did not finish in time"
		case <-remind:
			problem = refusedRequest(d.ask(ctx, o, source, target))
		}
	}
	for ctx.Err() == nil {
		d.record(ctx, &fsm.ReportReplica{PID: o.Meta.Identifier, Node: d.id, Status: dataone.Failed, Problem: problem})
		rest(ctx, nil, time.Second)
	}
}

func (d *driver) ask(ctx context.Context, o *fsm.Object, source, target *fsm.Node) error {
	m := o.SystemMetadata()
	form := []client.Part{client.Document("sysmeta", m), client.Field("sourceNode", source.Identifier())}
	if target.Version() == "v1" {
		form[0] = client.File("sysmeta", dataone.AppendV1XML(nil, *m))
	}
	if target.Enrolled {
		order := mnproto.Order{URL: source.Document.BaseURL, Version: source.Version()}
		if !source.Standard() {
			order.Token = d.cn.TransferToken(m.Identifier, source.Identifier(), d.id)
		}
		form = append(form, order.AddedFields()...)
	}
	return d.cn.Client(target).Call(ctx, client.Request{Method: http.MethodPost, Path: "replicate", Form: form})
}

func refusedRequest(err error) (problem string) {
	if err == nil {
		return ""
	}
	return "the node did not take the request: " + coordinator.Cause(err)
}
