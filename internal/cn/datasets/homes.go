package datasets

import (
	"cmp"
	"context"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// homesOf names the datasets that a caller may read of those which have a file. Shown remembers what
// the caller sees of each.
func homesOf(v *fsm.View, caller fsm.Caller, o *fsm.Object, shown map[int64]*fsm.Object) (homes []dataset.Home) {
	place := o.Place()
	for i, number := range place.FileOf {
		if _, known := shown[number]; !known {
			shown[number], _ = v.ShownTo(caller, v.Dataset(number))
		}
		metadata := shown[number]
		if metadata == nil {
			continue
		}
		home := dataset.Home{Identifier: cmp.Or(metadata.Meta.SeriesID, metadata.Meta.Identifier)}
		if i == 0 {
			home.Path, home.Past = place.Path, place.Past
		}
		homes = append(homes, home)
	}
	return homes
}

// TitleOf returns a dataset's title as a caller may see it, or "".
func (s *Service) TitleOf(ctx context.Context, caller fsm.Caller, id string) string {
	var metadata *fsm.Object
	s.cn.ReadLocal(func(v *fsm.View) {
		o, _ := v.Find(id)
		if d := v.DatasetOf(o); d != nil {
			metadata, _ = v.ShownTo(caller, d)
		}
	})
	if metadata == nil {
		return ""
	}
	about, err := s.cn.ReadDataset(ctx, metadata)
	if err != nil {
		return ""
	}
	return about.Title
}
