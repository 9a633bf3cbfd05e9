package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// Seed marks the directory of a node whose state was restored at an index. The node
// then founds a new cluster from that state, whatever its Config.Expect.
func Seed(dir string, index uint64) error {
	if err := errors.Join(os.MkdirAll(dir, 0o700), disk.Sync(filepath.Dir(dir))); err != nil {
		return err
	}
	return writeChecked(filepath.Join(dir, identityName), identity{Seeded: index})
}

// Recover prepares a stopped node to found a new cluster after the quorum is
// lost for good. It applies the node's whole log, since any entry there may
// have been acknowledged, and then forgets the old cluster.
//
// A damaged log is applied up to the damage, and kept in the quarantine. Then lost
// says why later entries may be missing.
func Recover(dir string, state StateMachine, quarantine disk.Quarantine) (lost, err error) {
	a := &applier{state: state, fail: func(failure error) { err = failure }}
	a.advance()
	id, _ := readIdentity(dir) // without it the log is read as an older release's
	past := id.past()
	past.Exists = id.get().Seeded == 0 || past.Exists
	salvaged := raftlog.Salvage(dir, past, state.AppliedIndex())
	if salvaged.Damage != nil && !errors.Is(salvaged.Damage, disk.ErrDamaged) {
		return nil, salvaged.Damage
	}
	for _, entry := range salvaged.Entries {
		a.Apply(entry)
	}
	if err := errors.Join(err, state.Damage(), state.Flush()); err != nil {
		return nil, fmt.Errorf("replay the log: %w", err)
	}
	if !salvaged.Whole {
		lost = cmp.Or(salvaged.Damage, errors.New("the log does not continue the state"))
		if err := quarantine.Keep(dir); err != nil {
			return nil, err
		}
	}
	old := dir + ".old"
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.RemoveAll(old), os.Rename(dir, old), Seed(dir, state.AppliedIndex())); err != nil {
		return nil, err
	}
	return lost, os.RemoveAll(old)
}
