// Package harvest is the leader's loop that reads standard DataONE member
// nodes, such as Metacat and GMN, into the federation.
package harvest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	// lookBack is how far before its cursor a pass begins, for objects that a
	// node lists later than it dates them.
	lookBack = time.Hour
	// completeEvery is how often a pass reads the whole list regardless.
	completeEvery = 24 * time.Hour
	// atOnce is how many documents are fetched from one node together.
	atOnce = 16
)

// Run harvests every standard node, its objects if it wants that, until ctx ends. It takes so many of the public's
// reads for each node and day.
func Run(ctx context.Context, cn *CN, publicPerDay int) {
	wanted := func() (ids []string) {
		cn.ReadLocal(func(v *fsm.View) {
			for _, n := range v.Nodes() {
				if n.Active() && n.Standard() {
					ids = append(ids, n.Identifier())
				}
			}
		})
		return ids
	}
	notify.Supervise(ctx, cn.Changed, 100*time.Millisecond, wanted, func(ctx context.Context, id string) {
		h := &harvester{cn: cn, id: id, publicPerDay: int64(publicPerDay)}
		var requests sync.WaitGroup
		defer requests.Wait()
		requests.Go(func() { h.repeat(ctx, h.serveRequests) })
		requests.Go(func() { h.repeat(ctx, h.takeReadsIfDue) })
		h.repeat(ctx, h.passIfDue)
	})
}

// entry is one version of one object, as a node lists it.
type entry struct {
	pid      string
	modified dataone.Time
}

func objectList(source *client.Client, from dataone.Time) list[entry] {
	return list[entry]{source, "listObjects", "object", "objectList", between(from, 0), func(texts map[string]string) entry {
		modified, _ := dataone.ParseTime(texts["dateSysMetadataModified"])
		return entry{fmt.Sprintf("%.2000s", texts["identifier"]), modified}
	}}
}

type harvester struct {
	cn *CN
	id string
	// surplus is how many more objects the node listed than the federation
	// knew there, after the last pass. If it grows, some were dated in the past;
	// if it shrinks, some were deleted.
	surplus int64
	// readsFollow is the end of the pass after which, or else the time when, the log was last read.
	readsFollow  dataone.Time
	publicPerDay int64
}

func (h *harvester) repeat(ctx context.Context, step func(context.Context, *fsm.Node) error) {
	const poll = 250 * time.Millisecond
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		var n *fsm.Node
		h.cn.ReadLocal(func(v *fsm.View) { n, _ = v.Node(h.id) })
		var err error
		if n != nil && n.Up() {
			err = step(ctx, n)
		}
		if err == nil || ctx.Err() != nil {
			pause = poll
			continue
		}
		pause = min(max(2*pause, poll), 5*time.Minute)
		h.cn.Log.Warn("cannot harvest a node", "node", h.id, "error", err, "retry", pause)
	}
}

func (h *harvester) serveRequests(ctx context.Context, n *fsm.Node) error {
	var requests []fsm.SyncRequest
	h.cn.ReadLocal(func(v *fsm.View) { requests = v.SyncRequests(h.id, 256) })
	if len(requests) == 0 || !n.Harvestable() {
		return nil
	}
	entries := make([]entry, len(requests))
	for i, r := range requests {
		entries[i].pid = r.PID
	}
	if err := h.takeAll(ctx, n, entries); err != nil {
		return err
	}
	return h.cn.Do(ctx, &fsm.Harvested{Node: h.id, Served: requests})
}

func (h *harvester) passIfDue(ctx context.Context, n *fsm.Node) error {
	now, state := h.cn.Now(), n.Harvest
	if !n.Harvestable() || state.Finished != 0 && now.Before(nextRun(n.Document.Synchronization, state.Finished.Std())) {
		return nil
	}
	source := h.cn.Client(n)
	whole, err := objectList(source, 0).page(ctx, 0, 1)
	if err != nil {
		return err
	}
	// The cursor is in the node's time, and must never get ahead of it.
	ceiling := min(dataone.TimeOf(now), whole.clock)
	from := state.Cursor.Add(-lookBack)
	if state.Cursor == 0 || state.Cursor > ceiling || now.Sub(state.Complete.Std()) > completeEvery {
		from = 0
	}
	newest, err := h.pass(ctx, n, from)
	if err == nil && from != 0 && h.unknown(whole.total) != h.surplus {
		from = 0
		newest, err = h.pass(ctx, n, from)
	}
	if err != nil {
		return err
	}
	if from == 0 {
		h.surplus = h.unknown(whole.total)
	}
	return h.cn.Do(ctx, &fsm.Harvested{Node: h.id, Cursor: min(max(newest, state.Cursor), ceiling), Finished: true, Complete: from == 0})
}

