package mnproto

import (
	"fmt"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// These are the messages with which a node and the CNs account for its copies.
const (
	PathCompare  = "member/compare"  // []Holding; []Verdict
	PathClaims   = "member/claims"   // Claims; nothing
	PathCopies   = "member/copies"   // Cursor; Copies
	PathIdentify = "member/identify" // Names; []string, the PIDs
)

// PathConfirm asks whether a copy of the object is good, by having one read back. It takes
// a Holding and gives a boolean.
const PathConfirm = "member/confirm"

// The most that one message holds.
const (
	MaxHoldings = 256 // and claims
	MaxNames    = 10_000
)

// Holding is what a node has under a PID, as far as it knows.
type Holding struct {
	PID string `json:"pid"`
	// Abandon is an attempt to create it, which is called off first.
	Abandon string `json:"abandon,omitempty"`
	// Checksum is that of the node's record or, without one, of its file.
	Checksum dataone.Checksum `json:"checksum,omitzero"`
	// These are the record's.
	Uploaded      dataone.Time `json:"uploaded,omitempty"`
	Modified      dataone.Time `json:"modified,omitempty"`
	SerialVersion uint64       `json:"serialVersion,omitempty"`
	// Public is set if the record lets anyone read. Restored CNs may have a narrower one of the same date and version.
	Public bool `json:"public,omitempty"`
}

// HoldingOf describes a record.
func HoldingOf(m *dataone.SystemMetadata) Holding {
	return Holding{PID: m.Identifier, Checksum: m.Checksum, Uploaded: m.DateUploaded, Modified: m.DateSysMetadataModified, SerialVersion: m.SerialVersion}
}

// IsOtherThan reports whether the holding is known not to be an object. After a
// restore, two objects may have had one PID.
func (h Holding) IsOtherThan(m *dataone.SystemMetadata) bool {
	otherBytes := h.Checksum.Value != "" && !h.Checksum.Equal(m.Checksum)
	return otherBytes || h.Uploaded != 0 && h.Uploaded != m.DateUploaded
}

// Verdict is what the CNs know of a Holding.
type Verdict struct {
	// Known is set if the PID is registered, with a checksum by Algorithm.
	Known     bool   `json:"known,omitempty"`
	Algorithm string `json:"algorithm,omitempty"`
	// Other is set if it names another object than the one held.
	Other   bool     `json:"other,omitempty"`
	Deleted bool     `json:"deleted,omitempty"`
	Receipt *Receipt `json:"receipt,omitempty"`

	// Status and Since are those of the node's copy, if the CNs list one. Then Meta
	// is set, unless the node's record is current.
	Status dataone.ReplicationStatus `json:"status,omitempty"`
	Since  dataone.Time              `json:"since,omitempty"`
	Meta   *dataone.SystemMetadata   `json:"meta,omitempty"`
	// Counted is set if they take it to be good, and Unchecked if it could not be read.
	Counted   bool `json:"counted,omitempty"`
	Unchecked bool `json:"unchecked,omitempty"`

	// Welcome is set if good bytes would count, and Drop if the object does without them.
	Welcome bool `json:"welcome,omitempty"`
	Drop    bool `json:"drop,omitempty"`

	// Draft is set if the PID is not registered, and the node is to keep a draft of it. Then
	// Since is set too, and Counted if this run of the node has vouched for the bytes.
	Draft *Bytes `json:"draft,omitempty"`

	// Epoch is the CNs', if they do not know the object that is held. The node may not have heard of a restore yet.
	Epoch string `json:"epoch,omitempty"`
}

// Bytes describes a file's content.
type Bytes struct {
	Size     int64            `json:"size"`
	Checksum dataone.Checksum `json:"checksum"`
}

// Receipt is the CNs' signed word that an object was deleted. With it a node can
// tell restored CNs of a deletion, and cannot make one up.
type Receipt struct {
	PID       string           `json:"pid"`
	Checksum  dataone.Checksum `json:"checksum"`
	Uploaded  dataone.Time     `json:"uploaded"`
	Signature string           `json:"signature"`
}

// Statement returns what is signed. Receipts are stored: never change it.
func (r Receipt) Statement() string {
	return strings.Join([]string{"deleted", r.PID, r.Checksum.Algorithm, r.Checksum.Value, fmt.Sprint(int64(r.Uploaded))}, "\x00")
}

// Claims is what one run of a node has found.
type Claims struct {
	Run    string  `json:"run"`
	Claims []Claim `json:"claims"`
}

// ClaimKind is what a claim says.
type ClaimKind string

// The first three are about a copy.
const (
	Good       ClaimKind = "good"
	Bad        ClaimKind = "bad"
	Unreadable ClaimKind = "unreadable"
	WasDeleted ClaimKind = "deleted"
	Resolved   ClaimKind = "resolved" // a conflict has ended
)

// Claim is one finding. Status and Since repeat the Verdict that it answers.
type Claim struct {
	Kind     ClaimKind                 `json:"kind"`
	PID      string                    `json:"pid"`
	Status   dataone.ReplicationStatus `json:"status,omitempty"`
	Since    dataone.Time              `json:"since,omitempty"`
	Checksum dataone.Checksum          `json:"checksum,omitzero"`
	Problem  string                    `json:"problem,omitempty"`
	Receipt  *Receipt                  `json:"receipt,omitempty"`
}

// Cursor is a place in the CNs' list of a node's copies. The empty one is the start.
type Cursor struct {
	At []byte `json:"at,omitempty"`
}

// Copies is a page of that list. Next is empty at the end.
type Copies struct {
	PIDs []string `json:"pids"`
	Next Cursor   `json:"next"`
}

// Names asks whose files these are, by the hexadecimal SHA-256 of their PIDs: among
// lost and deleted objects or, with All, among all.
type Names struct {
	Names []string `json:"names"`
	All   bool     `json:"all,omitempty"`
}
