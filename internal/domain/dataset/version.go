package dataset

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// PathVersions takes a NewVersion by POST, and gives a Published.
const PathVersions = "versions"

// WrittenName is the path of metadata that is written from a description, unless a file has it.
const WrittenName = "metadata.xml"

// ExcludeProperty, a parameter of a map's media type, is a pattern that its version was published with.
const ExcludeProperty = "exclude"

// NewVersion asks for a version to be made of files that are uploaded. The CN writes the resource map.
type NewVersion struct {
	// Identifier is a new dataset's, or empty to have one made. Base is instead the version that this one is made from.
	Identifier string `json:"identifier,omitempty"`
	Base       string `json:"base,omitempty"`
	// VersionID, if set, is to identify the version, and makes the request safe to repeat.
	VersionID string `json:"versionIdentifier,omitempty"`
	// Files are all that the version has: the caller's drafts, the base's files, or other objects. Left out, they are the base's.
	Files []Listed `json:"files"`

	// With Uploaded, the metadata is the caller's draft under VersionID. Otherwise it is the base's,
	// with whatever Description changes, or with Anew is written from Description alone.
	Uploaded     bool             `json:"metadataIsUploaded,omitempty"`
	Description  *scimeta.Details `json:"description,omitempty"`
	Anew         bool             `json:"describeAnew,omitempty"`
	MetadataPath string           `json:"metadataPath,omitempty"`

	Grant       []access.Right             `json:"grant,omitempty"`
	Replication *dataone.ReplicationPolicy `json:"replication,omitempty"`
	Restrict    []string                   `json:"restrict,omitempty"`
	Embargo     dataone.Time               `json:"embargo,omitempty"`
	// Exclude is kept for whoever publishes the next version from a folder.
	Exclude []string `json:"exclude,omitempty"`
	// Node is the member node to try first for what the CN writes.
	Node string `json:"node,omitempty"`
}

// Listed is a file and its path. Without one, the file has the name in its system metadata.
type Listed struct {
	ID   string `json:"id"`
	Path string `json:"path,omitempty"`
}

// Published is the version that was made, and in how many entries of the log.
type Published struct {
	Steps      int    `json:"steps"`
	Identifier string `json:"identifier,omitempty"`
	Version    int    `json:"version,omitempty"`
	VersionID  string `json:"versionIdentifier,omitempty"`
	Map        string `json:"resourceMap,omitempty"`
	// Restricted counts the version's files that are, and RestrictedFiles has the paths of the first few.
	Restricted      int      `json:"restricted,omitempty"`
	RestrictedFiles []string `json:"restrictedFiles,omitempty"`
	// LessOpen counts the other files that not all who may read the metadata can.
	LessOpen int `json:"lessOpen,omitempty"`
	// Waits is set if the version becomes public once a curator approves.
	Waits bool `json:"waitsForReview,omitempty"`
	// ReadAs has a sentence about each part of the description that could have been read in another way.
	ReadAs []string `json:"readAs,omitempty"`
}
