// Package keylock is a mutex for each of any number of names.
package keylock

import (
	"context"
	"sync"
)

// Set is ready to use as it is.
type Set struct {
	held sync.Map // name to a channel that closes on release
}

// Lock waits for a name, or for ctx to end.
func (s *Set) Lock(ctx context.Context, name string) (unlock func(), err error) {
	mine := make(chan struct{})
	for {
		theirs, taken := s.held.LoadOrStore(name, mine)
		if !taken {
			return func() {
				s.held.Delete(name)
				close(mine)
			}, nil
		}
		select {
		case <-theirs.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Held reports whether anyone has a name at this moment.
func (s *Set) Held(name string) bool {
	_, held := s.held.Load(name)
	return held
}
