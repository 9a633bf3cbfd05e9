package fsm

import (
	"bytes"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// A stolen token may have been used to make things that outlast it. This file finds them.

// Equivalents returns a subject and all who act as it, by one mapping or by several.
func (v *View) Equivalents(subject string) []string {
	all := []string{subject}
	for i := 0; i < len(all); i++ {
		for _, next := range v.account(all[i]).Equivalents {
			if !slices.Contains(all, next) {
				all = append(all, next)
			}
		}
	}
	return all
}

// checkMakers refuses a reviewer whose link was made by someone who has since been revoked, or lost the dataset.
func (v *View) checkMakers(c Caller) error {
	if c.LinkedTo != "" && !v.mayStillShare(c) {
		return dataone.InvalidToken.Errorf("the link ended when its maker lost the right to share the dataset; ask for a new one")
	}
	for maker := range strings.Lines(c.Makers) {
		if v.registry.isRevoked(strings.TrimSuffix(maker, "\n"), c.IssuedAt) {
			return dataone.InvalidToken.Errorf("the link ended when its maker's tokens were revoked; ask for a new one")
		}
	}
	return nil
}

func (v *View) mayStillShare(reviewer Caller) bool {
	m := v.metadataOf(reviewer.LinkedTo)
	return m != nil && slices.ContainsFunc(strings.Split(reviewer.Makers, "\n"), func(maker string) bool {
		return v.principal(Caller{Subject: maker}).may(m, dataone.ChangePermission)
	})
}

// Leftovers returns the commands by which a subject would itself end its mappings, its requests for
// mappings, and its watches. They are of every format, and leave their notes for a restore.
func (v *View) Leftovers(subject string) (ops []Op) {
	a := v.account(subject)
	for _, other := range a.Equivalents {
		ops = append(ops, &MapIdentity{Step: MapRemove, Other: other})
	}
	for _, other := range a.Asked {
		ops = append(ops, &MapIdentity{Step: MapDeny, Other: other})
	}
	for _, w := range v.Watches(subject) {
		ops = append(ops, &RemoveWatch{ID: w.ID})
	}
	return ops
}

// noteGroupGrant records that the caller has given a group a member or a rights holder.
func (t *txn) noteGroupGrant(subject string, before, after dataone.Group) {
	added := slices.Concat(missingFrom(before.Members, after.Members), missingFrom(before.RightsHolders, after.RightsHolders))
	if t.guardsRestores() && len(added) > 0 {
		t.set(groupGrants.of(t.caller.Subject).str(subject), encode(t.now()))
	}
}

// groupDeedsOf lists the groups to which some subjects have added anyone since a time.
func (v *View) groupDeedsOf(subjects []string, since dataone.Time) (deeds []api.GroupDeed) {
	for _, subject := range subjects {
		for k, value := range v.scan(groupGrants.of(subject), nil) {
			at := decode[dataone.Time](v, value)
			if group, exists := get[dataone.Group](v, groups.of(k.text())); exists && at >= since {
				deeds = append(deeds, api.GroupDeed{
					Time: at, Subject: subject, Group: k.text(), Members: group.Members, RightsHolders: group.RightsHolders,
				})
			}
		}
	}
	return deeds
}

// A page ends after so many events have been looked at, or with so many bytes of deeds.
const (
	deedsScanned = 200_000
	deedsBytes   = 1 << 20
)

// DeedsOf lists the changes that some subjects have made since a time, from an event on.
func (v *View) DeedsOf(subjects []string, since dataone.Time, from int64) api.Deeds {
	page, weight := api.Deeds{Deeds: []api.Deed{}}, 0
	if from == 0 {
		page.Groups = v.groupDeedsOf(subjects, since)
	}
	from = max(from, v.counters.FirstEvent)
	for k, value := range v.scan(events.key(), key{}.num(from)) {
		if cursor := k.number(); cursor >= from+deedsScanned || weight > deedsBytes {
			page.Next = cursor
			break
		}
		if !bytes.Contains(value, []byte(terms.EventUpdate)) { // most are reads, and are not worth decoding
			continue
		}
		e := decode[Event](v, value)
		if e.Name != terms.EventUpdate || e.Time < since || !slices.Contains(subjects, e.Subject) {
			continue
		}
		if successor, found := strings.CutPrefix(e.Detail, "obsoleted by "); found {
			e.Identifier, e.Detail = successor, "new version"
		}
		if m := v.metadataOf(e.Identifier); m != nil {
			page.Deeds = append(page.Deeds, api.Deed{
				Time: e.Time, Subject: e.Subject, Identifier: e.Identifier, Change: e.Detail, RightsHolder: m.RightsHolder,
				AccessPolicy: m.AccessPolicy,
			})
			weight += Weight(m)
		}
	}
	return page
}
