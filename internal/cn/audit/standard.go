package audit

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

var (
	errKeepsFailing = errors.New("the node keeps failing to read it, though it reads others")
	errCut          = errors.New("the download was cut short")
)

// hashOnStandard has a node hash its copy or, if it cannot, fetches the bytes and hashes them here.
func (a *Auditor) hashOnStandard(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) (fetched bool, err error) {
	sum, first := a.Nodes.Client(n).Checksum(ctx, want.Identifier, want.Checksum.Algorithm)
	sameKind := dataone.Checksum{Algorithm: sum.Algorithm, Value: want.Checksum.Value}.Equal(want.Checksum)
	switch {
	case first == nil && sameKind:
		return false, compareChecksum(sum, want)
	case client.Temporary(first), errors.Is(first, dataone.NotFound):
		return false, first
	}
	err = a.fetchAndHash(ctx, n, want)
	if isOwnFailure(err) && isOwnFailure(first) {
		return true, first
	}
	return true, err
}

func (a *Auditor) fetchAndHash(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	content, err := a.Nodes.Client(n).Get(ctx, want.Identifier, 0)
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
func (a *Auditor) checkOnStandard(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	const tries = 3
	var first error
	for try := 1; ; try++ {
		_, err := a.hashOnStandard(ctx, n, want)
		if !isOwnFailure(err) {
			return err
		}
		first = cmp.Or(first, err)
		if try == tries && ctx.Err() == nil {
			return fmt.Errorf("%w: %s", errKeepsFailing, Cause(first))
		}
		if try == tries-1 && !a.readsAnother(ctx, n, want.Identifier) || !notify.Sleep(ctx, time.Second) {
			return first
		}
	}
}

func (a *Auditor) readsAnother(ctx context.Context, n *fsm.Node, pid string) bool {
	var others []*fsm.Object
	a.State.ReadLocal(func(v *fsm.View) { others = v.LatelyVerified(n.Identifier(), 8) })
	slices.SortFunc(others, func(a, b *fsm.Object) int { return cmp.Compare(a.Meta.Size, b.Meta.Size) })
	return slices.ContainsFunc(others, func(o *fsm.Object) bool {
		if o.Meta.Identifier == pid {
			return false
		}
		_, err := a.hashOnStandard(ctx, n, &o.Meta)
		return err == nil
	})
}
