package fsm

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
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

// checkDraftsNodes keeps a co-author from making a blocked node the authority of a dataset's new objects.
// An update needs no such rule, since it goes through a node that holds the last version.
func (v *View) checkDraftsNodes(p principal, op *Publish) error {
	metadata := v.readyDraft(p, v.name(op.Metadata.PID))
	if metadata == nil {
		return nil
	}
	last := v.metadataOf(metadata.Meta.Obsoletes)
	if last == nil || last.ReplicationPolicy == nil || !p.onlyWrites(last) {
		return nil
	}
	for _, pid := range slices.Concat(op.Members, []string{op.Map.PID, op.Metadata.PID}) {
		if d := v.readyDraft(p, v.name(pid)); d != nil && access.Blocks(last, d.Meta.AuthoritativeMemberNode) {
			return dataone.NotAuthorized.Errorf("%s is on %s, which the dataset's policy blocks, and you may not change that; "+
				"run `cairn quota --clear-drafts`, and publish to another node", pid, d.Meta.AuthoritativeMemberNode).About(pid)
		}
	}
	return nil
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
		if !access.Same(older, newer) || !sameCopies || newer.Archived || p.may(newer, dataone.ChangePermission) {
			return dataone.NotAuthorized.Errorf("without changePermission on %s, you may follow it only with a version that has "+
				"its rights holder and policies, and %s has others; make the version with update, or ask %s",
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
	case *UpdateMetadata, *SetObsoletedBy, *Publish:
		return true
	}
	return false
}

// HoldToSuccessorRule returns the command to propose in a format whose Apply lacks the rule.
func (v *View) HoldToSuccessorRule(c Caller, op Op) (Op, error) {
	p := v.principal(c)
	switch op := op.(type) {
	case *Create:
		held := *op
		if last := v.metadataOf(op.Updates); last != nil {
			p.inherit(&held.Meta, last)
		}
		return &held, nil
	case *Publish:
		return op, cmp.Or(v.checkDraftsNodes(p, op), v.checkReplacedFiles(p, op))
	}
	return op, v.checkNewLinks(p, op)
}

// checkReplacedFiles refuses a Publish that would give the successor of a file, which the caller may
// only write, another rights holder, or put it under the caller's control. No field of the command could prevent that.
func (v *View) checkReplacedFiles(p principal, op *Publish) error {
	replaced := func(pid string) *dataone.SystemMetadata {
		if d := v.readyDraft(p, v.name(pid)); d != nil {
			return v.metadataOf(d.Meta.Obsoletes)
		}
		return nil
	}
	rules := cmp.Or(replaced(op.Metadata.PID), &dataone.SystemMetadata{RightsHolder: p.Subject})
	for _, pid := range slices.Concat(op.Members, []string{op.Map.PID}) {
		earlier := replaced(pid)
		if earlier == nil || earlier.ObsoletedBy != "" || earlier.Archived || !p.onlyWrites(earlier) {
			continue
		}
		if v.Normal(rules.RightsHolder) != v.Normal(earlier.RightsHolder) || p.may(rules, dataone.ChangePermission) {
			return dataone.NotImplemented.Errorf("%s replaces %s, whose access you may not change; ask %s to publish this, "+
				"or an administrator to run `cairn cluster upgrade`", pid, earlier.Identifier, earlier.RightsHolder)
		}
	}
	return nil
}
