package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// offline runs work on the state of a CN that is not running.
func offline(dir string, log hclog.Logger, work func(*fsm.Store) error) (err error) {
	lock, err := disk.Claim(dir, "cn", "")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	store, err := openState(kv.Disk, dir, log)
	if err != nil {
		return err
	}
	return errors.Join(work(store), store.Close())
}

// openState opens a CN's state, which must reach as far as its log was cut.
func openState(fs kv.FS, dir string, log hclog.Logger) (*fsm.Store, error) {
	return fsm.OpenAt(fs, filepath.Join(dir, stateDir), cluster.NeededIndex(filepath.Join(dir, raftDir)), log)
}

func has(dir, part string) bool {
	_, err := os.Stat(filepath.Join(dir, part))
	return err == nil
}

// hadLogFile marks a directory that has had a Raft log under this release, so that its loss is known as damage.
const hadLogFile = "had-log"

func noteLog(dir string) error {
	if has(dir, hadLogFile) {
		return nil
	}
	return disk.WriteJSON(filepath.Join(dir, hadLogFile), true)
}

// seedIfUnmarked is for a directory that an earlier release restored or recovered, which has a state and
// no log. A restored one has nothing else that a running CN makes. A recovered one is started with --expect 1.
func seedIfUnmarked(cfg CNConfig) error {
	if !has(cfg.Dir, stateDir) || has(cfg.Dir, raftDir) || has(cfg.Dir, hadLogFile) {
		return nil
	}
	if has(cfg.Dir, eventsDir) && cfg.Cluster.Expect != 1 {
		return nil
	}
	return cluster.Seed(filepath.Join(cfg.Dir, raftDir), 0)
}

// Restore fills an empty data directory from a backup that has been checked.
// It returns the log index that the backup was taken at.
func Restore(ctx context.Context, dir, s3 string, trusted auth.TLSFiles, file io.Reader, log hclog.Logger) (index uint64, err error) {
	err = offline(dir, log, func(store *fsm.Store) error {
		if has(dir, raftDir) || store.AppliedIndex() > 0 || store.Damage() != nil {
			return fmt.Errorf("%s holds a CN's data already; restore into an empty directory", dir)
		}
		blobs, err := openBlobs(dir, s3, trusted)
		if err == nil {
			err = backup.Restore(ctx, file, store, blobs)
		}
		if err != nil {
			return err
		}
		index = store.AppliedIndex()
		return cluster.Seed(filepath.Join(dir, raftDir), index)
	})
	return index, err
}

// Recover turns a stopped CN whose cluster has lost its quorum for good into the
// seed of a new one. It returns the last log index that the CN had, and as lost the
// damage to its log, if that may have cost later entries.
func Recover(dir string, log hclog.Logger) (index uint64, lost, err error) {
	if !has(dir, stateDir) && !has(dir, raftDir) {
		return 0, nil, fmt.Errorf("%s holds no CN's log; give the --data of a CN that was in the cluster", dir)
	}
	err = offline(dir, log, func(store *fsm.Store) (err error) {
		if err := cmp.Or(store.Damage(), store.Scrub()); err != nil {
			return fmt.Errorf("%w; recover another CN, or restore a backup", err)
		}
		lost, err = cluster.Recover(filepath.Join(dir, raftDir), store, quarantineIn(dir))
		index = store.AppliedIndex()
		return err
	})
	return index, lost, err
}
