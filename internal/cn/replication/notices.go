package replication

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/notify"
)

// deliver tells the node of changed metadata and of copies to remove. Notices
// wait in the state, so a node that was down misses none.
func (d *driver) deliver(ctx context.Context) {
	const page = 64
	cursor, refused, backoff := "", false, time.Duration(0)
	for {
		changed := d.cn.Changed()
		var node *fsm.Node
		due := map[fsm.Notice]*fsm.Object{}
		d.look(func(v *fsm.View, n *fsm.Node) {
			node = n
			for _, notice := range v.Notices(d.id, cursor, page) {
				due[notice], cursor = v.Object(notice.PID), notice.PID
			}
		})
		done := d.tellAll(ctx, node, due)
		if len(done) > 0 {
			d.record(ctx, &fsm.Delivered{Node: d.id, Notices: done})
		}
		refused = refused || len(done) < len(due)
		if len(due) == page && ctx.Err() == nil {
			continue
		}
		if refused {
			backoff = min(2*backoff+5*pause, 5*time.Second)
			notify.Sleep(ctx, backoff)
		} else {
			backoff = 0
			rest(ctx, changed, time.Minute)
		}
		cursor, refused = "", false
		if ctx.Err() != nil {
			return
		}
	}
}

func (d *driver) tellAll(ctx context.Context, n *fsm.Node, due map[fsm.Notice]*fsm.Object) (done []fsm.Notice) {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(8)
	for notice, o := range due {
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
	return done
}

func (d *driver) tell(ctx context.Context, n *fsm.Node, notice fsm.Notice, o *fsm.Object) (err error) {
	switch {
	case o == nil:
		return errors.New("the object is unreadable")
	case notice.Drop:
		err = d.cn.Client(n).Call(ctx, client.Request{Method: http.MethodDelete, Path: "object/" + dataone.EscapePath(notice.PID)})
	case o.Harvested && o.Meta.AuthoritativeMemberNode == d.id: // where the change came from
	default:
		err = d.cn.Client(n).Call(ctx, client.Request{Method: http.MethodPost, Path: "dirtySystemMetadata", Form: []client.Part{
			client.Field("pid", notice.PID), // as Metacat and GMN expect; the specification says id
			client.Field("serialVersion", strconv.FormatUint(o.Meta.SerialVersion, 10)),
			client.Field("dateSysMetaLastModified", o.Meta.DateSysMetadataModified.String()),
		}})
	}
	if errors.Is(err, dataone.NotFound) || errors.Is(err, dataone.NotImplemented) {
		return nil
	}
	return err
}
