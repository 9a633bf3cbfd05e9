package node

import (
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
	store, err := fsm.Open(kv.Disk, filepath.Join(dir, stateDir), log)
	if err != nil {
		return err
	}
	return errors.Join(work(store), store.Close())
}

func hasLog(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, raftDir))
	return err == nil
}

// Restore fills an empty data directory from a backup that has been checked.
// It returns the log index that the backup was taken at.
func Restore(ctx context.Context, dir, s3 string, trusted auth.TLSFiles, file io.Reader, log hclog.Logger) (index uint64, err error) {
	err = offline(dir, log, func(store *fsm.Store) error {
		if hasLog(dir) || store.AppliedIndex() > 0 {
			return fmt.Errorf("%s holds a CN's data already; restore into an empty directory", dir)
		}
		blobs, err := openBlobs(dir, s3, trusted)
		if err == nil {
			err = backup.Restore(ctx, file, store, blobs)
		}
		index = store.AppliedIndex()
		return err
	})
	return index, err
}

// Recover turns a stopped CN whose cluster has lost its quorum for good into the
// seed of a new one. It returns the last log index that the CN had.
func Recover(dir string, log hclog.Logger) (index uint64, err error) {
	if !hasLog(dir) {
		return 0, fmt.Errorf("%s holds no CN's log; give the --data of a CN that was in the cluster", dir)
	}
	err = offline(dir, log, func(store *fsm.Store) error {
		err := cluster.Recover(filepath.Join(dir, raftDir), store)
		index = store.AppliedIndex()
		return err
	})
	return index, err
}
