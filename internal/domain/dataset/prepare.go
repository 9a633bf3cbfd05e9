package dataset

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// These routes apply the command's rules for a client that does not have them, such as a browser. They change nothing.
const (
	PathPreparePaths       = "prepare/paths"       // POST a PathQuery; a PathReport
	PathPrepareDrafts      = "prepare/drafts"      // POST a DraftQuery; a DraftReport
	PathPrepareDescription = "prepare/description" // POST a DescriptionQuery; a Reading
	PathPrepareDocument    = "prepare/document"    // POST a document's bytes; a Reading
)

// PathQuery asks what becomes of a folder's files.
type PathQuery struct {
	Paths []string `json:"paths"`
	// Restrictions are the dataset's, if it exists.
	Restrictions []string `json:"restrictions,omitempty"`
}

// PathReport answers for each path, in order.
type PathReport struct {
	Results []PreparedPath `json:"results"`
}

// PreparedPath is the safe path that a file gets.
type PreparedPath struct {
	Path string `json:"path"`
	// LeftOut says why the file is published only on request. With Never set, it is not even then.
	LeftOut string `json:"leftOut,omitempty"`
	Never   bool   `json:"never,omitempty"`
	// MayDescribe is set if the file's name allows it to be the dataset's science metadata.
	MayDescribe bool `json:"mayDescribe,omitempty"`
	// Restricted is set if one of the restrictions covers the path.
	Restricted bool `json:"restricted,omitempty"`
}

// MaxPrepared is the most files in a DraftQuery.
const MaxPrepared = 128

// DraftQuery asks for the system metadata under which to upload files as drafts.
type DraftQuery struct {
	// Key is that of the upload's ticket.
	Key string `json:"key"`
	// Seed is any text. With the same one, the same file gets the same identifier again.
	Seed  string      `json:"seed"`
	Files []LocalFile `json:"files"`
}

// LocalFile is a file that the client has hashed.
type LocalFile struct {
	Path   string `json:"path"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
	// Head has the file's first bytes, which may show its format.
	Head []byte `json:"head,omitempty"`
	// FormatID and SeriesID are for the dataset's metadata. A file without them is data.
	FormatID string `json:"formatId,omitempty"`
	SeriesID string `json:"seriesId,omitempty"`
}

// DraftReport answers for each file, in order.
type DraftReport struct {
	Results []PreparedDraft `json:"results"`
}

// PreparedDraft is what to send a member node with a file.
type PreparedDraft struct {
	ID string `json:"id"`
	// State is Missing unless the file has been sent already.
	State State `json:"state"`
	// SystemMetadata is XML, and signed with the key.
	SystemMetadata string `json:"systemMetadata"`
}

// DescriptionQuery asks how a description would be read.
type DescriptionQuery struct {
	Description scimeta.Details `json:"description"`
	// Base, if set, is the version whose metadata the client may want to change.
	Base string `json:"base,omitempty"`
}

// Reading is how a description or a document was read.
type Reading struct {
	Description *scimeta.Description `json:"description,omitempty"`
	ReadAs      []string             `json:"readAs,omitempty"`
	// Problems has what is wrong, by the name of the description's field, or under "document".
	Problems map[string]string `json:"problems,omitempty"`
	// FormatID is empty for a document that is not science metadata. Of several, that with the least Precedence is preferred.
	FormatID   string `json:"formatId,omitempty"`
	Precedence int    `json:"precedence,omitempty"`
	// OwnDocument is set if the base has a document of its own, which a description does not change.
	OwnDocument bool `json:"ownDocument,omitempty"`
}

// Checksum returns the file's in DataONE's form.
func (f LocalFile) Checksum() dataone.Checksum {
	return dataone.Checksum{Algorithm: "SHA-256", Value: f.SHA256}
}
