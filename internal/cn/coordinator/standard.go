package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// This is how a CN finds out what a standard node really has.

// What a standard node's system metadata may say of a copy.
var (
	ErrAbsent  = errors.New("the node has no such object")
	ErrForeign = errors.New("the node has another object under this identifier")
)

var (
	errKeepsFailing = errors.New("the node keeps failing to read it, though it reads others")
	errCut          = errors.New("the download was cut short")
)

// CopyMetadata returns a node's own record of its copy of an object.
func (c *Coordinator) CopyMetadata(ctx context.Context, n *fsm.Node, o *fsm.Object) (*dataone.SystemMetadata, error) {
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
	return have.Identifier == want.Identifier && have.Size == want.Size && have.Checksum.Equal(want.Checksum) && (!claimsIt || o.BelongsTo(node))
}

// DropIfStray has a node delete a forgotten replica that it lists or reports, and says whether it was one.
func (c *Coordinator) DropIfStray(ctx context.Context, node, pid string) (stray bool, err error) {
	var o *fsm.Object
	var n *fsm.Node
	c.Peek(func(v *fsm.View) {
		o = v.Object(pid)
		n, _ = v.Node(node)
		stray = v.IsStray(node, o)
	})
	if !stray {
		return false, nil
	}
	if _, err := c.CopyMetadata(ctx, n, o); errors.Is(err, ErrAbsent) || errors.Is(err, ErrForeign) {
		return false, nil
	}
	return true, c.Do(ctx, &fsm.DropStray{Node: node, PID: pid})
}

// hashOnStandard has a node hash its copy or, if it cannot, fetches the bytes and hashes them here.
func (c *Coordinator) hashOnStandard(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) (fetched bool, err error) {
	sum, first := c.Client(n).Checksum(ctx, want.Identifier, want.Checksum.Algorithm)
	sameKind := dataone.Checksum{Algorithm: sum.Algorithm, Value: want.Checksum.Value}.Equal(want.Checksum)
	switch {
	case first == nil && sameKind:
		return false, compareChecksum(sum, want)
	case client.Temporary(first), errors.Is(first, dataone.NotFound):
		return false, first
	}
	err = c.fetchAndHash(ctx, n, want)
	if isOwnFailure(err) && isOwnFailure(first) {
		return true, first
	}
	return true, err
}

func (c *Coordinator) fetchAndHash(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	content, err := c.Client(n).Get(ctx, want.Identifier, 0)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	sum, err := dataone.ComputeChecksum(want.Checksum.Algorithm, io.LimitReader(content, want.Size+1))
	if err != nil {
		return fmt.Errorf("%w: %w", errCut, err)
	}
	return compareChecksum(sum, want)
}

// isOwnFailure reports whether a node was reached, and failed in itself.
func isOwnFailure(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return errors.Is(err, errCut) || refused && refusal.Code == http.StatusInternalServerError
}

// checkOnStandard is checkBytes for a node that does not tell a lost file from its own
// trouble. The copy is bad if it fails before and after another is read.
func (c *Coordinator) checkOnStandard(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	const tries = 3
	var first error
	for try := 1; ; try++ {
		_, err := c.hashOnStandard(ctx, n, want)
		if !isOwnFailure(err) {
			return err
		}
		first = cmp.Or(first, err)
		if try == tries && ctx.Err() == nil {
			return fmt.Errorf("%w: %s", errKeepsFailing, Cause(first))
		}
		if try == tries-1 && !c.readsAnother(ctx, n, want.Identifier) || !notify.Sleep(ctx, time.Second) {
			return first
		}
	}
}

func (c *Coordinator) readsAnother(ctx context.Context, n *fsm.Node, pid string) bool {
	var others []*fsm.Object
	c.Peek(func(v *fsm.View) { others = v.LatelyVerified(n.Identifier(), 8) })
	slices.SortFunc(others, func(a, b *fsm.Object) int { return cmp.Compare(a.Meta.Size, b.Meta.Size) })
	return slices.ContainsFunc(others, func(o *fsm.Object) bool {
		if o.Meta.Identifier == pid {
			return false
		}
		_, err := c.hashOnStandard(ctx, n, &o.Meta)
		return err == nil
	})
}

// CatchUpWithAuthority harvests an object at once if the caller is its authoritative
// node, and reports whether it had changed. GMN overwrites its own record with what it is told here,
// and would so undo a change, such as a revocation, that has yet to be harvested.
func (c *Coordinator) CatchUpWithAuthority(ctx context.Context, caller fsm.Caller, o *fsm.Object) (changed bool, err error) {
	if !o.Harvested || caller.Subject == "" || caller.Role == fsm.Administrator {
		return false, nil
	}
	var n *fsm.Node
	c.Peek(func(v *fsm.View) { n, _ = v.NeedNode(caller, o.Meta.AuthoritativeMemberNode) })
	if n == nil {
		return false, nil
	}
	asking, stop := context.WithTimeout(ctx, 10*time.Second)
	defer stop()
	theirs, err := c.CopyMetadata(asking, n, o)
	switch {
	case errors.Is(err, ErrAbsent), errors.Is(err, dataone.NotAuthorized): // so it is sent no notices either
		return false, nil
	case err == nil && theirs.DateSysMetadataModified == o.Meta.DateSysMetadataModified:
		return false, nil
	case err == nil:
		err = c.Do(ctx, &fsm.Synchronize{Node: n.Identifier(), Meta: *theirs})
	}
	if err != nil {
		return false, dataone.Unavailable("the record on %s may be newer than the federation's, and cannot be harvested now: %s", n.Identifier(), dataone.Describe(err))
	}
	return true, nil
}
