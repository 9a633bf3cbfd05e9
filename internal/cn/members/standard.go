package members

import (
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// What a standard node's system metadata may say of a copy.
var (
	ErrAbsent  = errors.New("the node has no such object")
	ErrForeign = errors.New("the node has another object under this identifier")
)

// StandardNodes brings the state in line with what a standard node, such as GMN, really has.
type StandardNodes struct {
	State State
	Nodes *Clients
}

// CopyMetadata returns a node's own record of its copy of an object.
func (c *Clients) CopyMetadata(ctx context.Context, n *fsm.Node, o *fsm.Object) (*dataone.SystemMetadata, error) {
	have, err := c.Client(n).SystemMetadata(ctx, o.Meta.Identifier)
	switch {
	case errors.Is(err, dataone.NotFound):
		return nil, ErrAbsent
	case err != nil:
		return nil, err
	case !describesCopy(have, n, o):
		return nil, ErrForeign
	}
	return have, nil
}

// describesCopy tells a copy of an object from another, even one with the same bytes that was deposited there too.
func describesCopy(have *dataone.SystemMetadata, n *fsm.Node, o *fsm.Object) bool {
	want, node := &o.Meta, n.Identifier()
	claimsIt := n.Standard() && (have.OriginMemberNode == node || have.AuthoritativeMemberNode == node)
	return have.Identifier == want.Identifier && have.Size == want.Size && have.Checksum.Equal(want.Checksum) &&
		(!claimsIt || o.BelongsTo(node))
}

// DropIfStray has a node delete a forgotten replica that it lists or reports, and says whether it was one.
func (s *StandardNodes) DropIfStray(ctx context.Context, node, pid string) (stray bool, err error) {
	var o *fsm.Object
	var n *fsm.Node
	s.State.ReadLocal(func(v *fsm.View) {
		o = v.Object(pid)
		n, _ = v.Node(node)
		stray = v.IsStray(node, o)
	})
	if !stray {
		return false, nil
	}
	if _, err := s.Nodes.CopyMetadata(ctx, n, o); errors.Is(err, ErrAbsent) || errors.Is(err, ErrForeign) {
		return false, nil
	}
	return true, s.State.Do(ctx, &fsm.DropStray{Node: node, PID: pid})
}

// CatchUpWithAuthority harvests an object at once if the caller is its authoritative
// node, and reports whether it had changed. GMN overwrites its own record with what it is told here,
// and would so undo a change, such as a revocation, that has yet to be harvested.
func (s *StandardNodes) CatchUpWithAuthority(ctx context.Context, caller fsm.Caller, o *fsm.Object) (changed bool, err error) {
	if !o.Harvested || caller.Subject == "" || caller.Role == fsm.Administrator {
		return false, nil
	}
	var n *fsm.Node
	s.State.ReadLocal(func(v *fsm.View) { n, _ = v.NeedNode(caller, o.Meta.AuthoritativeMemberNode) })
	if n == nil {
		return false, nil
	}
	asking, stop := context.WithTimeout(ctx, 10*time.Second)
	defer stop()
	theirs, err := s.Nodes.CopyMetadata(asking, n, o)
	switch {
	case errors.Is(err, ErrAbsent), errors.Is(err, dataone.NotAuthorized): // so it is sent no notices either
		return false, nil
	case err == nil && theirs.DateSysMetadataModified == o.Meta.DateSysMetadataModified:
		return false, nil
	case err == nil:
		err = s.State.Do(ctx, &fsm.Synchronize{Node: n.Identifier(), Meta: *theirs})
	}
	if err != nil {
		return false, dataone.Unavailable("the record on %s may be newer than the federation's, and cannot be harvested now: %s",
			n.Identifier(), dataone.Describe(err))
	}
	return true, nil
}
