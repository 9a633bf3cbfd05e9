package main

import (
	"fmt"
	"time"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// describeBackups says how old the last scheduled backup is, and what to do if it is too old.
func describeBackups(format byte, b api.BackupStatus) string {
	if format < 3 {
		return "Scheduled backups are shown here after `cairn cluster upgrade`."
	}
	text := "No scheduled backup has been made since this cluster was founded or restored."
	if b.Last != 0 {
		taken := time.Duration(b.AgeSeconds) * time.Second
		text = fmt.Sprintf("The last backup is %s old: %s wrote it at %s.", taken, b.By, when(b.Last))
	}
	switch {
	case b.FailingOn != "":
		return fmt.Sprintf("%s The last attempt FAILED, and the log of %s says why.", text, b.FailingOn)
	case b.Last == 0:
		return text + " Give every CN --backup-to."
	case b.IsDue(1.5 * b.EverySeconds):
		return text + " The next is overdue; check that the leader has --backup-to."
	}
	return text
}
