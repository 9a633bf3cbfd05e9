// Package dataset is what CNs, MNs and the command line tell each other about datasets:
// DataONE's packages of science metadata, files, and a resource map that ties them.
package dataset

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
)

// The paths under a node's API. Those that end in a slash take an identifier.
const (
	PathPublish  = "datasets"       // POST a Publication; a Published
	PathDataset  = "datasets/"      // GET a Dataset, or POST a Change for a Changed
	PathLink     = "links/"         // POST a LinkRequest; a Link
	PathDescribe = "batch/describe" // POST identifiers; a Description
	PathDownload = "download/"
	PathPackage  = "packages/" // and a type of bag before the identifier
)

// The types of bag.
const (
	BagIt097 = "application/bagit-097"
	BagIt10  = "application/bagit-1.0"
)

// MaxFiles is the most that a published version may have.
const MaxFiles = 50_000

// Dataset is one version as one caller sees it, with a page of its files.
type Dataset struct {
	// Identifier is the one to cite: the metadata's series or, without one, its PID.
	Identifier string `json:"identifier"`
	Title      string `json:"title,omitempty"`
	Page       string `json:"page,omitempty"`
	// Metadata is nil for a map that describes no dataset. Without a Map, Unlisted may say why.
	Metadata *File  `json:"metadata,omitempty"`
	Map      *File  `json:"resourceMap,omitempty"`
	Unlisted string `json:"unlisted,omitempty"`
	// Version counts from one. Versions are those that the caller may read, the oldest first.
	Version  int       `json:"version,omitempty"`
	Versions []Version `json:"versions,omitempty"`
	// EarlierMaps had other files for the same metadata, as when R changes only files.
	EarlierMaps []Version `json:"earlierMaps,omitempty"`
	Totals      *Totals   `json:"totals,omitempty"`
	Files       []File    `json:"files"`
	// Lagging names the standard nodes that may still serve what is not public here by earlier access rules.
	Lagging []string `json:"lagging,omitempty"`
	// Next, unless it is zero, is where the following page starts.
	Next int `json:"next,omitempty"`
}

// Version is one version's metadata, or one of its maps.
type Version struct {
	Number     int          `json:"number"`
	Identifier string       `json:"identifier"`
	Published  dataone.Time `json:"published"`
	Archived   bool         `json:"archived,omitempty"`
}

// Totals sums up all of a version's files. All but the first three leave out those that are not Present.
type Totals struct {
	Files     int   `json:"files"`
	Closed    int   `json:"closed"`
	Missing   int   `json:"missing"`
	Size      int64 `json:"size"`
	Downloads int64 `json:"downloads"`
	// Restricted files are not public.
	Restricted int       `json:"restricted"`
	Holdings   []Holding `json:"copies,omitempty"`
}

// Holding is one member node's good copies of the files.
type Holding struct {
	Node  string `json:"node"`
	Name  string `json:"name"`
	Up    bool   `json:"up"`
	Files int    `json:"files"`
	// Verified is when the copy that has waited longest was last checked.
	Verified dataone.Time `json:"verified"`
}

// State is what an identifier names, for one caller.
type State string

// Only the caller's own drafts show as such, and only while they could be published.
const (
	Present State = "present"
	Closed  State = "closed"
	Missing State = "missing"
	Draft   State = "draft"
)

// File is one object. The fields after Path are set if it is Present.
type File struct {
	// ID is as it was asked for, or as the map has it.
	ID    string `json:"id"`
	State State  `json:"state"`
	// Path is its author's. Pass it through a Namer before writing there.
	Path      string                   `json:"path,omitempty"`
	Meta      *dataone.SystemMetadata  `json:"systemMetadata,omitempty"`
	Locations []dataone.ObjectLocation `json:"locations,omitempty"`
	Downloads int64                    `json:"downloads,omitempty"`
}

// Refusal returns the error for a file that is not Present.
func (f File) Refusal() error {
	switch f.State {
	case Present:
		return nil
	case Closed:
		return dataone.NotAuthorized.Errorf("you have no read permission on this object; ask its rights holder").About(f.ID)
	}
	return dataone.NotFound.Errorf("no object has this identifier").About(f.ID)
}

// MaxDescribed is the most identifiers that one Description answers for.
const MaxDescribed = 1000

// Description answers for the first of a list of identifiers, and for at least one.
type Description struct {
	Files []File `json:"results"`
}

// Publication asks for a version to be made of the caller's drafts. The map names the rest.
type Publication struct {
	Metadata    string                     `json:"metadata"`
	Map         string                     `json:"resourceMap"`
	Grant       []access.Right             `json:"grant,omitempty"`
	Replication *dataone.ReplicationPolicy `json:"replication,omitempty"`
}

// Published says in how many entries of the log that was done.
type Published struct {
	Steps int `json:"steps"`
}

// Change is an edit of a dataset. What it takes away, it takes from every version. What it
// grants is for the newest, unless AllVersions is set. An older version's PID means that one alone.
type Change struct {
	access.Edit
	AllVersions bool `json:"allVersions,omitempty"`
	// SpareLessOpen keeps a grant from the files that not all the dataset's readers may read.
	SpareLessOpen bool `json:"spareLessOpen,omitempty"`
}

// Changed says what a Change covered.
type Changed struct {
	Objects int `json:"objects"`
	Steps   int `json:"steps"`
	// Ungranted counts the older versions that a grant left out.
	Ungranted int `json:"ungranted,omitempty"`
	// Opened counts such files that it did not spare, and OpenedFiles has the first few.
	Opened      int      `json:"opened,omitempty"`
	OpenedFiles []string `json:"openedFiles,omitempty"`
	// LeftOut counts the objects that were not changed with the rest, and Left has the first few.
	LeftOut int    `json:"leftOut,omitempty"`
	Left    []Left `json:"left,omitempty"`
}

// Left is such an object.
type Left struct {
	ID   string `json:"id"`
	Path string `json:"path,omitempty"`
	Why  string `json:"why"`
}
