package index

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
)

// ErrDamaged marks a fault that only building the index anew can mend.
var ErrDamaged = errors.New("the search index is damaged")

func (x *Index) noteDamage(cause error) error {
	err := fmt.Errorf("%w: %w", ErrDamaged, cause)
	x.damage.Store(&err)
	return err
}

// Damage returns ErrDamaged once any use of the index has met it.
func (x *Index) Damage() error {
	if err := x.damage.Load(); err != nil {
		return *err
	}
	return nil
}

// catchPanic returns a function to defer, which makes an error of a panic. Segments are mapped
// into memory and trusted, so that is how a failing disk shows.
func catchPanic(err *error, judge func(cause error) error) func() {
	before := debug.SetPanicOnFault(true)
	return func() {
		debug.SetPanicOnFault(before)
		if cause := recover(); cause != nil {
			*err = judge(fmt.Errorf("%v\n%s", cause, debug.Stack()))
		}
	}
}

// damageIfChanged judges a panic by the segments' checksums. One that a caller's request has
// caused must not cost everyone the index.
func (s *Snapshot) damageIfChanged(cause error) error {
	s.index.checks.Do(func() {
		if slices.ContainsFunc(s.segments, func(seg *segment) bool { return seg.Check() != nil }) {
			cause = s.index.noteDamage(cause)
		}
	})
	return cause
}
