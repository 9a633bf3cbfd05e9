// Package dataset is what CNs, MNs and the command line tell each other about datasets:
// DataONE's packages of science metadata, files, and a resource map that ties them.
package dataset

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/usage"
	"github.com/cairn-federation/cairn/internal/scimeta"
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
	// DOI is the one to cite: the whole dataset's, or else this version's. VersionDOI is this version's own.
	// Both are identifiers, such as doi:10.12345/abcd-efgh.
	DOI        string `json:"doi,omitempty"`
	VersionDOI string `json:"versionDoi,omitempty"`
	// Description is what the metadata says. Only the first page has it.
	Description *scimeta.Description `json:"description,omitempty"`
	// AuthorsHidden is set for the holder of an anonymous link, who cannot download the Metadata or the Map.
	AuthorsHidden bool `json:"authorsHidden,omitempty"`
	// Metadata is nil for a map that describes no dataset. Without a Map, Unlisted may say why.
	Metadata *File  `json:"metadata,omitempty"`
	Map      *File  `json:"resourceMap,omitempty"`
	Unlisted string `json:"unlisted,omitempty"`
	// Version counts from one. Versions are those that the caller may read, the oldest first.
	Version  int       `json:"version,omitempty"`
	Versions []Version `json:"versions,omitempty"`
	// VersionID means this version's files for ever.
	VersionID string      `json:"versionIdentifier,omitempty"`
	Withdrawn *Withdrawal `json:"withdrawn,omitempty"`
	// Embargo is when the files open, if that is yet to come.
	Embargo dataone.Time `json:"embargo,omitempty"`
	Health  *Health      `json:"health,omitempty"`
	// Review is set while something of the dataset waits for a curator, and after one has returned it.
	Review *Review `json:"review,omitempty"`
	// Latest counts all versions, and Restrictions has the paths at which new files are restricted. Both are for those who may write.
	Latest       int      `json:"latest,omitempty"`
	Restrictions []string `json:"restrictions,omitempty"`
	// EarlierMaps gave other files to the same metadata, and are no versions.
	EarlierMaps []Version `json:"earlierMaps,omitempty"`
	Totals      *Totals   `json:"totals,omitempty"`
	Files       []File    `json:"files"`
	// Usage is that of the whole dataset, in all its versions. It comes with Totals, from format 3 on.
	Usage *usage.Report `json:"usage,omitempty"`
	// Lagging names the standard nodes that may still serve what is not public here by earlier access rules.
	Lagging []string `json:"lagging,omitempty"`
	// Next, unless it is zero, is where the following page starts.
	Next int `json:"next,omitempty"`
}

// Version is one version's metadata, or one of its maps.
type Version struct {
	Number     int          `json:"number"`
	Identifier string       `json:"identifier"`
	DOI        string       `json:"doi,omitempty"`
	Published  dataone.Time `json:"published"`
	Archived   bool         `json:"archived,omitempty"`
	// Public is set if the version is shared with the public, even while a withdrawal closes it.
	Public bool `json:"public,omitempty"`
	// Review is set instead while a curator has yet to allow that. Only those who may change the version are told.
	Review    ReviewState `json:"review,omitempty"`
	Withdrawn *Withdrawal `json:"withdrawn,omitempty"`
}

// Newer returns the last standing version that the caller may read, if that is a later one.
func (d *Dataset) Newer() *Version {
	for _, v := range slices.Backward(d.Versions) {
		if v.Number > d.Version && v.Withdrawn == nil {
			return &v
		}
	}
	return nil
}

// ZipCountsFor returns the object under which a zip of the version is counted.
func (d *Dataset) ZipCountsFor() string { return cmp.Or(d.Metadata, d.Map).Meta.Identifier }

// Health is that of a version's weakest object.
type Health struct {
	State       string `json:"state"`
	Unreachable bool   `json:"unreachable,omitempty"`
	Good        int    `json:"good"`
	Wanted      int    `json:"wanted"`
	Reason      string `json:"reason,omitempty"`
	ID          string `json:"id"`
	Path        string `json:"path"`
}

// Gone is what is left of a version that was withdrawn or deleted. Any field but the first may be blank.
type Gone struct {
	Identifier string
	Version    int
	Deleted    bool
	Citation   string
	Withdrawal
	// Instead is the page of a version that can be had.
	Instead string
}

// Home is a dataset that has a file, or had it if Past is set.
type Home struct {
	Identifier string `json:"identifier"`
	Path       string `json:"path,omitempty"`
	Past       bool   `json:"past,omitempty"`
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
	// OutOfReach files have no good copy on a node that is up.
	OutOfReach int `json:"outOfReach,omitempty"`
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

// File is one object. The fields from Meta on are set if it is Present.
type File struct {
	// ID is as it was asked for, or as the map has it.
	ID    string `json:"id"`
	State State  `json:"state"`
	// Path is its author's. Pass it through a Namer before writing there.
	Path       string                   `json:"path,omitempty"`
	Withdrawn  bool                     `json:"withdrawn,omitempty"`
	Restricted bool                     `json:"restricted,omitempty"`
	Embargo    dataone.Time             `json:"embargo,omitempty"`
	Meta       *dataone.SystemMetadata  `json:"systemMetadata,omitempty"`
	Locations  []dataone.ObjectLocation `json:"locations,omitempty"`
	Downloads  int64                    `json:"downloads,omitempty"`
	// OutOfReach is set if no node that is up has a good copy.
	OutOfReach bool `json:"outOfReach,omitempty"`
	// CopiesStamp changes whenever a copy is made, found bad or replaced.
	CopiesStamp string `json:"copiesStamp,omitempty"`
	// Waits is set if the object becomes public once a curator approves.
	Waits bool `json:"waitsForReview,omitempty"`
	// Datasets is set only in a Description.
	Datasets []Home `json:"datasets,omitempty"`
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

// Change is an edit of a dataset. What it takes away, it takes from every version. What it
// grants is for the newest, unless AllVersions is set. An older version's PID means that one alone.
type Change struct {
	access.Edit
	AllVersions bool `json:"allVersions,omitempty"`
	// Replicas, if set, is how many copies each object is to have beyond the original.
	Replicas *int32 `json:"replicas,omitempty"`
	// SpareLessOpen is accepted, and changes nothing: no grant opens a restricted file.
	SpareLessOpen bool `json:"spareLessOpen,omitempty"`
}

// Changed says what a Change covered.
type Changed struct {
	Objects int `json:"objects"`
	Steps   int `json:"steps"`
	// Ungranted counts the older versions that a grant left out.
	Ungranted int `json:"ungranted,omitempty"`
	// Files counts those that a Restriction changed, and Version is the one that a Withdrawing was for, unless it was for all.
	Files   int `json:"files,omitempty"`
	Version int `json:"version,omitempty"`
	// Named has the first few of those files.
	Named []Listed `json:"named,omitempty"`
	// LeftOut counts the objects that were not changed with the rest, and Left has the first few.
	LeftOut int    `json:"leftOut,omitempty"`
	Left    []Left `json:"left,omitempty"`
	// Waits is set if something of the dataset now waits for a curator.
	Waits bool `json:"waitsForReview,omitempty"`
}

// Left is such an object.
type Left struct {
	ID   string `json:"id"`
	Path string `json:"path,omitempty"`
	Why  string `json:"why"`
}
