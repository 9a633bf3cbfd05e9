package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Every change to an object on one of Cairn's own nodes is made by the CNs. So unless the node has yet
// to report after a restore, a later record on it is another cluster's, which began from older rights.

// overrules reports whether the state's records prevail over the later ones of their authoritative node.
func (v *View) overrules(n *Node) bool { return v.guardsRestores() && n.Enrolled && !n.Unreported }

// overrule keeps of a node's later record only what it closes. The object gets a later date still,
// so that every node takes the state's record in place of its own.
func (t *txn) overrule(node string, old *Object, theirs dataone.SystemMetadata) {
	if theirs.DateSysMetadataModified <= old.Meta.DateSysMetadataModified {
		return
	}
	theirs.RightsHolder = old.Meta.RightsHolder // or the object would be left with none
	o := old.clone()
	o.Meta, _ = access.Intersect(&old.Meta, &theirs)
	t.registry.keepRightsDate(o)
	o.Meta.DateSysMetadataModified = theirs.DateSysMetadataModified
	t.caller.Subject = node
	t.commitChange(old, o, "kept in place of another cluster's record")
	t.listFailure(node, o.Meta.Identifier, "the node had a later record that these CNs did not make, as from "+
		"another cluster; the object keeps only the access that both gave, so have its owner check it")
}
