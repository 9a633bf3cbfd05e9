package node

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"filippo.io/age"

	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// BackupConfig asks a CN for scheduled backups, unless To is empty.
type BackupConfig struct {
	// To is a folder, or a bucket's URL.
	To    string
	Every time.Duration
	Keep  int
	// Recipients are age's public keys.
	Recipients []string
}

func (b BackupConfig) isBucket() bool { return strings.Contains(b.To, "://") }

// Check refuses what could never work for a CN with this data directory. Its errors name the flags.
func (b BackupConfig) Check(dataDir string) error {
	_, err := backup.ParseRecipients(b.Recipients)
	switch {
	case err != nil:
		return fmt.Errorf("--backup-recipient: %w", err)
	case b.To == "" && len(b.Recipients) > 0:
		return errors.New("--backup-recipient needs --backup-to")
	case b.To == "":
		return nil
	case b.Every < time.Second || b.Keep < 1:
		return errors.New("--backup-every must be at least 1s, and --backup-keep at least 1")
	case b.isBucket():
		if err := blob.CheckS3Location(b.To); err != nil {
			return fmt.Errorf("--backup-to: %w", err)
		}
	case isWithin(b.To, dataDir):
		return errors.New("--backup-to lies within --data, which is emptied for a restore; choose a folder on another disk")
	}
	return nil
}

func isWithin(path, dir string) bool {
	path, err1 := filepath.Abs(path)
	dir, err2 := filepath.Abs(dir)
	relative, err3 := filepath.Rel(dir, path)
	return errors.Join(err1, err2, err3) == nil && filepath.IsLocal(relative)
}

// scheduleBackups starts the scheduler, if backups are asked for.
func (n *cnRun) scheduleBackups(cfg CNConfig) error {
	b, c := cfg.Backups, n.coordinator
	if b.To == "" {
		return nil
	}
	recipients, err := backup.ParseRecipients(b.Recipients)
	if err != nil {
		return err
	}
	var place backup.Place = backup.Folder(b.To)
	if b.isBucket() {
		place = backup.Bucket{Location: b.To, Authorities: n.transport.TLSClientConfig.RootCAs, Scratch: cfg.Dir}
	}
	scheduler := &backup.Scheduler{
		Plan:  backup.Plan{Every: b.Every, Keep: b.Keep, Recipients: recipients},
		Place: place, CN: n.services.Backup, State: c, ID: cfg.ID, IsLeader: c.Cluster.IsLeader, Log: cfg.Log,
	}
	n.run(scheduler.Run)
	return nil
}

func reportBackups(report func(string, string, float64, ...string), b api.BackupStatus) {
	if b.Last == 0 {
		b.AgeSeconds = math.Inf(1)
	}
	report("backup_age_seconds", "The age of the last scheduled backup; +Inf if there is none.", b.AgeSeconds)
	report("backup_every_seconds", "The pause between scheduled backups; 0 if none has been tried.", b.EverySeconds)
	report("backup_failing", "1 if the last attempt at a scheduled backup failed.", one(b.FailingOn != ""))
}

// ErrBackupEncrypted means that a backup needs an identity that was not given.
var ErrBackupEncrypted = backup.ErrEncrypted

// DecryptBackup returns the content of a backup, which may be encrypted to a key in identityFile if that is given.
func DecryptBackup(file io.Reader, identityFile string) (io.Reader, error) {
	if identityFile == "" {
		return backup.Decrypt(file, nil)
	}
	keys, err := os.Open(identityFile)
	if err != nil {
		return nil, err
	}
	defer func() { _ = keys.Close() }()
	identities, err := age.ParseIdentities(keys)
	if err != nil { // The error is left out, since it might quote a secret.
		return nil, fmt.Errorf("%s is not a file of secret keys, as age-keygen writes", identityFile)
	}
	return backup.Decrypt(file, identities)
}
