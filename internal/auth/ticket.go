package auth

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// A ticket is what a member node gets in place of someone's token. It names that node as its
// audience, and the CNs take it only from that node, for one purpose.

// PathTickets is where a CN takes a TicketRequest, and answers with a Ticket.
const PathTickets = "tickets"

// A ticket lasts TicketLife unless more is asked for, and never longer than the token that it was given for.
const (
	TicketLife    = 10 * time.Minute
	MaxTicketLife = 24 * time.Hour
)

// Purpose is what a ticket is for.
type Purpose string

const (
	// ToRead is for the objects that the node holds.
	ToRead Purpose = "read"
	// ToUpload is for the new objects and drafts on the node that the ticket's key has signed.
	ToUpload Purpose = "upload"
)

// Use is what is done with a ticket. The zero value is one that no ticket covers.
type Use struct {
	Purpose Purpose `json:"purpose"`
	// Updates is the one object that an upload may obsolete.
	Updates string `json:"updates,omitempty"`
}

// Covers reports whether a ticket that was given for u is good for another use.
func (u Use) Covers(wanted Use) bool {
	return wanted.Purpose != "" && wanted.Purpose == u.Purpose && (wanted.Updates == "" || wanted.Updates == u.Updates)
}

// Errand is what a ticket says beyond any other token.
type Errand struct {
	Use
	// Role and IssuedAt are those of the token that it was given for, so that what revokes one revokes both.
	Role     Role         `json:"role,omitempty"`
	IssuedAt dataone.Time `json:"issuedAt,omitempty"`
	// SealedKey is an upload's key, which only the CNs can read.
	SealedKey string `json:"key,omitempty"`
}

// TicketRequest asks for a ticket.
type TicketRequest struct {
	Use
	Node    string `json:"node"`
	Seconds int64  `json:"seconds,omitempty"`
	// Key is for an upload.
	Key UploadKey `json:"key,omitempty"`
}

// Ticket is one that was given, and how long it lasts.
type Ticket struct {
	Token   string `json:"ticket"`
	Seconds int64  `json:"seconds"`
}
