package datasets

import (
	"cmp"
	"context"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// A map may have been deleted before it was in a record: before the upgrade, or in a state that a restore has replaced.
// If Cairn published it, the files that were new in its version have the same submitter and time of upload.

// CatchUpToClose is CatchUp for a change, which must also reach the files of such maps.
func (s *Service) CatchUpToClose(ctx context.Context, o *fsm.Object) error {
	err := s.CatchUp(ctx, o)
	if s.search == nil {
		return err
	}
	var orphans []*fsm.Object
	s.cn.ReadLocal(func(v *fsm.View) { orphans = metadataOfDeletedMaps(v, v.DatasetOf(v.Object(o.Meta.Identifier))) })
	for _, metadata := range orphans {
		err = cmp.Or(err, s.adoptDeletedMap(ctx, metadata))
	}
	return err
}

func metadataOfDeletedMaps(v *fsm.View, d *fsm.Dataset) (found []*fsm.Object) {
	for number := 1; d != nil && number <= d.Versions; number++ {
		row := v.Version(d, number)
		if row.Files.Map != "" {
			continue
		}
		metadata := v.Object(row.Metadata)
		if own := v.Object(metadata.OwnMap()); own != nil && own.Deleted && own.Meta.DateUploaded == metadata.Meta.DateUploaded {
			found = append(found, metadata)
		}
	}
	return found
}

func (s *Service) adoptDeletedMap(ctx context.Context, metadata *fsm.Object) error {
	pids, err := s.search.UploadedWith(ctx, &metadata.Meta)
	if err != nil {
		return err
	}
	op := &fsm.Adopt{PID: metadata.OwnMap()}
	err = s.scan(ctx, func(v *fsm.View) error {
		var members []member
		for _, pid := range pids {
			members = append(members, member{id: pid, path: dataset.PathOf(&v.Object(pid).Meta)})
		}
		fillAdoption(v, op, v.Object(metadata.Meta.Identifier), members)
		return nil
	})
	if err != nil {
		return err
	}
	return s.cn.Do(ctx, op)
}
