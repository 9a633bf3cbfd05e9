// Package portable has the documents in which objects, datasets and a federation's own records leave it and
// come in again. Exports store them as JSON and the log as CBOR, so a field's name and number never change.
package portable

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// Object is an object's system metadata, with the decisions that system metadata cannot say.
type Object struct {
	// Meta has no list of replicas.
	Meta dataone.SystemMetadata `json:"systemMetadata" cbor:"1,keyasint"`
	// SHA256 finds its bytes in an export. It is empty if the export lacks them.
	SHA256 string `json:"sha256,omitempty" cbor:"2,keyasint,omitempty"`
	// Path is the last that it had as a dataset's file.
	Path string `json:"path,omitempty" cbor:"3,keyasint,omitempty"`

	Deleted bool     `json:"deleted,omitempty" cbor:"4,keyasint,omitempty"`
	Epitaph *Epitaph `json:"epitaph,omitempty" cbor:"5,keyasint,omitempty"`

	// A Restricted file gets nothing that is granted to its dataset. RestrictedByR is when the R client made it so.
	Restricted    bool         `json:"restricted,omitempty" cbor:"6,keyasint,omitempty"`
	RestrictedByR dataone.Time `json:"restrictedByR,omitempty" cbor:"7,keyasint,omitempty"`
	// Closed is when access was taken from metadata or a map that was in no dataset yet.
	Closed dataone.Time `json:"closed,omitempty" cbor:"8,keyasint,omitempty"`
	// ClosedByName and Withdrawal are about the version that the object identifies.
	ClosedByName bool        `json:"closedByName,omitempty" cbor:"9,keyasint,omitempty"`
	Withdrawal   *Withdrawal `json:"withdrawal,omitempty" cbor:"10,keyasint,omitempty"`
	Hold         *Hold       `json:"hold,omitempty" cbor:"11,keyasint,omitempty"`
	WasPublic    bool        `json:"wasPublic,omitempty" cbor:"12,keyasint,omitempty"`

	// Map is the resource map that was published with science metadata.
	Map string `json:"resourceMap,omitempty" cbor:"13,keyasint,omitempty"`
	// Unread is set for a resource map that no CN had read yet.
	Unread bool `json:"unread,omitempty" cbor:"14,keyasint,omitempty"`
	// Payer is whose quota it counts against, unless that is the submitter's.
	Payer string `json:"payer,omitempty" cbor:"15,keyasint,omitempty"`
	// Lodged is set if its authoritative node was a mere writer's choice, and so has no rights over it.
	Lodged bool `json:"lodged,omitempty" cbor:"16,keyasint,omitempty"`
	// StandsIn is set for a public version that searches show as the newest, since its successors have yet to be approved.
	StandsIn bool `json:"standsIn,omitempty" cbor:"17,keyasint,omitempty"`
	// Harvested is set if its authoritative node is a standard one, on which it is changed. Only the command reads that.
	Harvested bool `json:"harvested,omitempty" cbor:"-"`
}

// ID returns the object's PID.
func (o *Object) ID() string { return o.Meta.Identifier }

// Epitaph is what the public is told of a deleted version.
type Epitaph struct {
	At       dataone.Time `json:"date" cbor:"1,keyasint"`
	Reason   string       `json:"reason,omitempty" cbor:"2,keyasint,omitempty"`
	Citation string       `json:"citation,omitempty" cbor:"3,keyasint,omitempty"`
}

// Withdrawal says when a version stopped standing, and why.
type Withdrawal struct {
	At     dataone.Time `json:"date" cbor:"1,keyasint"`
	Reason string       `json:"reason,omitempty" cbor:"2,keyasint,omitempty"`
}

// Hold keeps an object from some of those with whom it is shared, for a while.
type Hold struct {
	// Shared is the policy that the object will have when nothing holds it back.
	Shared    *dataone.AccessPolicy `json:"shared,omitempty" cbor:"1,keyasint,omitempty"`
	Embargo   dataone.Time          `json:"embargo,omitempty" cbor:"2,keyasint,omitempty"`
	Withdrawn bool                  `json:"withdrawn,omitempty" cbor:"3,keyasint,omitempty"`
	Withheld  []string              `json:"withheldFrom,omitempty" cbor:"4,keyasint,omitempty"`
	Named     []string              `json:"givenSince,omitempty" cbor:"5,keyasint,omitempty"`
	Pending   *Pending              `json:"awaitsReview,omitempty" cbor:"6,keyasint,omitempty"`
	// Dormant is what will be Pending once the object is no longer withdrawn.
	Dormant *Pending `json:"awaitsReviewLater,omitempty" cbor:"7,keyasint,omitempty"`
}

// Policy returns the policy that the object is shared under, whether or not that is in force.
func (o *Object) Policy() *dataone.AccessPolicy {
	return cmp.Or(o.Hold, &Hold{Shared: o.Meta.AccessPolicy}).Shared
}
