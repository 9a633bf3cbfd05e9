package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// These bound the registrations that wait for an administrator.
const (
	maxUnapproved      = 100
	maxUnapprovedBytes = 4 << 20
)

// Node is a registered node. Views share it: copy it to change it.
type Node struct {
	Document  dataone.Node `cbor:"1,keyasint"`
	Registrar string       `cbor:"2,keyasint,omitempty"`
	Approved  bool         `cbor:"3,keyasint,omitempty"`
	Draining  bool         `cbor:"4,keyasint,omitempty"`
	Retired   bool         `cbor:"5,keyasint,omitempty"`
	// Enrolled nodes run Cairn. Store names the disk they last reported from,
	// and Free is the room on it.
	Enrolled bool   `cbor:"6,keyasint,omitempty"`
	Store    string `cbor:"7,keyasint,omitempty"`
	Free     int64  `cbor:"8,keyasint,omitempty"`
	// DownSince is when it was last heard, or zero while it is up. It is Lost
	// once that is so long ago that its copies no longer count.
	DownSince dataone.Time `cbor:"9,keyasint,omitempty"`
	Lost      bool         `cbor:"10,keyasint,omitempty"`
	// Copies last verified before VerifyBefore are audited at once; those
	// before Wiped are taken to be gone.
	VerifyBefore dataone.Time `cbor:"11,keyasint,omitempty"`
	Wiped        dataone.Time `cbor:"12,keyasint,omitempty"`
	Harvest      Harvest      `cbor:"13,keyasint"`
	// Cause is why it is down.
	Cause string `cbor:"14,keyasint,omitempty"`

	// Run names the process that speaks for the node, and Counter is the number
	// that it last wrote on its disk. Session changes with the run or the disk.
	Run     string `cbor:"15,keyasint,omitempty"`
	Counter int64  `cbor:"16,keyasint,omitempty"`
	Session int64  `cbor:"17,keyasint,omitempty"`
	// Doubted holds from a change of its disk until its copies are accounted for.
	Doubted bool `cbor:"18,keyasint,omitempty"`
	// NewDisk holds while its last change of disks may be a mistake.
	NewDisk      bool      `cbor:"19,keyasint,omitempty"`
	FormerStores []string  `cbor:"20,keyasint,omitempty"`
	Incident     *Incident `cbor:"21,keyasint,omitempty"`
	// SetAside counts the files that it keeps for its operator to judge.
	SetAside int64 `cbor:"22,keyasint,omitempty"`

	// Unreported holds from a restore until the node has told all that it knows. Meanwhile its later
	// records may close objects. Awaited holds as long, unless an administrator says to go on.
	Unreported bool `cbor:"23,keyasint,omitempty"`
	Awaited    bool `cbor:"24,keyasint,omitempty"`
	// Blank is set if it came to the restored CNs on a disk that they did not know, which may have no notes.
	Blank bool `cbor:"28,keyasint,omitempty"`
	// KeepsNotes is set if its release does. HandedBack is set if it is awaited, and the CNs have had its notes.
	KeepsNotes bool `cbor:"29,keyasint,omitempty"`
	HandedBack bool `cbor:"30,keyasint,omitempty"`
	// Unlisted is set while it is unreported, if the backup does not have it, so that it may hold anything.
	Unlisted bool `cbor:"31,keyasint,omitempty"`
	// Foreign is set while it is not approved because it has served other CNs, and the state was founded empty.
	Foreign bool `cbor:"32,keyasint,omitempty"`
}

// Identifier returns the node's name.
func (n *Node) Identifier() string { return n.Document.Identifier }

// Active reports whether the node is part of the federation.
func (n *Node) Active() bool { return n.Approved && !n.Retired }

// Up reports whether the node is active and answers.
func (n *Node) Up() bool { return n.Active() && n.DownSince == 0 }

// reliable reports whether the node's completed copies are known to be in reach.
func (n *Node) reliable() bool { return n.Up() && !n.Doubted }

// VisibleTo hides a node that waits for approval from all but its registrar and
// administrators.
func (n *Node) VisibleTo(c Caller) bool {
	return n.Approved || c.Role == Administrator || c.Subject == n.Registrar
}

// Coordinating tells a CN from a member node.
func (n *Node) Coordinating() bool { return n.Document.Type == dataone.CoordinatingNode }

// Harvestable reports whether the node is a standard one that wants harvesting.
func (n *Node) Harvestable() bool {
	return n.Active() && n.Standard() && n.Document.Synchronize
}

// creators returns the subjects to which the node keeps the creating of objects.
func (n *Node) creators() (subjects []string) {
	if storage := n.Document.Service("MNStorage", "v2"); storage != nil {
		for _, r := range storage.Restrictions {
			subjects = append(subjects, r.Subjects...)
		}
	}
	return subjects
}

// Version returns the newest API that the node serves.
func (n *Node) Version() string {
	if n.Document.Service("MNRead", "v2") == nil && n.Document.Service("MNRead", "v1") != nil {
		return "v1"
	}
	return "v2"
}

// Published returns the node's document with the state that the federation sees.
func (n *Node) Published() dataone.Node {
	doc := n.Document
	doc.State = dataone.StateUp
	if !n.Up() {
		doc.State = dataone.StateDown
	}
	if doc.Synchronization != nil {
		doc.Synchronization = &dataone.Synchronization{Schedule: doc.Synchronization.Schedule, LastHarvested: n.Harvest.Cursor, LastCompleteHarvest: n.Harvest.Complete}
	}
	return doc
}

// Nodes returns every registered node, in order. The caller must not change them.
func (v *View) Nodes() []*Node { return v.registry.nodes }

// Node returns a registered node, or NotFound.
func (v *View) Node(id string) (*Node, error) {
	if n := v.registry.node(id); n != nil {
		return n, nil
	}
	return nil, dataone.NotFound.Errorf("no node is registered as %s; `cairn nodes` lists them", pinned.Quote(id, 200))
}
