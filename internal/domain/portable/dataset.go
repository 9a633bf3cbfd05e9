package portable

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Dataset is a dataset's versions, the files of each, and what was decided about the whole.
type Dataset struct {
	// Identifier is the series of its first metadata, or else that metadata's PID.
	Identifier string    `json:"identifier" cbor:"1,keyasint"`
	Versions   []Version `json:"versions" cbor:"2,keyasint"`
	// Lists counts the lists of files. Each resource map has one, and they are numbered from one.
	Lists int    `json:"lists" cbor:"3,keyasint,omitempty"`
	Files []File `json:"files" cbor:"4,keyasint,omitempty"`

	Embargo dataone.Time `json:"embargo,omitempty" cbor:"5,keyasint,omitempty"`
	// Restrictions are the paths at which new files are restricted.
	Restrictions []string    `json:"restrictions,omitempty" cbor:"6,keyasint,omitempty"`
	Withdrawal   *Withdrawal `json:"withdrawal,omitempty" cbor:"7,keyasint,omitempty"`
	// Closed is when access was last taken from all versions, and ClosedByR when the R client last did so.
	Closed    dataone.Time `json:"closed,omitempty" cbor:"8,keyasint,omitempty"`
	ClosedByR dataone.Time `json:"closedByR,omitempty" cbor:"9,keyasint,omitempty"`
	DOIs      []DOI        `json:"dois,omitempty" cbor:"10,keyasint,omitempty"`
	// Asked waits for a curator, and Returned is the last verdict if that was a refusal.
	Asked    *Asked  `json:"asked,omitempty" cbor:"11,keyasint,omitempty"`
	Returned *Return `json:"returned,omitempty" cbor:"12,keyasint,omitempty"`
	// Submitted is when it joined the curators' queue, if it is there, and SubmittedBy who last added to that.
	Submitted   dataone.Time `json:"submitted,omitempty" cbor:"13,keyasint,omitempty"`
	SubmittedBy string       `json:"submittedBy,omitempty" cbor:"14,keyasint,omitempty"`
}

// Version is science metadata with the resource maps that give it files.
type Version struct {
	Number       int    `json:"number" cbor:"1,keyasint"`
	Metadata     string `json:"metadata" cbor:"2,keyasint"`
	MetadataPath string `json:"metadataPath,omitempty" cbor:"3,keyasint,omitempty"`
	// Maps begins with the version's own. Any others came when the metadata was obsolete already.
	Maps []Map `json:"maps,omitempty" cbor:"4,keyasint,omitempty"`
	// ByMap is set if the version before has the same metadata. The map then identifies this one.
	ByMap bool `json:"identifiedByMap,omitempty" cbor:"5,keyasint,omitempty"`
}

// ID returns the PID that identifies the version.
func (v Version) ID() string {
	if v.ByMap && len(v.Maps) > 0 {
		return v.Maps[0].ID
	}
	return v.Metadata
}

// Map is a resource map and the number of its list.
type Map struct {
	ID   string `json:"id" cbor:"1,keyasint"`
	List int    `json:"list" cbor:"2,keyasint"`
}

// File is an object that was ever in a dataset.
type File struct {
	ID    string `json:"id" cbor:"1,keyasint"`
	Spans []Span `json:"in" cbor:"2,keyasint"`
	// Closes is set if the file closes with the dataset, and Opens if it also gets the dataset's grants.
	Closes bool `json:"closes,omitempty" cbor:"3,keyasint,omitempty"`
	Opens  bool `json:"opens,omitempty" cbor:"4,keyasint,omitempty"`
	// Own is set if it was made for the dataset, or put there by its rights holder.
	Own bool `json:"own,omitempty" cbor:"5,keyasint,omitempty"`
	// Reached is set once the dataset's decisions have reached it, and Home if those were the first to.
	Reached bool `json:"reached,omitempty" cbor:"6,keyasint,omitempty"`
	Home    bool `json:"home,omitempty" cbor:"7,keyasint,omitempty"`
}

// Span is a run of lists that have a file at one path. Until is the first list after them, or zero.
type Span struct {
	From  int    `json:"from" cbor:"1,keyasint"`
	Until int    `json:"until,omitempty" cbor:"2,keyasint,omitempty"`
	Path  string `json:"path,omitempty" cbor:"3,keyasint,omitempty"`
	// Unlisted is set for a file's successor that no map has named yet.
	Unlisted bool `json:"unlisted,omitempty" cbor:"4,keyasint,omitempty"`
}

// PathIn returns where a list has the file, if it does.
func (f *File) PathIn(list int) (path string, listed bool) {
	for _, s := range f.Spans {
		if !s.Unlisted && s.From <= list && (s.Until == 0 || list < s.Until) {
			return s.Path, true
		}
	}
	return "", false
}

// Descriptions returns the PIDs of the metadata and the maps, each once, the oldest first.
func (d *Dataset) Descriptions() (pids []string) {
	for _, v := range d.Versions {
		if !v.ByMap {
			pids = append(pids, v.Metadata)
		}
		for _, m := range v.Maps {
			pids = append(pids, m.ID)
		}
	}
	return slices.Clip(pids)
}

// DOI is one that the federation has minted.
type DOI struct {
	Name string `json:"doi" cbor:"1,keyasint"`
	// Holder may deposit something under it, unless it is a second name of a Dataset or names a Version.
	Holder  string `json:"holder,omitempty" cbor:"2,keyasint,omitempty"`
	Dataset string `json:"dataset,omitempty" cbor:"3,keyasint,omitempty"`
	Version string `json:"version,omitempty" cbor:"4,keyasint,omitempty"`
	// Sent is set if the registration agency may have it.
	Sent bool `json:"sent,omitempty" cbor:"5,keyasint,omitempty"`
}
