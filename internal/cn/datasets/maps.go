// Package datasets is a CN's work on whole datasets: it reads and writes their maps, which the state
// cannot, and turns what is asked of a dataset into commands on its record.
package datasets

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/domain/ore"
)

// rememberedBytes is the memory for the members of maps that were read lately.
const rememberedBytes = 24 << 20

// Service is safe for concurrent use.
type Service struct {
	cn *CN
	// search finds other clients' maps that are in no record yet. It is nil on a CN without.
	search *search.Service

	reading keylock.Set
	// catchingUp lets one request at a time read the maps that a restore has brought back.
	catchingUp keylock.Set
	// changing lets each caller plan one change at a time, since a survey reads every object.
	changing keylock.Set
	// resting has until when the leader leaves alone the maps that it could not read.
	resting *lru.Cache[string, time.Time]
	// sums and orders are those of large versions whose pages were shown lately.
	sums   *lru.Cache[sumsKey, sums]
	orders *lru.Cache[string, []int32]

	mu         sync.Mutex
	remembered *simplelru.LRU[string, []member]
	weight     int
}

// New returns a CN's service.
func New(cn *CN, index *search.Service) *Service {
	s := &Service{cn: cn, search: index}
	s.remembered, _ = simplelru.NewLRU(1024, func(_ string, members []member) { s.weight -= weightOf(members) }) // fails only for a size below one
	s.resting, _ = lru.New[string, time.Time](16 << 10)
	s.sums, _ = lru.New[sumsKey, sums](32)
	s.orders, _ = lru.New[string, []int32](32)
	return s
}

// member is an object that a map holds.
type member struct {
	id, path string
	// documents is set if the map says that it describes others.
	documents bool
	// namesItself is set if the path is from its system metadata, since the map gives none.
	namesItself bool
}

func weightOf(members []member) (bytes int) {
	for _, m := range members {
		bytes += 64 + len(m.id) + len(m.path)
	}
	return bytes
}

func keyOf(m *dataone.SystemMetadata) string { return m.Identifier + " " + m.Checksum.Value }

// membersOf returns a map's members by their paths. The list is shared: do not change it.
func (s *Service) membersOf(ctx context.Context, resourceMap *fsm.Object) ([]member, error) {
	if resourceMap.Place().Describes != 0 {
		return s.recordedMembers(ctx, resourceMap)
	}
	return s.readMembers(ctx, &resourceMap.Meta, func() (io.ReadSeekCloser, error) { return s.cn.Open(ctx, resourceMap) })
}

// recordedMembers needs no bytes, so a map that is lost hides no file.
func (s *Service) recordedMembers(ctx context.Context, resourceMap *fsm.Object) (members []member, err error) {
	key := keyOf(&resourceMap.Meta) + " as recorded"
	if members, known := s.recall(key); known {
		return members, nil
	}
	err = s.scan(ctx, func(v *fsm.View) error {
		at, _ := v.Locate(v.Object(resourceMap.Meta.Identifier))
		members = []member{{id: at.Metadata, path: at.MetadataPath, documents: true}}
		for _, e := range v.Files(at.Dataset, at.Files.Number) {
			members = append(members, member{id: e.ID, path: e.Path})
		}
		return nil
	})
	if err == nil {
		s.remember(key, members)
	}
	return members, err
}

func (s *Service) readMembers(ctx context.Context, m *dataone.SystemMetadata, open func() (io.ReadSeekCloser, error)) ([]member, error) {
	unlock, err := s.reading.Lock(ctx, keyOf(m))
	if err != nil {
		return nil, err
	}
	defer unlock()
	if members, known := s.recall(keyOf(m)); known {
		return members, nil
	}
	if err := ore.CheckSize(m); err != nil {
		return nil, err
	}
	content, err := open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	if err := s.cn.ParsingRoom().Take(ctx, m.RightsHolder, ore.Cost(m.Size)); err != nil {
		return nil, err
	}
	defer s.cn.ParsingRoom().Give(ore.Cost(m.Size))
	members, err := parseMembers(content, m)
	if err != nil {
		return nil, err
	}
	s.remember(keyOf(m), members)
	return members, nil
}

func parseMembers(content io.ReadSeeker, m *dataone.SystemMetadata) (members []member, err error) {
	all, err := ore.Read(content, m)
	for _, m := range all {
		if m.Aggregated {
			members = append(members, member{id: m.ID, path: m.Path, documents: len(m.Fields["documents"]) > 0})
		}
	}
	return members, err
}

func (s *Service) recall(key string) ([]member, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remembered.Get(key)
}

// remember first puts the members in order.
func (s *Service) remember(key string, members []member) {
	slices.SortFunc(members, func(a, b member) int { return cmp.Or(strings.Compare(a.path, b.path), strings.Compare(a.id, b.id)) })
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remembered.Remove(key) // which another request may have added meanwhile
	s.remembered.Add(key, members)
	for s.weight += weightOf(members); s.weight > rememberedBytes; {
		s.remembered.RemoveOldest()
	}
}
