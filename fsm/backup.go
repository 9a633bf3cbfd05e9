package fsm

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// backupRecord is what every CN knows of the scheduled backups.
type backupRecord struct {
	// Epoch is the cluster that made them. A restored state has another, and so begins with none.
	Epoch string        `cbor:"1,keyasint,omitempty"`
	Every time.Duration `cbor:"2,keyasint,omitempty"`
	// Last is the time of the state in the last good backup, and By the CN that wrote it.
	Last dataone.Time `cbor:"3,keyasint,omitempty"`
	By   string       `cbor:"4,keyasint,omitempty"`
	// FailingOn is the CN that has failed to write one since then, if any has.
	FailingOn string `cbor:"5,keyasint,omitempty"`
}

// NoteBackup records what came of a CN's attempt at a scheduled backup.
type NoteBackup struct {
	CN    string        `cbor:"1,keyasint"`
	Every time.Duration `cbor:"2,keyasint"`
	// Taken is the time of the state in the backup, or zero if the attempt failed.
	Taken dataone.Time `cbor:"3,keyasint,omitempty"`
}

func (op *NoteBackup) apply(t *txn) (string, error) {
	record := t.backupRecord()
	record.Every, record.FailingOn = op.Every, op.CN
	if op.Taken != 0 {
		record.Last, record.By, record.FailingOn = op.Taken, op.CN, ""
	}
	t.set(backups.key(), encode(record))
	return "", nil
}

func (v *View) backupRecord() backupRecord {
	record, _ := get[backupRecord](v, backups.key())
	if record.Epoch != v.Epoch() {
		return backupRecord{Epoch: v.Epoch()}
	}
	return record
}

// RecordsBackups reports whether the format has NoteBackup.
func (v *View) RecordsBackups() bool { return v.ClusterFormat() >= 3 }

// clockSlack is how far in the future a backup may seem to lie before its time is taken to be wrong.
const clockSlack = time.Minute

// BackupStatus describes this cluster's scheduled backups. One that a wrong clock has dated in the future is of
// unknown age, and counts as none.
func (v *View) BackupStatus(now dataone.Time) api.BackupStatus {
	record := v.backupRecord()
	status := api.BackupStatus{EverySeconds: record.Every.Seconds(), FailingOn: record.FailingOn}
	if record.Last != 0 && record.Last <= now.Add(clockSlack) {
		status.Last, status.By = record.Last, record.By
		status.AgeSeconds = max(now.Std().Sub(record.Last.Std()), 0).Seconds()
	}
	return status
}
