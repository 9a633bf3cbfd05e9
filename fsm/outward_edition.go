package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
)

// Edition is one version of a dataset as it is cited, whether or not the dataset has a record yet.
type Edition struct {
	// ID identifies the version, and Number counts from one.
	ID       string
	Number   int
	Metadata *Object
	// IsPublic is set if anyone may read the metadata, and the map too if that identifies the version.
	IsPublic bool
	// Published is when the version was made.
	Published dataone.Time

	record *Dataset
	list   int
}

// Waits reports whether nobody may know yet, after a restore, if the version is public.
func (e Edition) Waits() bool { return e.Metadata.Waiting() }

func (v *View) editionAt(d *Dataset, number int) Edition {
	row := v.Version(d, number)
	metadata := v.Object(row.Metadata)
	head := metadata
	if row.ByMap {
		head = v.Object(row.ID())
	}
	return Edition{
		ID: row.ID(), Number: number, Metadata: metadata, Published: head.Meta.DateUploaded, record: d, list: row.Files.Number,
		IsPublic: metadata.isOpen() && head.isOpen() && v.WithdrawalOf(d, row) == nil,
	}
}

func unrecordedEdition(o *Object, number int) Edition {
	return Edition{ID: o.Meta.Identifier, Number: number, Metadata: o, IsPublic: o.isOpen(), Published: o.Meta.DateUploaded}
}

// EditionOf returns the version of which an object is the metadata or a map.
func (v *View) EditionOf(o *Object) Edition {
	if at, isRecorded := v.Locate(o); isRecorded {
		return v.editionAt(at.Dataset, at.Number)
	}
	number := 1
	for earlier := v.linked(o, false); earlier != nil && number < MaxVersions; earlier = v.linked(earlier, false) {
		number++
	}
	return unrecordedEdition(o, number)
}

// Editions returns all the versions of the dataset that an object describes, the oldest first.
func (v *View) Editions(o *Object) (all []Edition) {
	if d := v.DatasetOf(o); d != nil {
		for number := 1; number <= d.Versions; number++ {
			all = append(all, v.editionAt(d, number))
		}
		return all
	}
	chain, _ := v.Chain(o)
	for i, metadata := range chain {
		all = append(all, unrecordedEdition(metadata, i+1))
	}
	return all
}

// lastOpenEditionOf returns the last public one among the versions that share some metadata, or else the first.
func (v *View) lastOpenEditionOf(metadata *Object) Edition {
	shown := v.EditionOf(metadata)
	if d := shown.record; d != nil {
		for number := v.afterVersionsOf(d, metadata) - 1; number > shown.Number; number-- {
			if later := v.editionAt(d, number); later.IsPublic {
				return later
			}
		}
	}
	return shown
}

// FileAccess says whether the public gets a version's files. The zero value means that it gets some, or that there are none.
type FileAccess struct {
	Closed bool `cbor:"1,keyasint,omitempty"`
	// Until, if set, is when an embargo will open them.
	Until dataone.Time `cbor:"2,keyasint,omitempty"`
}

// FileAccessOf goes by the version's first files, since a catalogue asks for one word on the whole.
func (v *View) FileAccessOf(e Edition) (access FileAccess) {
	const mostFiles, mostRows = 64, 1024
	if e.list == 0 {
		return access
	}
	var files, rows int
	for pid, row := range v.fileRows(e.record, listedFiles, formerFiles) {
		if _, isListed := row.pathIn(e.list); isListed {
			file := v.Object(pid)
			if file.isOpen() {
				return FileAccess{}
			}
			if files++; file != nil && !file.Decided().Restricted {
				access.Until = max(access.Until, file.ClosedUntil())
			}
			access.Closed = true
		}
		if rows++; files == mostFiles || rows == mostRows {
			break
		}
	}
	return access
}
