package fsm

import (
	"fmt"
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// Damage returns the fault that was found in the stored state, or nil. A damaged
// store answers no query until an import is installed.
func (s *Store) Damage() error { return s.engine.Damage() }

// Scrub reads every block of the stored state from the disk. What it finds becomes the Damage.
func (s *Store) Scrub() error { return s.engine.Scrub(reaches(s.AppliedIndex())) }

// CheckExport reads what Store.Export wrote, and returns an error unless every block is intact.
func CheckExport(r io.Reader) error { return kv.CheckExport(r) }

func (s *Store) refuseIfDamaged() error {
	if damage := s.Damage(); damage != nil {
		return errDamaged(damage)
	}
	return nil
}

func errDamaged(cause error) error {
	return dataone.Unavailable("this CN answers nothing until it is mended, so try another: %v", cause)
}

// reaches returns a check that stored state has applied the log up to an index. Pebble
// takes a damaged manifest for a shorter one, and so goes back in time unasked.
func reaches(index uint64) func(kv.Reader) error {
	return func(db kv.Reader) error {
		v := &View{db: db}
		if applied := storedHeader(v).Applied; v.err == nil && applied < index {
			return fmt.Errorf("the state %w: it ends at log entry %d, and had reached %d", kv.ErrDamaged, applied, index)
		}
		return v.err
	}
}
