package replication

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// deliver tells the node of changed metadata and of copies to remove. Notices
// wait in the state, so a node that was down misses none.
func (d *driver) deliver(ctx context.Context) {
	for retries := map[fsm.Notice]backoff{}; ; {
		changed, wait := d.cn.Changed(), time.Minute
		retries = d.deliverDue(ctx, retries)
		if len(retries) > 0 { // each round reads them all
			notify.Sleep(ctx, 5*pause+time.Duration(len(retries))*100*time.Microsecond)
			wait = 0
		}
		if !rest(ctx, changed, wait) {
			return
		}
	}
}

// deliverDue goes through the notices once, and returns when to try those that remain.
func (d *driver) deliverDue(ctx context.Context, retries map[fsm.Notice]backoff) map[fsm.Notice]backoff {
	const page = mnproto.MaxHoldings
	remaining := map[fsm.Notice]backoff{}
	for cursor, more := "", true; more && ctx.Err() == nil; {
		var node *fsm.Node
		var notices []fsm.Notice
		due := map[fsm.Notice]*fsm.Object{}
		d.look(func(v *fsm.View, n *fsm.Node) {
			node, notices = n, v.Notices(d.id, cursor, page)
			for _, notice := range notices {
				if retry := retries[notice]; retry.due() {
					due[notice] = v.Object(notice.PID)
				}
			}
		})
		done := d.tellAll(ctx, node, due)
		if len(done) > 0 {
			d.record(ctx, &fsm.Delivered{Node: d.id, Notices: done})
		}
		for _, notice := range notices {
			retry := retries[notice]
			if _, tried := due[notice]; tried {
				retry.grow(5*pause, 1.5, longestRetry(node))
			}
			remaining[notice], cursor = retry, notice.PID
		}
		for _, notice := range done {
			delete(remaining, notice)
		}
		more = len(notices) == page
	}
	return remaining
}

// longestRetry spares a standard node, which may take half an hour to act on a notice.
func longestRetry(n *fsm.Node) time.Duration {
	if n.Standard() {
		return 2 * time.Minute
	}
	return 5 * time.Second
}

func (d *driver) tellAll(ctx context.Context, n *fsm.Node, due map[fsm.Notice]*fsm.Object) (done []fsm.Notice) {
	together := d.tellTogether(ctx, n, due)
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(8)
	for notice, o := range due {
		if slices.Contains(together, notice) {
			continue
		}
		group.Go(func() error {
			err := d.tell(ctx, n, notice, o)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				done = append(done, notice)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		d.cn.Log.Debug("cannot deliver a notice yet", "node", d.id, "error", err)
	}
	return append(done, together...)
}

// tellTogether returns the changes of metadata that a Cairn node has taken in one call.
func (d *driver) tellTogether(ctx context.Context, n *fsm.Node, due map[fsm.Notice]*fsm.Object) (done []fsm.Notice) {
	var changes []fsm.Notice
	var pids []string
	for notice := range due {
		if !notice.Drop {
			changes, pids = append(changes, notice), append(pids, notice.PID)
		}
	}
	if len(changes) < 2 || !takesParcels(n) {
		return nil
	}
	taken, _ := client.Post[[]bool](ctx, d.cn.Client(n), mnproto.PathRefresh, pids) // each is then told alone
	for i, notice := range changes {
		if i < len(taken) && taken[i] {
			done = append(done, notice)
		}
	}
	return done
}

func (d *driver) tell(ctx context.Context, n *fsm.Node, notice fsm.Notice, o *fsm.Object) (err error) {
	switch {
	case o == nil && n.Enrolled && !notice.Drop: // it is of a draft that has ended
		err = d.cn.Client(n).Call(ctx, members.ChangeNotice(notice.PID, 1, dataone.TimeOf(d.cn.Now())))
	case o == nil:
		return errors.New("the object is unreadable")
	case !notice.Drop && o.Harvested && o.Meta.AuthoritativeMemberNode == d.id: // where the change came from
		return nil
	case n.Standard() && o.Waiting(): // the node would replace its record, which may be the later one
		return errors.New("the object waits for nodes to report after a restore")
	case n.Standard():
		return d.tellStandard(ctx, n, notice, o)
	case notice.Drop:
		err = d.remove(ctx, n, notice.PID)
	default:
		err = d.announce(ctx, n, o, 0)
	}
	if errors.Is(err, dataone.NotFound) || errors.Is(err, dataone.NotImplemented) {
		return nil
	}
	return err
}

var errLags = errors.New("the node's own record does not show it yet")

// tellStandard succeeds only once the node's own record shows the change. It looks before
// it speaks too, so as never to delete or overwrite an object of the node's own.
func (d *driver) tellStandard(ctx context.Context, n *fsm.Node, notice fsm.Notice, o *fsm.Object) error {
	theirs, err := d.cn.CopyMetadata(ctx, n, o)
	if err != nil {
		return unlessNoCopy(err, o.Copy(d.id))
	}
	var refusal error
	drop := notice.Drop && o.Copy(d.id) == nil // a stray may be wanted again
	switch {
	case !drop:
	case o.Deleted || d.cn.HasGoodCopyElsewhere(ctx, o, d.id):
		refusal = d.remove(ctx, n, notice.PID)
	default:
		refusal = errors.New("no other copy is known to be good")
	}
	if !drop || refusal != nil && !o.Deleted { // a copy that stays must still follow its access rules
		refusal = cmp.Or(refusal, d.announce(ctx, n, o, theirs.SerialVersion))
	}
	switch theirs, err = d.cn.CopyMetadata(ctx, n, o); {
	case err != nil:
		return unlessNoCopy(err, o.Copy(d.id))
	case drop || !access.Same(theirs, &o.Meta) || d.missesHandover(theirs, o):
		return cmp.Or(refusal, errLags)
	case client.Temporary(refusal): // the rest of the change is worth another try
		return refusal
	}
	return nil
}

// missesHandover reports whether the node is the authority, and its record names another.
func (d *driver) missesHandover(theirs *dataone.SystemMetadata, o *fsm.Object) bool {
	return o.Meta.AuthoritativeMemberNode == d.id && cmp.Or(theirs.AuthoritativeMemberNode, d.id) != d.id
}

// unlessNoCopy takes a notice as delivered to a node that has no copy, and none on its way.
func unlessNoCopy(err error, c *fsm.Copy) error {
	switch {
	case errors.Is(err, members.ErrForeign) && (c == nil || c.Status != dataone.Completed):
		return nil
	case errors.Is(err, members.ErrAbsent) && (c == nil || !c.Pending()):
		return nil
	}
	return err
}

// announce calls systemMetadataChanged. Metacat ignores a serialVersion below its own.
func (d *driver) announce(ctx context.Context, n *fsm.Node, o *fsm.Object, theirs uint64) error {
	return d.cn.Client(n).Call(ctx,
		members.ChangeNotice(o.Meta.Identifier, max(o.Meta.SerialVersion, theirs), o.Meta.DateSysMetadataModified))
}
