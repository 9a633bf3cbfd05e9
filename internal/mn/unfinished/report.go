package unfinished

import (
	"context"
	"errors"
	"slices"
)

// HasNews reports whether there are uploads, or any has been charged for since a report found none.
func (s *Store) HasNews() bool { return s.charged.Load() }

// Report passes the names of all uploads to tell, and removes those that it returns. None begins meanwhile.
func (s *Store) Report(ctx context.Context, tell func(names []string) (cleared []string, err error)) error {
	s.beginning.Lock()
	names := s.names()
	cleared, err := tell(names)
	if err == nil {
		s.charged.Store(len(names) > 0)
	}
	s.beginning.Unlock()
	for _, name := range cleared {
		if !slices.Contains(names, name) {
			continue
		}
		unlock, busy := s.lock(ctx, name)
		if busy != nil {
			return busy
		}
		err = errors.Join(err, s.named(name).remove())
		unlock()
	}
	return err
}
