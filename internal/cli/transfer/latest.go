package transfer

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// latestRecords knows which of an object's records counts. Several OCFL objects may have one, from different runs,
// and an earlier one may give access that has been taken since.
type latestRecords struct {
	byPID map[string]recordStamp
	// isBehind has the ids of the OCFL objects in which some record is not the latest.
	isBehind map[string]bool
}

// recordStamp says how late a record is, and the OCFL objects that have one as late.
type recordStamp struct {
	deleted  bool
	modified dataone.Time
	in       []string
}

func newLatestRecords() latestRecords {
	return latestRecords{byPID: map[string]recordStamp{}, isBehind: map[string]bool{}}
}

func stampOf(record *portable.Object) recordStamp {
	return recordStamp{deleted: record.Deleted, modified: record.Meta.DateSysMetadataModified}
}

func (s recordStamp) isAfter(other recordStamp) bool {
	if s.deleted != other.deleted {
		return s.deleted
	}
	return s.modified > other.modified
}

// note takes a record in the OCFL object with an id.
func (r latestRecords) note(id string, record *portable.Object) {
	stamp := stampOf(record)
	latest, isKnown := r.byPID[record.ID()]
	switch {
	case !isKnown || stamp.isAfter(latest):
		for _, other := range latest.in {
			r.isBehind[other] = true
		}
		latest = stamp
	case latest.isAfter(stamp):
		r.isBehind[id] = true
		return
	}
	latest.in = append(latest.in, id)
	r.byPID[record.ID()] = latest
}

// bringUpToDate gives the items of an OCFL object their latest records. They keep their own bytes.
func (r latestRecords) bringUpToDate(root *ocfl.Root, id string, l *load) error {
	if !r.isBehind[id] {
		return nil
	}
	outdated := map[string]map[string]*item{} // by where their latest records are, and their PIDs
	for _, i := range l.items {
		if latest := r.byPID[i.ID()]; latest.isAfter(stampOf(&i.Object)) {
			if outdated[latest.in[0]] == nil {
				outdated[latest.in[0]] = map[string]*item{}
			}
			outdated[latest.in[0]][i.ID()] = i
		}
	}
	for other, items := range outdated {
		o, err := root.Read(other)
		if err != nil {
			return err
		}
		records, err := readFolder[portable.Object](o, o.Files(), recordsFolder)
		if err != nil {
			return err
		}
		for place := range records {
			if i := items[records[place].ID()]; i != nil {
				records[place].SHA256 = i.SHA256
				i.Object = records[place]
			}
		}
	}
	return nil
}
