package member

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
)

// What a member node and a CN say to each other under /cn/v2/member.

// When a member node acts for a client, it sends its own token as usual and
// the client's details in these headers.
const (
	// CallerHeader holds the client's token, or "public".
	CallerHeader  = "Cairn-Caller"
	AddressHeader = "Cairn-Address"
)

// Enrolment answers a node's report.
type Enrolment struct {
	// Epoch changes when the CNs are restored from a backup.
	Epoch string      `json:"epoch"`
	Keys  auth.KeySet `json:"keys"`
	// Token replaces the node's own after the cluster's secret has changed.
	Token string `json:"token,omitempty"`
}

// Question asks whether a client may use an object on the asking node.
type Question struct {
	ID         string             `json:"id"`
	Permission dataone.Permission `json:"permission"`
	Token      string             `json:"token,omitempty"`
	// Certified is the subject of a client certificate that the node checked.
	Certified string `json:"certified,omitempty"`
	// Have is the serialVersion of the node's record. Unless it is current, the
	// answer carries the system metadata.
	Have uint64 `json:"have,omitempty"`
}

// Decision answers a Question.
type Decision struct {
	PID     string                  `json:"pid,omitempty"`
	Subject string                  `json:"subject,omitempty"`
	Refusal *dataone.Error          `json:"refusal,omitempty"`
	Meta    *dataone.SystemMetadata `json:"meta,omitempty"`
}

// Creation asks for a stored object to be registered.
type Creation struct {
	Meta    dataone.SystemMetadata `json:"meta"`
	Updates string                 `json:"updates,omitempty"`
	Attempt string                 `json:"attempt"`
}

// Inquiry asks for an object's standing, after calling off an attempt to create it.
type Inquiry struct {
	PID     string `json:"pid"`
	Abandon string `json:"abandon,omitempty"`
}
