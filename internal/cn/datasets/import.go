package datasets

import (
	"context"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// Import registers a shipment. It returns once the nodes have the records, and a dataset's files know their places.
func (s *Service) Import(ctx context.Context, r Request, shipment portable.Shipment) error {
	ctx = context.WithoutCancel(ctx)
	if _, err := s.cn.Write(ctx, r.Caller, "", &fsm.Import{Shipment: shipment}); err != nil {
		return err
	}
	var pids []string
	for i := range shipment.Objects {
		pids = append(pids, shipment.Objects[i].ID())
	}
	var unheard map[string][]string
	err := s.cn.Read(ctx, r.Caller, func(v *fsm.View) error {
		unheard = v.UnheardImports(pids)
		return nil
	})
	if err == nil {
		err = s.refreshAll(ctx, unheard)
	}
	if err == nil && shipment.Dataset != nil {
		_, err = s.finish(ctx, shipment.Dataset.Versions[0].Metadata)
	}
	return err
}
