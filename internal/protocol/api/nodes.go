package api

import "github.com/cairn-federation/cairn/dataone"

// NodeSummary is a member node as an operator sees it.
type NodeSummary struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	URL  string `json:"url"`
	Zone string `json:"zone,omitempty"`
	// Contact lists the subjects to ask about it.
	Contact []string `json:"contact,omitempty"`
	// State is pending, retired, lost, down, draining or up.
	State string `json:"state"`
	// Free is the room on a Cairn node's disk. A standard node does not say.
	Free *int64 `json:"free,omitempty"`
	Usage
	Harvest *Harvest `json:"harvest,omitempty"`
	// Refused counts, up to 1,000, the objects on it that the federation could not
	// take, by harvest or after a restore, and the originals that a standard node has lost.
	Refused int `json:"refused,omitempty"`
	// Lagging counts, up to 1,000, the copies on a standard node that have yet to show a change.
	Lagging int `json:"lagging,omitempty"`
	// Overdue is left for the caller to fill, from OverdueAudits.
	Overdue  int       `json:"overdue"`
	SetAside int64     `json:"setAside,omitempty"`
	Problem  string    `json:"problem,omitempty"`
	Incident *Incident `json:"incident,omitempty"`
	// NeedsApproval is set while it refuses new objects for the want of its old disk.
	NeedsApproval bool `json:"needsApproval,omitempty"`
	// Awaited is set while objects wait for the node to report after a restore, and Gathering while all users do.
	Awaited   bool `json:"awaited,omitempty"`
	Gathering bool `json:"gathering,omitempty"`
	// Unreported is set until it has reported, even if an administrator has said to go on.
	Unreported bool `json:"unreported,omitempty"`
	// Retirable is set if it can be retired without force.
	Retirable bool `json:"retirable"`
	// Drain is set while it is draining, whatever its State.
	Drain *Drain `json:"drain,omitempty"`
}

// Drain says what a node's drain has yet to do. It is drawn from at most 1,000 of the objects that lack copies.
type Drain struct {
	// Moving is set while copies that are to replace the node's may still be on their way.
	Moving bool `json:"moving"`
	// HeldUp counts the objects on the node that lack copies, and are getting none. Reason says why, for one of them.
	HeldUp int    `json:"heldUp"`
	Reason string `json:"reason,omitempty"`
	// Example is that object, if the caller may read it.
	Example string `json:"example,omitempty"`
}

// Usage counts what a member node holds, and what is on its way there.
type Usage struct {
	Copies       int64 `json:"copies"`
	Sole         int64 `json:"soleCopies"`
	ReplicaBytes int64 `json:"replicaBytes"` // held or on their way, for other nodes
	Pending      int64 `json:"pending"`
	PendingBytes int64 `json:"pendingBytes"`
	Unchecked    int64 `json:"unchecked"` // copies that cannot be read
	Lost         int64 `json:"lost"`      // lost objects that were last here
	// Waiting counts the objects that wait for the node to report after a restore.
	Waiting int64 `json:"waiting,omitempty"`
}

// Harvest says how far a standard node has been harvested.
type Harvest struct {
	// Cursor is in the node's own time: all that was modified before it is read.
	Cursor dataone.Time `json:"cursor,omitempty"`
	// Finished is when a pass last reached the end of the list, and Complete
	// when one last did so from the very start.
	Finished dataone.Time `json:"finished,omitempty"`
	Complete dataone.Time `json:"complete,omitempty"`
	// Log is in the node's own time too: all that it logged before is read.
	Log dataone.Time `json:"log,omitempty"`
}

// Incident is the last thing that happened to a node's disk or identity.
type Incident struct {
	Time dataone.Time `json:"time"`
	Text string       `json:"text"`
}

// SyncFailure is a member node's object that the CNs could not take.
type SyncFailure struct {
	PID    string       `json:"identifier"`
	Reason string       `json:"reason"`
	Time   dataone.Time `json:"time"`
}
