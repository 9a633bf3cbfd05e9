package portable

import "github.com/cairn-federation/cairn/dataone"

// The routes of a CN that `cairn export` and `cairn import` call.
const (
	PathListing    = "export"
	PathObjects    = "export/objects"
	PathDataset    = "export/datasets/"
	PathFederation = "export/federation"
	PathProbe      = "import/probe"
	PathImport     = "import"
	PathRecords    = "import/federation"
)

// MaxAtOnce is the most objects that one request asks about.
const MaxAtOnce = 1000

// MaxShipment is the most bytes of JSON that a Shipment may have.
const MaxShipment = 40 << 20

// Importer is the rights holder by which an administrator marks a draft as part of an import.
const Importer = "urn:cairn:import"

// Listing is a page of the objects that a caller may read. An object that changes comes again at the end.
type Listing struct {
	Entries []Entry `json:"entries"`
	// Next is where the following page starts, or zero.
	Next int64 `json:"next,omitempty"`
}

// Entry says where in an export an object belongs.
type Entry struct {
	ID        string       `json:"id"`
	Submitter string       `json:"submitter,omitempty"`
	Uploaded  dataone.Time `json:"uploaded,omitempty"`
	// Dataset is the identifier of the dataset that the object describes, if any.
	Dataset string `json:"dataset,omitempty"`
}

// Found is what an identifier names for a caller. Without an Object it is closed to them, or deleted, or Unknown.
type Found struct {
	Object    *Object                  `json:"object,omitempty"`
	Locations []dataone.ObjectLocation `json:"locations,omitempty"`
	Dataset   string                   `json:"dataset,omitempty"`
	Unknown   bool                     `json:"unknown,omitempty"`
}

// DatasetPage is a dataset with some of its files.
type DatasetPage struct {
	Dataset
	// ClosedVersions counts those that are left out, in part or whole, since the caller may not read them.
	ClosedVersions int `json:"closedVersions,omitempty"`
	// Next is the file after which the following page starts.
	Next string `json:"next,omitempty"`
}

// FederationPage is a part of what only an administrator may export.
type FederationPage struct {
	People
	Ledger
	Tombstones []Entry `json:"tombstones,omitempty"`
	Next       string  `json:"next,omitempty"`
}

// Probe asks what would become of an object that is to be imported.
type Probe struct {
	ID       string           `json:"id"`
	Checksum dataone.Checksum `json:"checksum"`
	Series   string           `json:"series,omitempty"`
	Modified dataone.Time     `json:"modified,omitempty"`
	Deleted  bool             `json:"deleted,omitempty"`
}

// Probe returns the question about the object.
func (o *Object) Probe() Probe {
	m := &o.Meta
	return Probe{ID: m.Identifier, Checksum: m.Checksum, Series: m.SeriesID, Modified: m.DateSysMetadataModified, Deleted: o.Deleted}
}

// Prospect is what would become of something that is to be imported.
type Prospect string

// The prospects.
const (
	// New has yet to be sent. Uploaded has only to be registered.
	New      Prospect = "new"
	Uploaded Prospect = "uploaded"
	// Here is registered already. Lost is too, but has no copy. Outdated is, by an earlier record, which stays.
	Here     Prospect = "here"
	Lost     Prospect = "lost"
	Outdated Prospect = "outdated"
	// DeletedHere has been deleted since, and stays so.
	DeletedHere Prospect = "deleted"
	Conflicting Prospect = "conflicting"
)

// Verdict answers a Probe.
type Verdict struct {
	Prospect Prospect `json:"prospect"`
	// Why is the cause of a conflict.
	Why string `json:"why,omitempty"`
	// InSeries is an object that has the series already, if any does.
	InSeries string `json:"inSeries,omitempty"`
	// Describes is set if the object is a dataset's metadata or map here.
	Describes bool `json:"describes,omitempty"`
	// Holder is the rights holder of an object that is here. IsLoose is set if it is in no dataset.
	Holder   string `json:"rightsHolder,omitempty"`
	IsPublic bool   `json:"isPublic,omitempty"`
	IsLoose  bool   `json:"isLoose,omitempty"`
	// Unheard is set if an earlier import has registered it, and its node has yet to take the record.
	Unheard bool `json:"unheard,omitempty"`
}

// Shipment is objects to register, all or none, and perhaps the dataset that they complete.
type Shipment struct {
	Objects []Object `json:"objects" cbor:"1,keyasint,omitempty"`
	Dataset *Dataset `json:"dataset,omitempty" cbor:"2,keyasint,omitempty"`
}

// Records is a part of a federation's own records to import.
type Records struct {
	People People `json:"people" cbor:"1,keyasint,omitempty"`
	Ledger Ledger `json:"ledger" cbor:"2,keyasint,omitempty"`
}

// Conflict is something that an import leaves as the federation has it.
type Conflict struct {
	Kind string `json:"kind"`
	Name string `json:"name"`
	Why  string `json:"why"`
}

// The kinds of conflict after which a subject stands for other people than it did.
const (
	SubjectConflict = "subject"
	GroupConflict   = "group"
)

// IsAboutAName reports whether the conflict is of one of those kinds.
func (c Conflict) IsAboutAName() bool { return c.Kind == SubjectConflict || c.Kind == GroupConflict }
