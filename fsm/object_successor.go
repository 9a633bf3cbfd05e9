package fsm

import (
	"bytes"
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Whoever may write an object may give it a successor. Without changePermission that must gain them
// nothing, so a new successor inherits the rights holder and both policies, and an object
// that exists already becomes one only if it has them.

// guardsSuccessors reports whether the format has that rule. For an older one, see HoldToSuccessorRule.
func (v *View) guardsSuccessors() bool { return v.ClusterFormat() >= 3 }

func (p principal) onlyWrites(m *dataone.SystemMetadata) bool {
	return p.may(m, dataone.Write) && !p.may(m, dataone.ChangePermission)
}

// inherit gives a new version the last one's terms, unless the caller may change those.
func (p principal) inherit(m, last *dataone.SystemMetadata) {
	if p.onlyWrites(last) {
		m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy = last.RightsHolder, last.AccessPolicy, last.ReplicationPolicy
		m.Archived = false
	}
}

// lodge marks a new version so that its authoritative node does not get the usual owner's rights over it. That is done
// if a caller with only write permission has moved the version to that node, which the caller might run, or if the
// last version has the mark for the same node.
func (p principal) lodge(o, last *Object) {
	node := o.Meta.AuthoritativeMemberNode
	if last.isLodgedWith(node) || node != last.Meta.AuthoritativeMemberNode && p.onlyWrites(last.AsShared()) {
		o.decide(func(terms *Terms) { terms.LodgedWith = node })
	}
}

func (o *Object) isLodgedWith(node string) bool { return node != "" && o.Decided().LodgedWith == node }

// rulingNode returns the node that has an owner's rights over an object, if any.
func (v *View) rulingNode(m *dataone.SystemMetadata) string {
	if v.Object(m.Identifier).isLodgedWith(m.AuthoritativeMemberNode) {
		return ""
	}
	return m.AuthoritativeMemberNode
}

// mayInherit reports whether a dataset's new file can take the terms of the one that it replaces,
// and be neither given away nor opened by that.
func mayInherit(m, earlier *dataone.SystemMetadata) bool {
	sameHolder := dataone.NormalSubject(m.RightsHolder) == dataone.NormalSubject(earlier.RightsHolder)
	return sameHolder && len(access.Lost(earlier, m)) == 0
}

// checkSuccession says whether an object that exists, with its own successors, may come to follow another.
func (v *View) checkSuccession(p principal, older, newer *dataone.SystemMetadata) error {
	if older == nil || newer == nil || !p.onlyWrites(older) {
		return nil
	}
	for steps := 0; newer != nil && steps < maxChain; steps++ {
		sameCopies := bytes.Equal(encode(older.ReplicationPolicy), encode(newer.ReplicationPolicy))
		hasOtherRuler := v.rulingNode(newer) != "" && v.rulingNode(newer) != v.rulingNode(older)
		if !access.Same(older, newer) || !sameCopies || hasOtherRuler || newer.Archived || p.may(newer, dataone.ChangePermission) {
			return dataone.NotAuthorized.Errorf("without changePermission on %s, you may follow it only with a version that has "+
				"its rights holder, policies and node, and %s has others; make the version with update, or ask %s",
				older.Identifier, newer.Identifier, older.RightsHolder).About(older.Identifier)
		}
		if newer = v.metadataOf(newer.ObsoletedBy); newer != nil && newer.Identifier == older.Identifier {
			break // a loop, which has its own refusal
		}
	}
	return nil
}

func (v *View) metadataOf(id string) *dataone.SystemMetadata {
	if o, _ := v.Find(id); o != nil {
		return &o.Meta
	}
	return nil
}

// checkNewLinks applies checkSuccession to the links, and the series, that a command gives an object.
func (v *View) checkNewLinks(p principal, op Op) (err error) {
	var was, m *dataone.SystemMetadata
	switch op := op.(type) {
	case *UpdateMetadata:
		was, m = v.metadataOf(op.Meta.Identifier), &op.Meta
	case *SetObsoletedBy:
		if was = v.metadataOf(op.Target.ID); was != nil {
			m = new(*was)
			m.ObsoletedBy = op.By
		}
	}
	if was == nil {
		return nil
	}
	if was.Obsoletes == "" {
		err = v.checkSuccession(p, v.metadataOf(m.Obsoletes), m)
	}
	if was.ObsoletedBy == "" {
		err = cmp.Or(err, v.checkSuccession(p, was, v.metadataOf(m.ObsoletedBy)))
	}
	if was.SeriesID == "" && m.ObsoletedBy == "" { // it may become the head
		err = cmp.Or(err, v.checkSuccession(p, v.metadataOf(m.SeriesID), m))
	}
	return err
}

// guardNewLinks is checkNewLinks for a command that is being applied.
func (t *txn) guardNewLinks(op Op) error {
	if !t.guardsSuccessors() {
		return nil
	}
	return t.checkNewLinks(t.principal(t.caller), op)
}

// NeedsSuccessorRule reports whether a command must go through HoldToSuccessorRule before it is proposed.
func NeedsSuccessorRule(format byte, op Op) bool {
	if format >= 3 {
		return false
	}
	switch op := op.(type) {
	case *Create:
		return op.Updates != ""
	case *UpdateMetadata, *SetObsoletedBy:
		return true
	}
	return false
}

// HoldToSuccessorRule returns the command to propose in a format whose Apply lacks the rule.
func (v *View) HoldToSuccessorRule(c Caller, op Op) (Op, error) {
	p := v.principal(c)
	if op, creates := op.(*Create); creates {
		held := *op
		if last := v.metadataOf(op.Updates); last != nil {
			p.inherit(&held.Meta, last)
		}
		return &held, nil
	}
	return op, v.checkNewLinks(p, op)
}
