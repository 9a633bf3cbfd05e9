package datasets

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// A member node knows a published file only as a draft until it has taken the object's record. Were
// the CNs restored before that, the file would not come back. So a publication is acknowledged only
// after its nodes have the records.

// obsoletedPatience is how long a publication waits for the node of an object that it replaces.
const obsoletedPatience = 5 * time.Second

// secure has the authoritative nodes take the records of a version's new objects, and of those that
// they replace. Only the former must succeed: a new object names the one that it replaces, so the
// versions come back in order even if the older one's node is down now.
func (s *Service) secure(ctx context.Context, caller fsm.Caller, base string, pids []string) error {
	var unheard fsm.Unheard
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		unheard = v.Unheard(caller, base, pids)
		return nil
	})
	if err != nil {
		return err
	}
	if err := s.refreshAll(ctx, unheard.New); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, obsoletedPatience)
	defer cancel()
	if err := s.refreshAll(ctx, unheard.Obsoleted); err != nil {
		s.cn.Log.Debug("a node will hear later that its objects were replaced", "error", err)
	}
	return nil
}

func (s *Service) refreshAll(ctx context.Context, byNode map[string][]string) error {
	nodes := slices.Sorted(maps.Keys(byNode))
	for i, err := range batcher.All(len(nodes), func(i int) error { return s.refresh(ctx, nodes[i], byNode[nodes[i]]) }) {
		if err != nil {
			return dataone.Unavailable("the files are published, but %s has not taken their records, so a restore of the CNs "+
				"would lose them; repeat the request when that node is up: %s", nodes[i], dataone.Describe(err))
		}
	}
	return nil
}

func (s *Service) refresh(ctx context.Context, node string, pids []string) error {
	var n *fsm.Node
	err := s.cn.Store.Read(func(v *fsm.View) (err error) {
		n, err = v.Node(node)
		return err
	})
	if err != nil {
		return err
	}
	if !n.Up() {
		return errors.New("it is down")
	}
	for some := range slices.Chunk(pids, mnproto.MaxHoldings) {
		taken, err := client.Post[[]bool](ctx, s.cn.Client(n), mnproto.PathRefresh, some)
		if err != nil {
			return err
		}
		if len(taken) != len(some) || slices.Contains(taken, false) {
			return errors.New("it could not store them all")
		}
	}
	return nil
}
