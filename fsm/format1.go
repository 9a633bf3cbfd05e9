package fsm

import (
	"bytes"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// This file is every way in which format 1 differs from format 2. Format 1 is never
// served, but old logs are replayed in it, and must reach the digests that they had.
// Those cover the wording of refusals, so one that format 1 can give is reworded
// only with a variant here.

func (v *View) inFormat1() bool { return v.ClusterFormat() == 1 }

// assumedDefaults returns what holds unless the state says otherwise. Later
// formats assume nothing: the upgrade stores the defaults.
func (v *View) assumedDefaults() (Settings, map[string]dataone.ObjectFormat) {
	if v.inFormat1() {
		return format1Settings(), format1Formats()
	}
	return Settings{}, map[string]dataone.ObjectFormat{}
}

// digestsWording reports whether the description of a refusal is hashed.
func (v *View) digestsWording() bool { return v.inFormat1() }

// takesFromAnyone reports whether a command is applied without asking if a CN
// sent it. CheckProposal asks in every format.
func (v *View) takesFromAnyone(op Op) bool { return v.inFormat1() && formatOf(op) == 1 }

// listsUnfinishedCopies reports whether rows name the nodes whose copies are not
// completed. If not, such a node misses the object in its listings.
func (v *View) listsUnfinishedCopies() bool { return !v.inFormat1() }

// rowsAreCurrent reports whether no row is left from format 1.
func (v *View) rowsAreCurrent() bool { return !v.inFormat1() && !v.counters.Upgrading }

// accountsForCopies reports whether the state follows member nodes' runs and disks,
// and keeps the census and each object's former holders.
func (v *View) accountsForCopies() bool { return !v.inFormat1() }

// followsStandardNodes reports whether the state keeps track of what a standard node may
// hold after a transfer has failed, and of the originals that it has lost.
func (v *View) followsStandardNodes() bool { return !v.inFormat1() }

// closesSeries reports whether a series says when its next head can be found without reading its members.
func (v *View) closesSeries() bool { return !v.inFormat1() }

// countsEvents reports whether each bucket of the log has counts of its events by their kind.
func (v *View) countsEvents() bool { return !v.inFormat1() }

// countsReads reports whether each object has a count of its downloads.
func (v *View) countsReads() bool { return !v.inFormat1() }

// hasFormat2Fields reports whether a command of format 1 has a field that only
// format 2 can read.
func hasFormat2Fields(op Op) bool {
	switch op := op.(type) {
	case *Begin:
		s := op.Settings
		return s.TrashRetention != 0 || s.PreserveUpTo != 0 || s.GroupSuffix != "" || s.ReplicaWait != 0 || s.SessionTTL != 0 || len(s.BrowserOrigins) > 0
	case *Create:
		return op.Run != ""
	case *Enrol:
		return op.Run != "" || op.Replaces != "" || op.Counter != 0 || op.Reconciled != 0 || op.SetAside != 0
	case *ObserveNode:
		return op.Cause != ""
	case *ReportReplica:
		return op.Run != "" || op.Claimed
	case *Audited:
		return op.Run != "" || slices.ContainsFunc(op.Findings, func(f Finding) bool { return f.Unchecked })
	}
	return false
}

// settingsByName returns the settings that the cluster's format has.
func (v *View) settingsByName(s *Settings) map[string]setting {
	fields := s.byName()
	if v.inFormat1() {
		for _, name := range format2Settings {
			delete(fields, name)
		}
	}
	if !v.keepsQuotas() {
		for _, name := range format3Settings {
			delete(fields, name)
		}
	}
	return fields
}

// spelling returns how subjects are made comparable. Format 1 tells some spellings of one name apart.
func (v *View) spelling() func(string) string {
	if v.inFormat1() {
		return pinned.Subject
	}
	return dataone.NormalSubject
}

// ownerInEvents returns the name under which an object's events are found.
func (v *View) ownerInEvents(o *Object) string {
	if v.inFormat1() {
		return o.Meta.RightsHolder
	}
	return v.Normal(o.Meta.RightsHolder)
}

// followsGrants reports whether the state knows of everyone who granted a subject
// something, and not only of the first.
func (v *View) followsGrants() bool { return !v.inFormat1() }

// letsAnyGroupSpeak reports whether a group that anyone made can be a node's subject.
func (v *View) letsAnyGroupSpeak() bool { return v.inFormat1() }

// sweepsTakeTurns reports whether a sweep keeps its place when it is asked for again,
// and shares the ticks with all others.
func (v *View) sweepsTakeTurns() bool { return !v.inFormat1() }

// boundsWaitingNodes reports whether the size of registrations is limited, beside their number.
func (v *View) boundsWaitingNodes() bool { return !v.inFormat1() }

// upgradeRow rewrites a row that was stored without those nodes, or with other spellings.
func (t *txn) upgradeRow(o *Object) {
	if !t.listsUnfinishedCopies() {
		return
	}
	_, unfinished := replicaNodes(o)
	unfinished = append(unfinished, o.Dropping...)
	respelt := !slices.Equal(access.Named(&o.Meta, pinned.Subject), access.Named(&o.Meta, t.Normal))
	if (len(unfinished) > 0 || respelt) && !bytes.Equal(encode(t.storedRow(o)), encode(t.rowOf(o))) {
		t.replaceRow(o, o, t.storedRow)
	}
}

// checkNewWatch is CheckTopic for a watch that is to be stored. In format 1, a
// node's copy does not let it watch a PID.
func (v *View) checkNewWatch(c Caller, topic Topic) error {
	if !v.inFormat1() || topic.ID == "" {
		return v.CheckTopic(c, topic)
	}
	o, err := v.Find(topic.ID)
	named := v.Object(topic.ID)
	if named == nil && err == nil { // a series
		if err := checkHeld(c, o, topic.ID); err != nil {
			return err
		}
		if c.Role == MemberNode && o.Copy(c.Subject) != nil && v.principal(c).speaksFor(c.Subject) {
			return nil
		}
		named = o
	}
	if named == nil {
		return err
	}
	refusal := v.principal(c).need(&named.Meta, topic.ID, dataone.Read)
	if refusal != nil && named.Deleted {
		return err
	}
	return refusal
}