// unknown returns how far a node's total exceeds its copies in the federation.
func (h *harvester) unknown(total int) (n int64) {
	h.cn.ReadLocal(func(v *fsm.View) { n = int64(total) - v.Usage(h.id).Copies })
	return n
}

// pass takes what is new in the node's list from a time on, and tries again
// what failed for passing reasons. It returns the newest date that it saw.
func (h *harvester) pass(ctx context.Context, n *fsm.Node, from dataone.Time) (newest dataone.Time, err error) {
	var again []entry
	h.cn.ReadLocal(func(v *fsm.View) {
		for _, f := range v.SyncFailures(h.id, "", 10_000) {
			if f.Modified == 0 {
				again = append(again, entry{pid: f.PID})
			}
		}
	})
	if err := h.takeAll(ctx, n, again); err != nil {
		return 0, err
	}
	all := listed{}
	err = walk(ctx, objectList(h.cn.Client(n), from), func(page []entry) error {
		var fresh []entry
		h.cn.ReadLocal(func(v *fsm.View) {
			for _, e := range page {
				newest = max(newest, e.modified)
				all.add(e.pid)
				if h.isNews(v, e) {
					fresh = append(fresh, e)
				}
			}
		})
		return h.takeAll(ctx, n, fresh)
	})
	if err == nil && from == 0 {
		err = h.checkUnlisted(ctx, n, all)
	}
	return newest, err
}

func (h *harvester) isNews(v *fsm.View, e entry) bool {
	if failure, failed := v.SyncFailure(h.id, e.pid); failed {
		return failure.Modified != e.modified && failure.Modified != 0
	}
	o := v.Object(e.pid)
	if o != nil && o.Meta.AuthoritativeMemberNode != h.id {
		return o.Copy(h.id) == nil
	}
	return o == nil || !o.Deleted && o.Meta.DateSysMetadataModified != e.modified
}

// takeAll synchronizes objects. One that is refused is recorded and reported
// alone; only trouble with the node or the cluster is an error.
func (h *harvester) takeAll(ctx context.Context, n *fsm.Node, entries []entry) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	source := h.cn.Client(n)
	for _, e := range entries {
		group.Go(func() error {
			if stray, err := h.cn.DropIfStray(ctx, h.id, e.pid); stray {
				return err
			}
			m, err := source.SystemMetadata(ctx, e.pid)
			if client.Temporary(err) && source.Ping(ctx) != nil {
				return err
			}
			// Fetching again may help, unless the document itself is at fault.
			final := err == nil || errors.Is(err, client.ErrMalformed) || errors.Is(err, dataone.NotFound)
			if err == nil && m.Identifier != e.pid {
				err = fmt.Errorf("the node sent the system metadata of %.200q instead", m.Identifier)
			} else if err == nil {
				if err = h.cn.Do(ctx, &fsm.Synchronize{Node: h.id, Meta: *m}); err == nil || client.Temporary(err) {
					return err
				}
			}
			failure := fsm.SyncFailure{PID: e.pid, Reason: fmt.Sprintf("%.1000s", err)}
			if errors.Is(err, dataone.IdentifierNotUnique) && h.isUnregistered(e.pid) {
				failure.Reason += " (the node did not ask hasReservation, so the object stays there alone until it is deposited under another identifier)"
			}
			if final {
				failure.Modified = max(e.modified, 1)
			}
			return h.refuse(ctx, source, failure)
		})
	}
	return group.Wait()
}

func (h *harvester) isUnregistered(pid string) (is bool) {
	h.cn.ReadLocal(func(v *fsm.View) { is = v.Object(pid) == nil })
	return is
}

func (h *harvester) refuse(ctx context.Context, source *client.Client, failure fsm.SyncFailure) error {
	var known fsm.SyncFailure
	h.cn.ReadLocal(func(v *fsm.View) { known, _ = v.SyncFailure(h.id, failure.PID) })
	if known.Reason == failure.Reason && known.Modified == failure.Modified || ctx.Err() != nil {
		return ctx.Err()
	}
	message := dataone.SynchronizationFailed.Errorf("%s", failure.Reason).About(failure.PID)
	message.DetailCode, message.NodeID = "6001", h.cn.NodeID()
	if err := source.Call(ctx, client.Request{Method: http.MethodPost, Path: "error", Form: []client.Part{client.Document("message", message)}}); err != nil {
		h.cn.Log.Debug("a node did not take synchronizationFailed", "node", h.id, "error", err)
	}
	return h.cn.Do(ctx, &fsm.Harvested{Node: h.id, Failures: []fsm.SyncFailure{failure}})
}
