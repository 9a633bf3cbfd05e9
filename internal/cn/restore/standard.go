package restore

import (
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
)

// A standard node knows nothing of restores, so the leader reads its records and reports for it.

// readsAtOnce is how many records are fetched from one standard node together.
const readsAtOnce = 16

func (l *Leader) unreportedStandardNodes() (ids []string) {
	l.cn.ReadLocal(func(v *fsm.View) {
		for _, n := range v.Nodes() {
			if n.Unreported && n.Active() && n.Standard() {
				ids = append(ids, n.Identifier())
			}
		}
	})
	return ids
}

// keepReading tries until it has read the node's record of every object that the node holds.
func (l *Leader) keepReading(ctx context.Context, id string) {
	read := map[string]bool{}
	for pause := time.Second; ; pause = min(2*pause, time.Minute) {
		err := l.readRecords(ctx, id, read)
		if err == nil {
			err = l.cn.Do(ctx, &fsm.Reported{Node: id})
		}
		if err == nil || ctx.Err() != nil {
			return
		}
		l.log.Warn("cannot read a standard node's records after the restore yet", "node", id, "error", err)
		if !notify.Sleep(ctx, pause) {
			return
		}
	}
}

// readRecords skips the objects that are marked as read, and marks the others as it goes.
func (l *Leader) readRecords(ctx context.Context, id string, read map[string]bool) error {
	var n *fsm.Node
	var pids []string
	err := l.cn.Read(ctx, fsm.Caller{}, func(v *fsm.View) (err error) {
		pids = slices.DeleteFunc(v.PIDsOn(id), func(pid string) bool { return read[pid] })
		n, err = v.Node(id)
		return err
	})
	if err != nil || len(pids) == 0 {
		return err
	}
	if err := l.probeAll(ctx, []*fsm.Node{n})[0]; err != nil {
		return err
	}
	var marking sync.Mutex
	var group errgroup.Group
	group.SetLimit(readsAtOnce)
	for _, pid := range pids {
		group.Go(func() error {
			err := l.readRecord(ctx, n, pid)
			marking.Lock()
			defer marking.Unlock()
			read[pid] = err == nil
			return err
		})
	}
	return group.Wait()
}

func (l *Leader) readRecord(ctx context.Context, n *fsm.Node, pid string) error {
	var o *fsm.Object
	l.cn.ReadLocal(func(v *fsm.View) { o = v.Object(pid) })
	if o == nil {
		return errors.New("the state cannot be read")
	}
	theirs, err := l.cn.CopyMetadata(ctx, n, o)
	switch {
	case errors.Is(err, members.ErrAbsent), errors.Is(err, members.ErrForeign):
		return nil
	case errors.Is(err, dataone.NotAuthorized) && access.IsPublic(&o.Meta): // so it is not public there
		return l.cn.Do(ctx, unread(n.Identifier(), o, o.Meta.DateSysMetadataModified+1))
	case errors.Is(err, dataone.NotAuthorized):
		return nil
	case err != nil:
		return err
	}
	return l.takeRecord(ctx, n.Identifier(), o, theirs)
}

// takeRecord takes the authority's record whole if it can, and otherwise lets a later record narrow the object.
func (l *Leader) takeRecord(ctx context.Context, node string, o *fsm.Object, theirs *dataone.SystemMetadata) error {
	isAuthority := o.Harvested && o.Meta.AuthoritativeMemberNode == node
	if isAuthority && theirs.DateSysMetadataModified > o.Meta.DateSysMetadataModified {
		if err := l.cn.Do(ctx, &fsm.Synchronize{Node: node, Meta: *theirs}); client.Temporary(err) {
			return err
		}
	}
	wanted := true
	l.cn.ReadLocal(func(v *fsm.View) {
		if now := v.Object(o.Meta.Identifier); now != nil {
			wanted = v.WantsRecord(node, now, theirs.DateSysMetadataModified)
		}
	})
	if !wanted {
		return nil
	}
	return l.cn.Do(ctx, narrowing(node, o, theirs))
}
