package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// A dataset is a record: its versions in order, the files that each holds, and what was decided about
// it. Objects keep their own system metadata, which a pass derives from those decisions.

// MaxVersions is the most that a dataset may have.
const MaxVersions = 20_000

// keepsDatasets reports whether the format has the record.
func (v *View) keepsDatasets() bool { return v.ClusterFormat() >= 3 }

// CheckKeepsDatasets returns the advice to upgrade, if the format has no record.
func (v *View) CheckKeepsDatasets() error { return checkFormat(v.ClusterFormat(), &Share{}) }

// Dataset is the head of the record.
type Dataset struct {
	Number   int64 `cbor:"1,keyasint"`
	Versions int   `cbor:"2,keyasint"`
	// Lists counts the lists of files, which are numbered from one in the order of their arrival.
	Lists     int       `cbor:"3,keyasint,omitempty"`
	Decisions Decisions `cbor:"4,keyasint,omitempty"`
	// Irregular is set once a version has been withdrawn, deleted or closed by name.
	// Until then a new version can be added without a look at the others.
	Irregular bool `cbor:"5,keyasint,omitempty"`
	// Errands are the changes that have yet to reach every object. They go on at the time Due.
	Errands []errand     `cbor:"6,keyasint,omitempty"`
	Due     dataone.Time `cbor:"7,keyasint,omitempty"`
	// Behind is set while the version that the dataset leads to has yet to be approved.
	Behind bool `cbor:"20,keyasint,omitempty"`
	// Queued is the time of what is Asked, as the curators' queue has it.
	Queued dataone.Time `cbor:"21,keyasint,omitempty"`
}

// Decisions are those about a whole dataset. Those about one version or file are in that object's Terms.
type Decisions struct {
	// At is the time of the latest decision. It only rises.
	At      dataone.Time `cbor:"1,keyasint,omitempty"`
	Embargo dataone.Time `cbor:"2,keyasint,omitempty"`
	// Patterns are for the paths at which new files are restricted.
	Patterns   []string    `cbor:"3,keyasint,omitempty"`
	Withdrawal *Withdrawal `cbor:"4,keyasint,omitempty"`
	// Closed is when access was last taken from all versions. A map from before then, which is
	// read only afterwards, brings its files no more open than its version.
	Closed dataone.Time `cbor:"5,keyasint,omitempty"`
	// Asked waits for a curator, and Returned is the last verdict if that was a refusal.
	Asked    *Asked  `cbor:"20,keyasint,omitempty"`
	Returned *Return `cbor:"21,keyasint,omitempty"`
	// ClosedByR is when the R client last did so.
	ClosedByR dataone.Time `cbor:"16,keyasint,omitempty"`
}

// DatasetVersion is science metadata with the map that gives it files, if one has arrived.
type DatasetVersion struct {
	Metadata     string   `cbor:"1,keyasint"`
	MetadataPath string   `cbor:"2,keyasint,omitempty"`
	Files        FileList `cbor:"3,keyasint,omitempty"`
	// ByMap is set if the version before has the same metadata. The map then identifies this one.
	ByMap bool `cbor:"4,keyasint,omitempty"`
	// Others are further maps that came when the metadata was obsolete already.
	Others []FileList `cbor:"5,keyasint,omitempty"`
}

// FileList is a map and the number of the list that was read from it.
type FileList struct {
	Map    string `cbor:"1,keyasint,omitempty"`
	Number int    `cbor:"2,keyasint,omitempty"`
}

// ID returns the PID that identifies the version.
func (r DatasetVersion) ID() string {
	if r.ByMap {
		return r.Files.Map
	}
	return r.Metadata
}

// Membership is an object's place in datasets. It follows from the records, and is no part of the system metadata.
type Membership struct {
	// Describes is the dataset whose metadata or map the object is, first in this Version.
	Describes int64 `cbor:"1,keyasint,omitempty"`
	Version   int   `cbor:"2,keyasint,omitempty"`
	// FileOf has the datasets whose decisions have reached it as a file. The first is its home.
	FileOf []int64 `cbor:"3,keyasint,omitempty"`
	// Path is the last that it had at home. Past is set if the version that the dataset leads to lacks it.
	Path string `cbor:"4,keyasint,omitempty"`
	Past bool   `cbor:"5,keyasint,omitempty"`
	// Shut is set for a file that is only in versions that are withdrawn or were closed by name.
	Shut bool `cbor:"6,keyasint,omitempty"`
	// Embargo, on a description, is that of its dataset's files.
	Embargo dataone.Time `cbor:"7,keyasint,omitempty"`
	// WithheldBy has the datasets whose withdrawals hold the object back.
	WithheldBy []int64 `cbor:"8,keyasint,omitempty"`
	// Arriving is set for a file that was registered ahead of its version.
	Arriving bool `cbor:"9,keyasint,omitempty"`
	// OwnSerial and OwnDate are from before a client's change to another object closed this one too,
	// and ClosedSerial from after that.
	OwnSerial    uint64       `cbor:"10,keyasint,omitempty"`
	OwnDate      dataone.Time `cbor:"11,keyasint,omitempty"`
	ClosedSerial uint64       `cbor:"12,keyasint,omitempty"`
}

