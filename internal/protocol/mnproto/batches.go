package mnproto

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// PathRegister, on a CN, is PathCreate and PathDraft for many uploads, of any clients that have
// tokens. It takes []Registration and gives []Registered.
const PathRegister = "member/register"

// The limits of that message. A larger registration goes alone.
const (
	MaxRegistrations = 256
	MaxRegistration  = 16 << 10 // bytes of JSON
)

// Registration is a Creation with what its request's headers would say.
type Registration struct {
	Creation
	Draft          bool   `json:"draft,omitempty"`
	Token          string `json:"token"`
	Address        string `json:"address,omitempty"`
	UserAgent      string `json:"userAgent,omitempty"`
	IdempotencyKey string `json:"key"`
}

// Registered answers a Registration. Meta is as in Created.
type Registered struct {
	Meta    *dataone.SystemMetadata `json:"meta,omitempty"`
	Refusal *dataone.Error          `json:"refusal,omitempty"`
}

// These are on an MN that takes parcels. Each answers when its work is done, with a
// boolean for each object, which is false if that is to be tried alone.
const (
	PathReplicate = "batch/replicate" // ParcelOrder
	PathRefresh   = "batch/refresh"   // up to MaxHoldings PIDs whose system metadata has changed
)

// PathVerifyDrafts has an MN hash up to MaxHoldings drafts, by their PIDs. It says of each whether it is whole.
const PathVerifyDrafts = "batch/verify"

// ParcelOrder is the leader's request for replicas of small objects from one Cairn node.
type ParcelOrder struct {
	URL   string        `json:"url"`
	Token string        `json:"token"`
	Items []parcel.Item `json:"items"`
}
