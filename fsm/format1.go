package fsm

import "github.com/cairn-federation/cairn/dataone"

// This file is every way in which format 1 differs from format 2. In format 1 a
// CN must reach the digest that the first release does, whose CNs may be its
// peers, and whose logs it replays. That release also hashes the wording of
// refusals, so one that format 1 can give is reworded only with a variant here.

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

// upgradeRow rewrites a row that was stored without those nodes.
func (t *txn) upgradeRow(o *Object) {
	if !t.listsUnfinishedCopies() {
		return
	}
	_, unfinished := replicaNodes(o)
	if len(unfinished) > 0 && len(t.storedRow(o).Unfinished) == 0 {
		t.indexRow(o, o, true)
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
