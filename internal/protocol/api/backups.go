package api

import "github.com/cairn-federation/cairn/dataone"

// BackupStatus describes the scheduled backups since the cluster was founded, restored or recovered.
// Anyone may see it, so it names no place and no cause of a failure.
type BackupStatus struct {
	// Last is the time of the state in the last good backup, or zero if there is none. By is the CN that wrote it.
	Last       dataone.Time `json:"last,omitempty"`
	By         string       `json:"by,omitempty"`
	AgeSeconds float64      `json:"ageSeconds,omitempty"`
	// EverySeconds is the --backup-every of the CN that tried last.
	EverySeconds float64 `json:"everySeconds,omitempty"`
	// FailingOn is the CN that made the last attempt, if that failed.
	FailingOn string `json:"failingOn,omitempty"`
}

// IsDue reports whether there is no backup, or the last is as old as the pause between two.
func (b BackupStatus) IsDue(everySeconds float64) bool {
	return b.Last == 0 || b.AgeSeconds >= everySeconds
}