// Place returns a copy of the object's Membership, which is empty outside datasets.
func (o *Object) Place() Membership {
	if o == nil || o.Membership == nil {
		return Membership{}
	}
	return *o.Membership
}

// InDataset reports whether the object is a description or a file of one.
func (o *Object) InDataset() bool { return o.Place().Describes != 0 || len(o.Place().FileOf) > 0 }

// move changes the object's Membership. The lists in it are shared: replace those whole.
func (o *Object) move(edit func(*Membership)) {
	place := o.Place()
	edit(&place)
	o.Membership = &place
}

func (m *Membership) asStored() *Membership {
	if m = copyOf(m); m != nil {
		m.FileOf, m.WithheldBy = copyOrNil(m.FileOf), copyOrNil(m.WithheldBy)
	}
	return m
}

// IsMap reports whether the object is a resource map.
func (o *Object) IsMap() bool { return o.Meta.FormatID == terms.MapFormat }

// MapFor returns the PID of the map that a CN writes for a version's metadata.
func MapFor(metadata string) string { return "resource_map_" + metadata }

// OwnMap returns the PID of the map that was published with metadata, if Cairn published it. A restore may have forgotten that.
func (o *Object) OwnMap() string { return cmp.Or(o.Map, MapFor(o.Meta.Identifier)) }

// IsMetadata reports whether system metadata is that of science metadata.
func (v *View) IsMetadata(m *dataone.SystemMetadata) bool {
	return v.registry.formats[m.FormatID].Type == dataone.FormatMetadata
}

// Dataset returns a record by its number, or nil.
func (v *View) Dataset(number int64) *Dataset {
	if number == 0 {
		return nil
	}
	if d, found := get[Dataset](v, datasets.at(number)); found {
		return &d
	}
	return nil
}

// DatasetOf returns the record that an object describes, or nil.
func (v *View) DatasetOf(o *Object) *Dataset { return v.Dataset(o.Place().Describes) }

func versionKey(d *Dataset, number int) key { return datasets.at(d.Number).num(int64(number)) }

// Version returns one of a dataset's, counting from one.
func (v *View) Version(d *Dataset, number int) DatasetVersion {
	row, _ := get[DatasetVersion](v, versionKey(d, number))
	return row
}

func (t *txn) saveVersion(d *Dataset, number int, row DatasetVersion) {
	t.set(versionKey(d, number), encode(row))
}

// IsDeleted reports whether an administrator has deleted a version's metadata, or the map that identifies it.
func (v *View) IsDeleted(row DatasetVersion) bool {
	isGone := func(pid string) bool {
		o := v.Object(pid)
		return o == nil || o.Deleted
	}
	return isGone(row.Metadata) || row.ByMap && isGone(row.Files.Map)
}

// WithdrawalOf returns what keeps a version from standing, or nil.
func (v *View) WithdrawalOf(d *Dataset, row DatasetVersion) *Withdrawal {
	if own := v.Object(row.ID()).Decided().Withdrawal; own != nil {
		return own
	}
	return d.Decisions.Withdrawal
}

// stands reports whether a version is neither deleted nor withdrawn, leaving aside a withdrawal of its whole dataset.
// It gets the version's record from object, so that a command can count the changes that it has yet to save.
func (v *View) stands(row DatasetVersion, object func(pid string) *Object) bool {
	return !v.IsDeleted(row) && object(row.ID()).Decided().Withdrawal == nil
}

// lastVersion returns the number of the last version that passes a test, or zero.
func (v *View) lastVersion(d *Dataset, passes func(DatasetVersion) bool) (number int) {
	for number = d.Versions; number > 0 && !passes(v.Version(d, number)); {
		number--
	}
	return number
}

// Newest returns the number of the last version that is not deleted, or zero.
func (v *View) Newest(d *Dataset) int {
	return v.lastVersion(d, func(row DatasetVersion) bool { return !v.IsDeleted(row) })
}

// NewestStanding returns the number of the last version that is neither deleted nor withdrawn, or zero.
func (v *View) NewestStanding(d *Dataset) int {
	if d.Decisions.Withdrawal != nil {
		return 0
	}
	return v.lastVersion(d, func(row DatasetVersion) bool { return v.stands(row, v.Object) })
}

// newestMetadata returns the object that has the dataset's rights holder and policies, or nil.
func (v *View) newestMetadata(d *Dataset) *Object {
	return v.Object(v.Version(d, v.Newest(d)).Metadata)
}

// Descriptions returns the PIDs of the metadata and the maps.
func (r DatasetVersion) Descriptions() []string {
	pids := []string{r.Metadata}
	for _, l := range r.lists() {
		pids = append(pids, l.Map)
	}
	return pids
}

// lists returns the version's own first.
func (r DatasetVersion) lists() []FileList {
	if r.Files.Map == "" {
		return nil
	}
	return append([]FileList{r.Files}, r.Others...)
}
