// Package search keeps a CN's index in step with the state, and answers searches from it.
//
// The index is derived from the state and the preserved metadata alone. Each document records
// what it was made from, so after any gap a comparison finds what is out of date.
package search

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/concurrent/feed"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/solr"
)

const (
	// A search waits this long for system metadata to be indexed, and is then refused.
	patience = 5 * time.Second
	// It waits until this long after a write for what the object's bytes say, and then goes on without.
	contentPatience = 2 * time.Second
)

// Service is one CN's search.
type Service struct {
	cn   *CN
	dir  string
	feed feed.Feed
	// hurry tells the follower that a search is waiting.
	hurry chan struct{}
	// searched is when one last had to, in Unix seconds.
	searched atomic.Int64

	mu       sync.Mutex
	progress progress
	advanced notify.Signal
}

// progress is how far the published index has come.
type progress struct {
	// index is nil until it has been compared with the state, since comparing began.
	index     *index.Index
	comparing time.Time
	// It has the system metadata up to followed in the feed, and all else up to settled.
	followed, settled uint64
	api.SearchStatus
}

// New returns a service that has yet to Run.
func New(cn *CN) *Service {
	s := &Service{cn: cn, dir: filepath.Join(cn.Dir, "search"), hurry: make(chan struct{}, 1)}
	s.progress.State, s.progress.comparing = api.SearchBuilding, time.Now()
	cn.Store.Follow(&s.feed)
	return s
}

func (s *Service) update(change func(*progress)) {
	s.mu.Lock()
	change(&s.progress)
	s.mu.Unlock()
	s.advanced.Broadcast()
}

func (s *Service) current() progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

// Run keeps the index until ctx ends. Nothing that goes wrong with it stops the CN.
func (s *Service) Run(ctx context.Context) {
	caughtUp, cancel := context.WithTimeout(ctx, patience) // an older state would only make work
	for s.cn.Ready(caughtUp) != nil && notify.Sleep(caughtUp, 20*time.Millisecond) {
	}
	cancel()
	for pause := time.Second; ; pause = min(2*pause, time.Minute) {
		began, err := time.Now(), s.keepIndex(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > time.Hour {
			pause = time.Second
		}
		s.cn.Log.Error("the search index has stopped, and will start again", "error", err, "in", pause)
		s.update(func(p *progress) {
			p.SearchStatus = api.SearchStatus{State: api.SearchStopped, Problem: problemOf(err)}
		})
		if !notify.Sleep(ctx, pause) {
			return
		}
	}
}

func (s *Service) keepIndex(ctx context.Context) error {
	if err := cmp.Or(os.MkdirAll(s.dir, 0o700), s.checkRoom()); err != nil {
		return err
	}
	x, discarded, err := index.Open(s.dir, documentVersion+" "+s.cn.URL)
	if err != nil {
		return err
	}
	if discarded != nil {
		s.cn.Log.Info("building the search index", "because", discarded)
	}
	err = newFollower(s, x).run(ctx)
	s.update(func(p *progress) { p.index = nil })
	saving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = x.Save(saving) // what is not saved is made again
	return errors.Join(err, x.Close())
}

// Query is one search, by a caller who has been checked.
type Query struct {
	Parameters url.Values
	Caller     fsm.Caller
	// Sight is from SightOf, on a state with every write that the answer must reflect.
	Sight index.Sight
	// Admit waits for the search's turn to run.
	Admit func() error
}

// SightOf returns what a caller may find.
func SightOf(v *fsm.View, c fsm.Caller) index.Sight {
	keys, readsAll := v.ReaderKeys(c)
	return index.Sight{Keys: keys, Everything: readsAll, HeldBy: c.Via}
}

// Search calls send with a result that is valid during the call.
func (s *Service) Search(ctx context.Context, q Query, send func(*solr.Request, *solr.Result) error) error {
	x, err := s.await(ctx, s.feed.Sequence())
	if err != nil {
		return err
	}
	if err := q.Admit(); err != nil {
		return err
	}
	request, err := solr.Parse(q.Parameters, s.cn.Now()) // which may take memory too
	if err != nil {
		return err
	}
	err = x.ReadPublished(ctx, func(snapshot *index.Snapshot) error {
		sight, err := s.stillHeld(q)
		if err != nil {
			return err
		}
		result, err := snapshot.Search(request, sight)
		if err != nil {
			return err
		}
		return send(request, result)
	})
	if errors.Is(err, index.ErrDamaged) {
		return dataone.Unavailable("this CN's search index is damaged, and will be built again; try another CN")
	}
	return err
}

// stillHeld narrows a sight to the keys that the caller has had from before the index's moment until after.
func (s *Service) stillHeld(q Query) (sight index.Sight, err error) {
	if q.Caller.Subject == "" {
		return q.Sight, nil
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		if sight = SightOf(v, q.Caller); !slices.Equal(sight.Keys, q.Sight.Keys) {
			sight.Keys = slices.DeleteFunc(sight.Keys, func(key string) bool { return !slices.Contains(q.Sight.Keys, key) })
		}
		return nil
	})
	return sight, err
}

// await returns the index once it has the changes up to a sequence.
func (s *Service) await(ctx context.Context, sequence uint64) (*index.Index, error) {
	for began := time.Now(); ; {
		advanced, p, waited := s.advanced.Next(), s.current(), time.Since(began)
		limit := patience
		switch followed := p.index != nil && p.followed >= sequence; {
		case followed && (p.settled >= sequence || waited >= contentPatience):
			return p.index, nil
		case followed:
			limit = contentPatience
		case waited >= patience, p.State == api.SearchStopped,
			p.State == api.SearchBuilding && time.Since(p.comparing) >= patience:
			return nil, refusalBy(p.SearchStatus)
		}
		s.searched.Store(time.Now().Unix())
		select {
		case s.hurry <- struct{}{}:
		default:
		}
		if !notify.Wait(ctx, advanced, limit-waited) {
			return nil, ctx.Err()
		}
	}
}
