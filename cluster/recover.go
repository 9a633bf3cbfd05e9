package cluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Recover prepares a stopped node to found a new cluster after the quorum is
// lost for good. It applies the node's whole log, since any entry there may
// have been acknowledged, and then forgets the old cluster.
func Recover(dir string, state StateMachine) error {
	var failure error
	a := &applier{state: state, fail: func(err error) { failure = err }}
	a.advance()
	snapshots, err := openSnapshotStore(dir, a)
	if err != nil {
		return err
	}
	logs, err := openLogStore(dir, snapshots)
	if err != nil {
		return err
	}
	last, err := logs.LastIndex()
	for i := a.index.Load() + 1; i <= last && err == nil && failure == nil; i++ {
		var entry raft.Log
		if err = logs.GetLog(i, &entry); err == nil {
			a.Apply(&entry)
		}
	}
	if err := errors.Join(err, failure, logs.Close(), state.Flush()); err != nil {
		return fmt.Errorf("replay the log: %w", err)
	}
	old := dir + ".old"
	if err := errors.Join(os.RemoveAll(old), os.Rename(dir, old), disk.Sync(filepath.Dir(dir))); err != nil {
		return err
	}
	return os.RemoveAll(old)
}
