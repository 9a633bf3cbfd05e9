package transfer

import (
	"cmp"
	"context"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// filling is an OCFL object that is being brought up to date.
type filling struct {
	*ocfl.Object
	// dataset is its identifier, if it is one.
	dataset string
	records []*portable.Object
	// digests has the SHA-256 of each object whose bytes the last run stored, by its PID.
	digests map[string]string
	// damaged has the error for each digest whose stored bytes are.
	damaged map[string]error
}

// begin opens an OCFL object, and reads back all that it has.
func (e *exporter) begin(ctx context.Context, id, dataset string) (*filling, error) {
	o, err := e.open(id)
	if err != nil {
		return nil, err
	}
	f := &filling{Object: o, dataset: dataset, digests: map[string]string{}, damaged: map[string]error{}}
	records, _ := readFolder[portable.Object](o, o.Files(), recordsFolder) // what is damaged is written anew
	for i := range records {
		if r := &records[i]; r.SHA256 != "" {
			f.digests[r.ID()] = r.SHA256
		}
	}
	for _, digest := range o.Digests() {
		if err := o.Copy(io.Discard, digest); err != nil {
			f.damaged[digest] = err
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return f, nil
}

// digestOf returns the SHA-256 of an object's bytes, if that is known without them.
// Only that algorithm tells that two objects have the same bytes: files with one MD5 or SHA-1 can be made to differ.
func (f *filling) digestOf(m *dataone.SystemMetadata) string {
	if sum := (dataone.Checksum{Algorithm: "SHA-256", Value: m.Checksum.Value}); sum.Equal(m.Checksum) && len(sum.Value) == 64 {
		return strings.ToLower(sum.Value)
	}
	return f.digests[m.Identifier]
}

// shortfall is bytes that an OCFL object lacks, and the records that wait for them.
type shortfall struct {
	publish.Download
	into    *filling
	records []*portable.Object
}

// fill gives each record that was found its bytes, or else says why not. into says where the one at a place in found belongs.
func (e *exporter) fill(ctx context.Context, found []portable.Found, into func(i int) *filling) error {
	var lacking []*shortfall
	var downloads []*publish.Download
	byPath := map[string]*shortfall{}
	for i, one := range found {
		record, f := one.Object, into(i)
		if record == nil {
			continue
		}
		if f.records = append(f.records, record); record.Deleted {
			continue
		}
		if digest := f.digestOf(&record.Meta); f.Has(digest) && f.damaged[digest] == nil {
			record.SHA256 = digest
			continue
		}
		path := f.Inbox(cmp.Or(f.digestOf(&record.Meta), "object "+record.ID()))
		if same := byPath[path]; same != nil && len(same.Locations) > 0 {
			same.records = append(same.records, record)
			continue
		}
		s := &shortfall{Download: publish.Download{Meta: &record.Meta, Locations: one.Locations, Path: path}, into: f, records: []*portable.Object{record}}
		if byPath[path], lacking = s, append(lacking, s); !publish.Has(path, s.Meta) {
			downloads = append(downloads, &s.Download)
		}
	}
	if err := e.GetMany(ctx, downloads); err != nil {
		return err
	}
	for _, s := range lacking {
		if err := cmp.Or(ctx.Err(), e.takeIn(s)); err != nil {
			return err
		}
	}
	return nil
}

func (e *exporter) takeIn(s *shortfall) (err error) {
	f := s.into
	if s.Err != nil && !e.salvage(s) {
		for _, record := range s.records {
			left := Omission{Dataset: f.dataset, ID: record.ID(), Path: pathOf(record), Why: dataone.Describe(s.Err)}
			e.note(func(done *Exported) { done.Failed = append(done.Failed, left) })
		}
		return nil
	}
	digest := f.digestOf(s.Meta)
	if digest == "" {
		if digest, err = hashFile(s.Path); err != nil {
			return err
		}
	}
	for _, record := range s.records {
		record.SHA256 = digest
	}
	e.note(func(done *Exported) {
		if f.damaged[digest] != nil {
			done.Mended++
		} else {
			done.Fetched += len(s.records)
		}
	})
	delete(f.damaged, digest)
	return f.Take(s.Path, digest)
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	sum, err := dataone.ComputeChecksum("SHA-256", file)
	return sum.Value, err
}

// pathOf returns the name that an object gives itself.
func pathOf(record *portable.Object) string {
	return cmp.Or(record.Path, dataset.PathOf(&record.Meta), dataset.NameFor(record.ID(), ""))
}

// conclude adds the records to the newest version, and appends that.
func (e *exporter) conclude(f *filling, newest *ocfl.Version) error {
	slices.SortFunc(f.records, func(a, b *portable.Object) int { // so that new ones come last, and change no earlier document
		return cmp.Or(cmp.Compare(a.Meta.DateUploaded, b.Meta.DateUploaded), cmp.Compare(a.ID(), b.ID()))
	})
	if err := keepFolder(f.Object, newest, recordsFolder, f.records); err != nil {
		return err
	}
	if err := f.Append(newest); err != nil {
		return err
	}
	e.note(func(done *Exported) {
		e.ids = append(e.ids, f.ID)
		for _, record := range f.records {
			e.count(record, f.digests[record.ID()] != "")
			for _, subject := range sharedWith(record) {
				e.subjects[subject] = true
			}
		}
		for _, digest := range slices.Sorted(maps.Keys(f.damaged)) {
			if err := f.Copy(io.Discard, digest); err != nil { // a document may have been mended since
				done.Failed = append(done.Failed, Omission{Dataset: f.dataset, Why: err.Error() + ", and the federation has no other copy to give"})
			}
		}
	})
	return nil
}

// count is called with the run's lock held.
func (e *exporter) count(record *portable.Object, wasStored bool) {
	switch {
	case e.written[record.ID()]:
	case record.Deleted && wasStored:
		e.done.Gone++
	case record.SHA256 != "":
		e.done.Objects++
		e.done.Bytes += record.Meta.Size
	}
	e.written[record.ID()] = true
}
