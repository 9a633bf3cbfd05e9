package datasets

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// AnnouncePortal runs on the leader. It records a new --portal-url, which dates every record anew, so that harvesters fetch them again.
func (s *Service) AnnouncePortal(ctx context.Context) {
	for pause := time.Duration(0); notify.Pace(ctx, pause); pause = time.Second {
		var hasMoved bool
		s.cn.ReadLocal(func(v *fsm.View) {
			hasMoved = v.CheckKeepsDatasets() == nil && v.CataloguedPortal() != s.cn.PortalURL
		})
		if !hasMoved {
			continue
		}
		if err := s.cn.Do(ctx, &fsm.MovePortal{URL: s.cn.PortalURL}); err != nil && ctx.Err() == nil {
			s.cn.Log.Debug("cannot record the portal's address yet", "error", err)
		}
	}
}
