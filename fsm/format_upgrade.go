package fsm

import (
	"fmt"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Format is the first format: that of an empty state, and of a cluster that was
// never upgraded. View.ClusterFormat gives the one in force.
const Format = 1

// NewestFormat returns the newest format that this release reads.
func NewestFormat() byte { return 3 }

// ClusterFormat returns the format that the state is in, and that rules go by.
func (v *View) ClusterFormat() byte { return v.counters.Format }

// upgrade raises the cluster's format. It carries the proposer's defaults, which
// fill what the state does not hold yet: no CN falls back on its own.
type upgrade struct {
	Format   byte                   `cbor:"1,keyasint"`
	Settings Settings               `cbor:"2,keyasint"`
	Formats  []dataone.ObjectFormat `cbor:"3,keyasint"`
}

// Upgrade returns the command that raises the cluster's format. A release that
// does not read that format stops at it, so it must not enter the log, even to
// be refused, unless every CN does; see cluster.Cluster.Raise.
func Upgrade(format byte) Op {
	settings := DefaultSettings()
	settings.TrashRetention = terms.TrashRetentionHours * time.Hour
	settings.PreserveUpTo = 256 << 20
	settings.ReplicaWait = defaultReplicaWait
	settings.SessionTTL = terms.SessionHours * time.Hour
	if format >= 3 {
		settings.Quota, settings.CNQuota = 100<<30, 1<<30
	}
	return &upgrade{Format: format, Settings: settings, Formats: defaultFormats()}
}

func (op *upgrade) apply(t *txn) (string, error) {
	if op.Format > NewestFormat() {
		return "", fmt.Errorf("it raises the format to %d; run a newer release", op.Format)
	}
	for t.ClusterFormat() < op.Format {
		migrations[t.ClusterFormat()+1](op, t)
	}
	return "", nil
}

// migrations holds, for each format, the step that reaches it from the format before.
// A step sets the state's format, and runs once in the life of a cluster.
var migrations = map[byte]func(*upgrade, *txn){
	2: (*upgrade).toFormat2,
	3: (*upgrade).toFormat3,
}

// toFormat2 stores the defaults that format 1 assumed, and gives each subject one spelling.
func (op *upgrade) toFormat2(t *txn) {
	formats := op.Formats
	if len(t.firstKeys(registered.key().tag(sectionFormats), nil, 1)) > 0 { // the list is the cluster's own
		formats = t.Formats()
	}
	t.counters.Format = 2
	t.registry = t.loadRegistry() // without format 1's defaults
	if t.has(registryKey(sectionSettings, "")) {
		t.saveSettings(t.Settings().filledFrom(op.Settings))
	} else {
		t.saveSettings(op.Settings)
	}
	t.respellSubjects()
	t.counters.Upgrading = t.objectCount() > 0
	t.saveFormats(formats)
	if t.objectCount() > 0 { // their formats' types may be new, and their rows and the census are
		t.sweep(names.key())
	}
}

// toFormat3 makes notes of the revocations, nodes and groups so far, and lists the DOIs. The older formats
// recorded no leaps, so all their time counts as one.
func (op *upgrade) toFormat3(t *txn) {
	t.counters.Format = 3
	t.noteRevocations()
	t.noteEnrolledNodes()
	t.noteGroups()
	t.noteLeap(0)
	t.listEarlierDOIs()

	settings := t.Settings()
	settings.Quota, settings.CNQuota = op.Settings.Quota, op.Settings.CNQuota
	settings.DefaultGroupSuffixes = settings.GroupSuffix == ""
	if settings.ReplicateUpTo == format1Settings().ReplicateUpTo { // the old default left large objects with one copy
		settings.ReplicateUpTo = op.Settings.ReplicateUpTo
	}
	t.saveSettings(settings)
	if len(t.firstKeys(names.key(), nil, 1)) > 0 { // the sweep charges objects and drafts, plans copies anew, and queues maps
		t.counters.DatasetsSince, t.counters.LeftoversDue = t.now()+1, true
		t.sweep(names.key())
	}
}
