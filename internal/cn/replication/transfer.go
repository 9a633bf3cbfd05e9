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
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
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

// transfers is what a Cairn node has under way.
type transfers struct {
	*driver
	active  map[string]transfer
	parcels *parcels
	// The cursor passes what cannot start now, and comes round to it again.
	cursor   fsm.Task
	watchers sync.WaitGroup
}

// transfer keeps a Cairn node supplied with the replicas queued for it.
func (d *driver) transfer(ctx context.Context) {
	t := &transfers{driver: d, active: map[string]transfer{}, parcels: newParcels(d)}
	defer t.watchers.Wait()
	defer t.parcels.sending.Wait()
	for {
		changed, waiting := d.cn.Changed(), time.Minute
		var filling bool
		t.parcels.collect()
		d.cn.ReadLocal(t.forgetEnded)
		d.look(func(v *fsm.View, target *fsm.Node) {
			pending := v.Usage(d.id).Pending
			if pending == 0 {
				clear(t.parcels.unfit)
			}
			if !target.Standard() && pending > int64(len(t.active)) {
				t.startNext(ctx, v, target)
				filling = t.parcels.send(ctx, target) && t.cursor == fsm.Task{}
				waiting = 5 * pause
			}
		})
		if filling {
			notify.Sleep(ctx, fillTime)
		}
		if !rest(ctx, changed, waiting) {
			return
		}
	}
}

func (t *transfers) forgetEnded(v *fsm.View) {
	for pid, running := range t.active {
		if o := v.Object(pid); o == nil || o.Copy(t.id) == nil || !o.Copy(t.id).Pending() || o.Copy(t.id).Since != running.queued {
			running.stop()
			delete(t.active, pid)
		}
	}
}

// startNext goes on through the queue, until it meets something whose turn will soon come.
func (t *transfers) startNext(ctx context.Context, v *fsm.View, target *fsm.Node) {
	const page = 2 * parcel.MaxObjects
	tasks, passed := v.Tasks(t.id, fsm.Transfers, t.cursor, page), 0
	for _, task := range tasks {
		if _, running := t.active[task.PID]; !running && !t.parcels.has(task.PID) {
			outcome := t.start(ctx, v, task, target)
			if outcome == passOver {
				passed++
			}
			if outcome == holdOn || passed > 4*perTarget {
				return
			}
		}
		t.cursor = task
	}
	if len(tasks) < page {
		t.cursor = fsm.Task{}
	}
}

// turn is what became of a task.
type turn int

const (
	started turn = iota
	holdOn
	passOver
)

func (t *transfers) start(ctx context.Context, v *fsm.View, task fsm.Task, target *fsm.Node) turn {
	o := v.Object(task.PID)
	if o == nil {
		return passOver
	}
	sources := t.rankSources(v, o)
	if len(sources) > 0 && t.parcels.suits(task, o, sources[0], target) {
		return t.parcels.add(task, o, sources[0])
	}
	if len(t.active) == perTarget {
		return holdOn
	}
	source := t.chooseSource(o, sources)
	if source == nil {
		return passOver
	}
	delete(t.parcels.unfit, task)
	watching, stop := context.WithCancel(ctx)
	t.active[task.PID] = transfer{task.Time, source.Identifier(), o.Meta.Size > largeObject, stop}
	t.watchers.Go(func() { t.watch(watching, o, source, target) })
	return started
}

// chooseSource takes a turn on a node that has the bytes.
func (t *transfers) chooseSource(o *fsm.Object, ranked []*fsm.Node) *fsm.Node {
	large, pairs := 0, map[string]int{}
	for _, running := range t.active {
		pairs[running.source]++
		if running.large {
			large++
		}
	}
	if o.Meta.Size > largeObject && large >= largePerTarget {
		return nil
	}
	for _, n := range ranked {
		if pairs[n.Identifier()] < perPair && t.sources.take(n.Identifier()) {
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
	late := time.After(audit.Allowance(o.Meta.Size))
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
	return "the node did not take the request: " + audit.Cause(err)
}
