package postings

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2"
	bleve "github.com/blevesearch/bleve_index_api"
	"github.com/blevesearch/mmap-go"
	scorch "github.com/blevesearch/scorch_segment_api/v2"
)

// Begin starts a document, and returns what stands for it in scorch's batch. All of a batch's
// documents must be of one builder, which is not used afterwards.
func (b *Builder) Begin(name string, toStore []byte) bleve.Document {
	return &ticket{b, name, b.begin(name, toStore)}
}

// ticket looks to scorch like a document without fields.
type ticket struct {
	builder *Builder
	name    string
	doc     uint32
}

func (t *ticket) ID() string                               { return t.name }
func (*ticket) Size() int                                  { return 0 }
func (*ticket) VisitFields(bleve.FieldVisitor)             {}
func (*ticket) VisitComposite(bleve.CompositeFieldVisitor) {}
func (*ticket) HasComposite() bool                         { return false }
func (*ticket) NumPlainTextBytes() uint64                  { return 0 }
func (*ticket) AddIDField()                                {}
func (*ticket) StoredFieldsBytes() uint64                  { return 0 }
func (*ticket) Indexed() bool                              { return true }

// Format is the plugin to register with scorch.
type Format struct{}

// Type names the format.
func (Format) Type() string { return "postings" }

// Version is the format's.
func (Format) Version() uint32 { return 1 }

// New builds a batch's segment, without the documents that the batch itself has replaced.
func (Format) New(tickets []bleve.Document) (scorch.Segment, uint64, error) {
	s, err := tickets[0].(*ticket).builder.build()
	if err == nil && s.Len() > len(tickets) {
		replaced := roaring.Flip(roaring.New(), 0, s.Count())
		for _, t := range tickets {
			replaced.Remove(t.(*ticket).doc)
		}
		s, err = s.without(replaced)
	}
	if err != nil {
		return nil, 0, err
	}
	return s, uint64(s.Size()), nil
}

func (s *Segment) without(drops *roaring.Bitmap) (*Segment, error) {
	var out bytes.Buffer
	if err := newMerge(newWriter(&out, ""), []*Segment{s}, []*roaring.Bitmap{drops}, nil).run(); err != nil {
		return nil, err
	}
	return load(out.Bytes(), bytes.NewReader(out.Bytes()))
}

// Merge writes a file, and returns each source's documents' numbers in it.
func (Format) Merge(segments []scorch.Segment, drops []*roaring.Bitmap, path string, stop chan struct{}, _ scorch.StatsReporter) (renumbered [][]uint64, size uint64, err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // scorch reports a panic
	var sources []*Segment
	for _, s := range segments {
		sources = append(sources, Of(s))
	}
	err = create(path, func(f *os.File) error {
		m := newMerge(newWriter(f, filepath.Dir(path)), sources, drops, stop)
		err := m.run()
		renumbered, size = m.renumbered, uint64(m.written)
		return err
	})
	return renumbered, size, err
}

func create(path string, write func(*os.File) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if err = write(f); err == nil {
		err = f.Sync()
	}
	if err = cmp.Or(err, f.Close()); err != nil {
		_ = os.Remove(path) // or scorch does, later
	}
	return err
}

// Open maps a file into memory.
func (Format) Open(path string) (scorch.Segment, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := mmap.Map(f, mmap.RDONLY, 0)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	saved := &file{File: f, mapped: data}
	saved.users.Store(1)
	if saved.Segment, err = load(data, f); err != nil {
		return nil, errors.Join(err, saved.Close())
	}
	return saved, nil
}

// NewUsing is New.
func (f Format) NewUsing(tickets []bleve.Document, _ map[string]any) (scorch.Segment, uint64, error) {
	return f.New(tickets)
}

// OpenUsing is Open.
func (f Format) OpenUsing(path string, _ map[string]any) (scorch.Segment, error) { return f.Open(path) }

// MergeUsing is Merge.
func (f Format) MergeUsing(segments []scorch.Segment, drops []*roaring.Bitmap, path string, stop chan struct{}, stats scorch.StatsReporter, _ map[string]any) ([][]uint64, uint64, error) {
	return f.Merge(segments, drops, path, stop, stats)
}

// Of returns the segment that scorch holds.
func Of(s scorch.Segment) *Segment {
	if saved, is := s.(*file); is {
		return saved.Segment
	}
	return s.(*Segment)
}

// PathOf returns the file of a segment that scorch holds, or "" if it has none yet.
func PathOf(s scorch.Segment) string {
	if saved, is := s.(*file); is {
		return saved.Path()
	}
	return ""
}

// file is a segment that has been saved.
type file struct {
	*Segment
	File   *os.File
	mapped mmap.MMap
	users  atomic.Int64
}

func (f *file) Path() string { return f.File.Name() }
func (f *file) AddRef()      { f.users.Add(1) }
func (f *file) Close() error { return f.DecRef() }

// CallbackId is the name by which scorch can be asked to write the segment anew.
func (f *file) CallbackId() string { return f.Path() }

func (f *file) DecRef() error {
	if f.users.Add(-1) > 0 {
		return nil
	}
	return errors.Join(f.mapped.Unmap(), f.File.Close())
}

// The rest is what scorch asks of a segment. Its own searches are not served.

func (s *Segment) Persist(path string) error {
	return create(path, func(f *os.File) error {
		_, err := f.Write(s.data)
		return err
	})
}

func (s *Segment) DocNumbers(names []string) (*roaring.Bitmap, error) {
	found, all := roaring.New(), s.Terms(nameField)
	for _, name := range names {
		if rank, exact := all.Seek(name); exact {
			found.AddMany(all.AppendDocs(nil, rank))
		}
	}
	return found, nil
}

func (s *Segment) Count() uint64                                  { return uint64(s.Len()) }
func (s *Segment) Size() int                                      { return len(s.data) }
func (s *Segment) DocID(doc uint64) ([]byte, error)               { return []byte(s.Name(uint32(doc))), nil }
func (*Segment) Dictionary(string) (scorch.TermDictionary, error) { return nil, errors.ErrUnsupported }
func (*Segment) VisitStoredFields(uint64, scorch.StoredFieldValueVisitor) error {
	return errors.ErrUnsupported
}
func (*Segment) Fields() []string      { return nil }
func (*Segment) AddRef()               {}
func (*Segment) DecRef() error         { return nil }
func (*Segment) Close() error          { return nil }
func (*Segment) BytesRead() uint64     { return 0 }
func (*Segment) BytesWritten() uint64  { return 0 }
func (*Segment) ResetBytesRead(uint64) {}
