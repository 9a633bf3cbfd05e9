package restore

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// A change waits so long for all the nodes that are up to keep its notes, and so long for any one of them.
const (
	allKeepersTime = time.Second
	oneKeeperTime  = 5 * time.Second
)

// keptNotes is what a CN knows of one run of a member node.
type keptNotes struct {
	run  string
	last int64
	// keepsNone is set for a release that has no place for notes.
	keepsNone bool
}

type unkeptKey struct{}

// OnUnkept returns a context under which Secure calls tell if no member node keeps a command's notes.
func OnUnkept(ctx context.Context, tell func()) context.Context {
	return context.WithValue(ctx, unkeptKey{}, tell)
}

// Secure follows a command that has been applied. If the command may have taken access away, it has
// the member nodes fetch the new notes, so that losing the CNs afterwards does not undo the command.
// It goes on if no node can, since the command has taken effect either way.
func (s *Notes) Secure(ctx context.Context, op fsm.Op) {
	if !fsm.MayMakeNotes(op) {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), oneKeeperTime)
	defer cancel()
	var mark *mnproto.NoteMark
	var nodes []*fsm.Node
	err := s.cn.Read(ctx, fsm.Caller{}, func(v *fsm.View) error {
		mark, nodes = markOf(v, s.cn.Signer()), v.Nodes()
		return nil
	})
	if err == nil && (mark == nil || mark.Last == 0) {
		return
	}
	if err == nil {
		err = s.tellKeepers(ctx, nodes, *mark)
		if s.seen.Swap(mark.Last) == mark.Last { // so the command made no note
			return
		}
	}
	if err == nil {
		return
	}
	s.log.Warn("no member node keeps the latest change of access yet, so a restore could undo it", "error", err)
	if tell, isAsked := ctx.Value(unkeptKey{}).(func()); isAsked {
		tell()
	}
}

var errNoKeeper = errors.New("none that keeps notes is up")

// tellKeepers returns an error if no node keeps the notes.
func (s *Notes) tellKeepers(ctx context.Context, nodes []*fsm.Node, mark mnproto.NoteMark) (failure error) {
	outcomes := make(chan error, len(nodes))
	pending, secured := 0, false
	for _, n := range nodes {
		switch known := s.keptBy(n); {
		case !n.Enrolled || known.keepsNone:
		case known.last >= mark.Last:
			secured = true
		case !n.Up():
		default:
			pending++
			go func() { outcomes <- s.tell(ctx, n, mark) }() // which ends with ctx
		}
	}
	timeForAll, isPast := time.After(allKeepersTime), false
	for pending > 0 && (!secured || !isPast) {
		select {
		case <-timeForAll:
			isPast = true
		case err := <-outcomes:
			pending--
			secured = secured || err == nil
			if !errors.Is(err, dataone.NotFound) {
				failure = errors.Join(failure, err)
			}
		}
	}
	if secured {
		return nil
	}
	return cmp.Or(failure, errNoKeeper)
}

func (s *Notes) keptBy(n *fsm.Node) keptNotes {
	s.mu.Lock()
	defer s.mu.Unlock()
	if known := s.kept[n.Identifier()]; known.run == n.Run {
		return known
	}
	return keptNotes{}
}

func (s *Notes) tell(ctx context.Context, n *fsm.Node, mark mnproto.NoteMark) error {
	_, err := client.Post[struct{}](ctx, s.cn.Client(n), mnproto.PathKeepNotes, mark)
	keepsNone := errors.Is(err, dataone.NotFound)
	if err != nil && !keepsNone {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.kept == nil {
		s.kept = map[string]keptNotes{}
	}
	s.kept[n.Identifier()] = keptNotes{run: n.Run, last: mark.Last, keepsNone: keepsNone}
	return err
}
