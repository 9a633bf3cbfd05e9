package datasets

import (
	"context"
	"errors"
	"slices"
	"syscall"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Lags says which nodes lag behind a change of an object, which the caller has just looked up. With whole,
// that stands for a dataset in all its versions, as far as the caller may read them.
func (s *Service) Lags(ctx context.Context, caller fsm.Caller, o *fsm.Object, whole bool) (dataset.Lags, error) {
	lags := dataset.Lags{Nodes: []string{}}
	cutOff := s.cutOffNodes(ctx)
	isInTouch := func(node string) bool { return !slices.Contains(cutOff, node) }
	note := func(ids ...string) error {
		return s.scan(ctx, func(v *fsm.View) error {
			for _, id := range ids {
				if o, err := v.Lookup(caller, id, dataone.Read); err == nil {
					lags.Nodes = addNodes(lags.Nodes, v.LaggingOn(o))
					lags.Nodes = addNodes(lags.Nodes, slices.DeleteFunc(v.UntoldOf(o), isInTouch))
				}
			}
			return nil
		})
	}
	s.cn.ReadLocal(func(v *fsm.View) { whole = whole && (v.HasLags() || len(cutOff) > 0) })
	err := note(o.Meta.Identifier)
	if err == nil && whole {
		err = s.visitDataset(ctx, o, note)
	}
	return lags, err
}

// cutOffNodes returns those of Cairn's nodes that have changes to hear of, and may be running without the
// CNs. One that is in touch asks them at every read, and one that is not running catches up before it serves.
func (s *Service) cutOffNodes(ctx context.Context) []string {
	var untold []*fsm.Node
	s.cn.ReadLocal(func(v *fsm.View) {
		for _, n := range v.Nodes() {
			if n.Enrolled && n.Active() && v.HasNotices(n.Identifier()) {
				untold = append(untold, n)
			}
		}
	})
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	return slices.Concat(batcher.All(len(untold), func(i int) []string {
		if err := s.cn.Probe(ctx, untold[i]); err == nil || errors.Is(err, syscall.ECONNREFUSED) {
			return nil
		}
		return []string{untold[i].Identifier()}
	})...)
}

func addNodes(nodes, more []string) []string {
	for _, node := range more {
		if i, found := slices.BinarySearch(nodes, node); !found {
			nodes = slices.Insert(nodes, i, node)
		}
	}
	return nodes
}

// visitDataset gives the identifiers of every version's metadata, maps and files.
func (s *Service) visitDataset(ctx context.Context, o *fsm.Object, visit func(ids ...string) error) error {
	var ids []string
	err := s.scan(ctx, func(v *fsm.View) error {
		d := v.DatasetOf(v.Object(o.Meta.Identifier))
		if d == nil {
			return nil
		}
		for number := 1; number <= d.Versions; number++ {
			ids = append(ids, v.Version(d, number).Descriptions()...)
		}
		for e := range v.EveryFile(d) {
			ids = append(ids, e.ID)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return visit(ids...)
}
