package restore

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// recordTimeout bounds the wait for one record, well within the time that a node waits for a comparison.
const recordTimeout = 8 * time.Second

// Records takes the later records of Cairn's own member nodes, while those have yet to report.
type Records struct {
	cn CN
}

// isUnreported looks at the local state, so that it costs next to nothing in ordinary times.
func (r *Records) isUnreported(id string) (unreported bool) {
	r.cn.ReadLocal(func(v *fsm.View) {
		n, err := v.Node(id)
		unreported = err != nil || n.Unreported // a node that has just enrolled may not be listed here yet
	})
	return unreported
}

// TakeLater fetches those of a node's records that are later than the state's. It must come before
// the answer to a comparison, since the node may replace its records by that.
func (r *Records) TakeLater(ctx context.Context, node fsm.Caller, holdings []mnproto.Holding) error {
	if len(holdings) > mnproto.MaxHoldings || !r.isUnreported(node.Subject) {
		return nil
	}
	var n *fsm.Node
	var objects []*fsm.Object
	var dates []dataone.Time
	err := r.cn.Read(ctx, node, func(v *fsm.View) (err error) {
		for _, h := range holdings {
			o := v.Object(h.PID)
			if o == nil || h.IsOtherThan(&o.Meta) {
				continue
			}
			if v.WantsRecord(node.Subject, o, h.Modified) || v.MayInherit(node.Subject, o, h.Modified) {
				objects, dates = append(objects, o), append(dates, h.Modified)
			}
		}
		n, err = v.NeedNode(node, node.Subject)
		return err
	})
	if err != nil {
		return err
	}
	return cmp.Or(batcher.All(len(objects), func(i int) error { return r.fetch(ctx, n, objects[i], dates[i]) })...)
}

func (r *Records) fetch(ctx context.Context, n *fsm.Node, o *fsm.Object, modified dataone.Time) error {
	id := n.Identifier()
	asking, cancel := context.WithTimeout(ctx, recordTimeout)
	defer cancel()
	theirs, err := r.cn.CopyMetadata(asking, n, o)
	switch {
	case errors.Is(err, members.ErrAbsent), errors.Is(err, members.ErrForeign):
		return nil
	case err != nil && asking.Err() != nil && r.cn.Probe(ctx, n) == nil:
		// A node of release 1942f9c does not show the record of a damaged or spare copy until the
		// comparison has been answered. All that is known is that the record is later.
		return r.cn.Do(ctx, unread(id, o, modified))
	case err != nil:
		return dataone.Unavailable("the CNs cannot read this node's later record at %s: %s",
			n.Document.BaseURL, dataone.Describe(err)).About(o.Meta.Identifier)
	}
	isAuthority := o.Meta.AuthoritativeMemberNode == id && theirs.AuthoritativeMemberNode == id
	if isAuthority && theirs.DateSysMetadataModified > o.Meta.DateSysMetadataModified {
		return nil // the node offers this record whole, once it has the answer
	}
	if taken, err := r.takeFromHeir(ctx, id, o, theirs); taken || err != nil {
		return err
	}
	op := narrowing(id, o, theirs)
	op.Authority = theirs.AuthoritativeMemberNode
	return r.cn.Do(ctx, op)
}

// takeFromHeir takes a record whole if its node was handed the object since the backup. It does not wait
// for the node's offer, since the CNs may list no copy there, and would tell the node to drop it.
func (r *Records) takeFromHeir(
	ctx context.Context, node string, o *fsm.Object, theirs *dataone.SystemMetadata,
) (taken bool, err error) {
	var mayInherit bool
	r.cn.ReadLocal(func(v *fsm.View) { mayInherit = v.MayInherit(node, o, theirs.DateSysMetadataModified) })
	if !mayInherit || theirs.AuthoritativeMemberNode != node {
		return false, nil
	}
	if err := r.cn.Do(ctx, &fsm.Synchronize{Node: node, Meta: *theirs}); client.Temporary(err) {
		return false, err
	}
	err = r.cn.Read(ctx, fsm.Caller{}, func(v *fsm.View) error { // the object may have changed meanwhile
		taken = v.Object(o.Meta.Identifier).Meta.AuthoritativeMemberNode == node
		return nil
	})
	return taken, err
}

// TakeRefused keeps what may be kept of a record that a node has offered in vain: that of a replica
// whose object the state lacks, or an authority's that cannot be taken whole.
func (r *Records) TakeRefused(ctx context.Context, node fsm.Caller, m *dataone.SystemMetadata) error {
	if valid := m.Validate() == nil; !valid || !r.isUnreported(node.Subject) {
		return nil
	}
	var wanted bool
	err := r.cn.Read(ctx, node, func(v *fsm.View) error {
		if o := v.Object(m.Identifier); o != nil {
			wanted = v.WantsRecord(node.Subject, o, m.DateSysMetadataModified)
		} else {
			wanted = m.AuthoritativeMemberNode != node.Subject
		}
		return nil
	})
	if err != nil || !wanted {
		return err
	}
	return r.cn.Do(ctx, &fsm.Narrow{Node: node.Subject, Rights: fsm.RightsOf(m)})
}

// narrowing is for a node's record that is known to be of this object, though a standard node may
// have rounded its date of upload.
func narrowing(node string, o *fsm.Object, theirs *dataone.SystemMetadata) *fsm.Narrow {
	op := &fsm.Narrow{Node: node, Rights: fsm.RightsOf(theirs)}
	op.Rights.Uploaded = o.Meta.DateUploaded
	return op
}

// unread is for a later record that a node does not show.
func unread(node string, o *fsm.Object, modified dataone.Time) *fsm.Narrow {
	op := &fsm.Narrow{Node: node, Rights: fsm.RightsOf(&o.Meta), Unread: true}
	op.Rights.Modified, op.Rights.Policy = modified, nil
	return op
}
