package mnproto

import (
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// The paths on a CN, under /cn/v2 unless they start with a slash. Each says what
// is posted there, and what comes back.
const (
	PathKeys        = "/.well-known/jwks.json" // nothing; auth.KeySet
	PathEnrol       = "member/enrol"           // Report; Enrolment
	PathDecide      = "member/decide"          // []Question; []Decision
	PathCreate      = "member/create"          // Creation; Created. A GET asks whether the client may.
	PathDraft       = "member/draft"           // Creation; nothing.
	PathSynchronize = "member/synchronize"     // dataone.SystemMetadata; nothing
	PathEvents      = "member/events"          // Events; nothing
)

// When a member node acts for a client, it sends its own token as usual and
// the client's details in these headers.
const (
	// CallerHeader holds the client's token, or "public".
	CallerHeader  = "Cairn-Caller"
	AddressHeader = "Cairn-Address"
	// CertificateHeader holds the certificates of a client that has no token; see auth.EncodeChain.
	CertificateHeader = "Cairn-Certificate"
)

// A node's answers say more of it in these headers.
const (
	// RunHeader, on ping and getCapabilities, holds its Report.Run.
	RunHeader = "Cairn-Run"
	// OfflineHeader is on ping while it reaches no CN.
	OfflineHeader = "Cairn-Offline"
)

// Report registers a node, and is repeated every few seconds.
type Report struct {
	Document dataone.Node `json:"node"`
	// Store names the node's disk, and Free is the room on it.
	Store string `json:"store"`
	Free  int64  `json:"free"`
	// Run names the process. Counter is on the disk, and grows when that changes.
	Run     string `json:"run,omitempty"`
	Counter int64  `json:"counter,omitempty"`
	// Reconciled is the last Session in which the node accounted for all its copies.
	Reconciled int64 `json:"reconciled,omitempty"`
	// SetAside counts the files that wait for its operator.
	SetAside int64 `json:"setAside,omitempty"`
	// KeepsNotes is set by a release that does. NotesEpoch is that of the last CNs that it handed them back to.
	KeepsNotes bool   `json:"keepsNotes,omitempty"`
	NotesEpoch string `json:"notesEpoch,omitempty"`
}

// Enrolment answers a node's report.
type Enrolment struct {
	// Quotas is set if the cluster's format has them.
	Quotas bool `json:"quotas,omitempty"`

	// Epoch changes when the CNs are restored from a backup.
	Epoch string      `json:"epoch"`
	Keys  auth.KeySet `json:"keys"`
	// Token replaces the node's own after the cluster's secret has changed.
	Token string `json:"token,omitempty"`
	// Session changes when the node's process or disk does. Only CNs that
	// are too old to work with leave it zero.
	Session int64 `json:"session,omitempty"`
	// Counter is the highest that the CNs have heard from this run.
	Counter int64 `json:"counter,omitempty"`
	// Doubt says why the node's copies are not relied on until it has accounted for them.
	Doubt string `json:"doubt,omitempty"`
	// Restoring is set while restored CNs may yet learn from some node that an object was closed.
	Restoring bool `json:"restoring,omitempty"`
	// Lost and Deleted count such objects. A node's trash may have either.
	Lost           int64         `json:"lost,omitempty"`
	Deleted        int64         `json:"deleted,omitempty"`
	TrashRetention time.Duration `json:"trashRetention,omitempty"`
	// BrowserOrigins are those whose pages may call with credentials.
	BrowserOrigins []string `json:"browserOrigins,omitempty"`
	// Notes is set if the CNs have the node keep their notes.
	Notes *NoteMark `json:"notes,omitempty"`
}

// MaxQuestions is the most questions in one call.
const MaxQuestions = 256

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
	Run     string                 `json:"run,omitempty"`
	// Upload names the resumable upload that the bytes came from, if any.
	Upload string `json:"upload,omitempty"`
}

// Created answers a Creation.
type Created struct {
	// Meta is set if the node has, or is to get, a copy.
	Meta *dataone.SystemMetadata `json:"meta,omitempty"`
}

// Events is a part of a node's spool. First is the number of the first of them there.
type Events struct {
	Node   string  `json:"node"`
	Spool  string  `json:"spool"`
	First  int64   `json:"first"`
	Events []Event `json:"events"`
}

// Event is a read or a refusal on a node. It is also a line of the spool's files.
type Event struct {
	Time       dataone.Time `json:"time"`
	Name       string       `json:"event"`
	Identifier string       `json:"identifier"`
	Subject    string       `json:"subject"`
	Address    string       `json:"ipAddress"`
	UserAgent  string       `json:"userAgent"`
	Detail     string       `json:"detail,omitempty"`
	// Part is terms.PartRange or terms.PartOfZip for a read that is no download of its own.
	Part string `json:"part,omitempty"`
}

// PartHeader has terms.PartOfZip when a member node asks a CN for a file of a client's zip.
const PartHeader = "Cairn-Part"

// AsNode returns the header by which a node's own reads at another node are not counted as downloads.
func AsNode() http.Header { return http.Header{"User-Agent": {terms.NodeAgent}} }

// ClientAddress returns the address that a node gives for its client, or the node's own if that is none.
func ClientAddress(claimed, own string) string {
	address, err := netip.ParseAddr(claimed)
	if err != nil {
		return own
	}
	return address.WithZone("").String()
}

// UserAgent returns as much of a client's name for itself as is logged.
func UserAgent(given string) string { return strings.ToValidUTF8(given[:min(len(given), 256)], "") }
