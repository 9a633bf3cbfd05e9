package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// maxEarlierMaps is how many versions back a map's standing is looked for.
const maxEarlierMaps = 100

// Ties reports whether a resource map may say which files a metadata object has: if both come
// from one harvested node, or its submitter or rights holder may write the metadata. Outright
// says that the two records settle it, whatever becomes of accounts and groups.
//
// Anyone may name a rights holder for a map. So that one counts only if this map, or one that it
// replaced, came from someone who submitted the metadata or may write it.
func (v *View) Ties(resourceMap, metadata *Object) (tied, outright bool) {
	m, target := &resourceMap.Meta, &metadata.Meta
	sameHands := m.Submitter == target.Submitter && m.RightsHolder == target.RightsHolder
	if sameHands || m.Submitter == target.RightsHolder || harvestedTogether(resourceMap, metadata) {
		return true, true
	}
	mayWrite := func(subject string) bool {
		return v.principal(Caller{Subject: v.Normal(subject)}).may(target, dataone.Write)
	}
	if mayWrite(m.Submitter) {
		return true, false
	}
	if !mayWrite(m.RightsHolder) {
		return false, false
	}
	for range maxEarlierMaps {
		if m.Submitter == target.Submitter || mayWrite(m.Submitter) {
			return true, false
		}
		earlier := v.Object(m.Obsoletes)
		if earlier == nil || earlier.Meta.ObsoletedBy != m.Identifier {
			break
		}
		m = &earlier.Meta
	}
	return false, false
}

func harvestedTogether(a, b *Object) bool {
	sameNow := a.Harvested && b.Harvested && a.Meta.AuthoritativeMemberNode == b.Meta.AuthoritativeMemberNode
	sameOnce := slices.ContainsFunc(a.Homes, func(node string) bool { return slices.Contains(b.Homes, node) })
	return (sameNow || sameOnce) && a.Meta.OriginMemberNode == b.Meta.OriginMemberNode
}
