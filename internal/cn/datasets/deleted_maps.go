package datasets

import (
	"cmp"
	"context"
	"slices"
	"time"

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

// Nothing says which files another client's deleted map held. Its author will have uploaded them at about the same time.
const strandedWithin = 24 * time.Hour

// nameStrandedFiles adds to a closing's report the public files that such a map may have held.
// It does not close them, since they may as well have been published by themselves.
func (s *Service) nameStrandedFiles(ctx context.Context, description string, changed *dataset.Changed) error {
	const mostNamed = 100
	if s.search == nil { // CatchUp has then said that it cannot find the files
		return nil
	}
	var mapless []*fsm.Object
	s.cn.ReadLocal(func(v *fsm.View) { mapless = oldMetadataWithoutMaps(v, v.DatasetOf(v.Object(description))) })
	named := map[string]bool{}
	for _, metadata := range mapless {
		pids, err := s.search.PublicDataNear(ctx, &metadata.Meta, strandedWithin)
		if err != nil {
			return err
		}
		why := "this public file may have been in a deleted resource map of " + metadata.Meta.Identifier + "; if so, close it with `cairn share`"
		for _, pid := range slices.DeleteFunc(pids, func(pid string) bool { return named[pid] }) {
			named[pid] = true
			if changed.LeftOut++; len(named) <= mostNamed {
				changed.Left = append(changed.Left, dataset.Left{ID: pid, Why: why})
			}
		}
	}
	return nil
}

func oldMetadataWithoutMaps(v *fsm.View, d *fsm.Dataset) (found []*fsm.Object) {
	for number := 1; d != nil && number <= d.Versions; number++ {
		if row := v.Version(d, number); row.Files.Map == "" && v.MayHaveLostMap(v.Object(row.Metadata)) {
			found = append(found, v.Object(row.Metadata))
		}
	}
	return found
}
