package datasets

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// These functions find the parts of a dataset by its maps, for a record that is yet to be made.

// mapsOf returns the maps that give files to one version's metadata. The last is the one in force.
func (s *Service) mapsOf(ctx context.Context, metadata *fsm.Object) (maps []*fsm.Object, err error) {
	if metadata.Map != "" {
		return s.publishedMaps(ctx, metadata)
	}
	if s.search == nil {
		return nil, dataone.Unavailable("this CN was started with --no-search, and cannot find this dataset's files; ask another")
	}
	pids, err := s.search.MapsOf(ctx, metadata.Meta.Identifier)
	if err != nil {
		return nil, err
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		for _, pid := range pids {
			if o := v.Object(pid); o != nil && !o.Deleted {
				maps = append(maps, o)
			}
		}
		return nil
	})
	slices.SortFunc(maps, func(a, b *fsm.Object) int {
		return cmp.Or(cmp.Compare(standing(a), standing(b)), cmp.Compare(a.Meta.DateUploaded, b.Meta.DateUploaded))
	})
	return maps, err
}

func standing(resourceMap *fsm.Object) int {
	if resourceMap.Meta.ObsoletedBy != "" || resourceMap.Meta.Archived {
		return 0
	}
	return 1
}

// publishedMaps begins with the map that was published with the metadata. Other clients may
// have replaced that, and kept the metadata.
func (s *Service) publishedMaps(ctx context.Context, metadata *fsm.Object) (maps []*fsm.Object, err error) {
	var chain []*fsm.Object
	err = s.cn.Store.Read(func(v *fsm.View) error {
		following := cmp.Or(v.Object(metadata.Meta.ObsoletedBy), new(fsm.Object)).Map
		for o := v.Object(metadata.Map); o != nil && o.Meta.Identifier != following && len(chain) < fsm.MaxVersions; o = v.Object(o.Meta.ObsoletedBy) {
			chain = append(chain, o)
		}
		return nil
	})
	for i, o := range chain {
		if o.Deleted {
			continue
		}
		if i > 0 {
			if holds, err := s.holds(ctx, o, metadata); err != nil || !holds {
				return maps, err
			}
		}
		maps = append(maps, o)
	}
	return maps, err
}

func (s *Service) holds(ctx context.Context, resourceMap, metadata *fsm.Object) (bool, error) {
	if !resourceMap.IsMap() {
		return false, nil
	}
	members, err := s.membersOf(ctx, resourceMap)
	if errors.Is(err, dataone.InvalidRequest) {
		return false, nil
	}
	isHead := metadata.Meta.ObsoletedBy == ""
	return slices.ContainsFunc(members, func(m member) bool {
		return m.id == metadata.Meta.Identifier || isHead && m.id == metadata.Meta.SeriesID
	}), err
}

// metadataOf returns the science metadata to which a map gives its files, or nil.
func (s *Service) metadataOf(ctx context.Context, resourceMap *fsm.Object) (metadata *fsm.Object, err error) {
	members, err := s.membersOf(ctx, resourceMap)
	if err != nil {
		return nil, err
	}
	anyDocuments := slices.ContainsFunc(members, func(m member) bool { return m.documents })
	err = s.scan(ctx, func(v *fsm.View) error {
		for _, m := range members {
			if anyDocuments && !m.documents {
				continue
			}
			o, _ := v.Find(m.id)
			if o = cmp.Or(o, v.Object(m.id)); o == nil || !v.IsMetadata(&o.Meta) {
				continue
			}
			isBetter := metadata == nil || metadata.Deleted && !o.Deleted || metadata.Meta.ObsoletedBy == o.Meta.Identifier
			if !isBetter {
				continue
			}
			if tied, _ := v.Ties(resourceMap, o); tied {
				metadata = o
			}
		}
		return nil
	})
	return metadata, err
}

// maxScanned bounds the large records that one look at a dataset decodes.
const maxScanned = 128 << 20

// scan is a read of this CN's state that may meet very many objects.
func (s *Service) scan(ctx context.Context, query func(*fsm.View) error) error {
	return s.cn.Store.Read(func(v *fsm.View) error {
		var scanned int64
		v.Meter(func(stored int64) error {
			if scanned += stored; scanned > maxScanned {
				return dataone.InsufficientResources.Errorf("the files' access policies come to more than %d MiB; a group can stand for many subjects", maxScanned>>20)
			}
			return ctx.Err()
		})
		return query(v)
	})
}
