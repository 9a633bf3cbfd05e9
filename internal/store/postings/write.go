package postings

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"hash"
	"hash/crc32"
	"io"
	"os"

	"github.com/RoaringBitmap/roaring/v2"
)

// writer writes a segment's regions one after another. It keeps its first error for finish.
type writer struct {
	out     *bufio.Writer
	sum     hash.Hash32
	to      io.Writer
	written int64
	table   []byte
	began   int64 // the region being written
	err     error

	// A field's positions go straight out, and the rest of it waits here.
	docs, text, ends spool
	scratch          []byte
	bitmap           roaring.Bitmap
}

// newWriter spills to a directory, if one is given, and so needs little memory.
func newWriter(to io.Writer, spillTo string) *writer {
	w := &writer{to: to, sum: crc32.NewIEEE()}
	w.out = bufio.NewWriterSize(io.MultiWriter(to, w.sum), 1<<15)
	w.docs.dir, w.text.dir, w.ends.dir = spillTo, spillTo, spillTo
	return w
}

func (w *writer) Write(p []byte) (int, error) {
	w.written += int64(len(p))
	return w.out.Write(p)
}

func (w *writer) put(p []byte) { _, _ = w.Write(p) } // the buffer keeps the error

// end closes the region being written.
func (w *writer) end(k kind, f Field) {
	if w.written == w.began {
		return
	}
	for _, number := range [...]int64{int64(k), int64(f), w.began, w.written - w.began} {
		w.table = binary.AppendUvarint(w.table, uint64(number))
	}
	var padding [8]byte
	w.put(padding[:-w.written&7])
	w.began = w.written
}

func (w *writer) region(k kind, f Field, data []byte) {
	w.put(data)
	w.end(k, f)
}

// endTerm follows the writing of a term's positions.
func (w *writer) endTerm(term string, numbers []uint32) {
	if len(numbers) <= longestList {
		w.docs.add(append(append(w.scratch[:0], asList), asBytes(numbers)...))
	} else {
		w.bitmap.Clear()
		w.bitmap.AddMany(numbers)
		w.docs.add([]byte{asBitmap})
		_, _ = w.bitmap.WriteTo(&w.docs) // the spool keeps the error
	}
	w.scratch = append(w.scratch[:0], term...)
	w.text.add(w.scratch)
	w.scratch = appendOffset(w.scratch[:0], w.text.size)
	w.scratch = appendOffset(w.scratch, w.docs.size)
	w.scratch = appendOffset(w.scratch, w.written-w.began)
	w.ends.add(w.scratch)
}

func (w *writer) endTerms(f Field) {
	w.end(positions, f)
	for k, s := range []*spool{&w.docs, &w.text, &w.ends} {
		w.err = cmp.Or(w.err, s.drain(w))
		w.end(docs+kind(k), f)
	}
}

func (w *writer) numbers(f Field, r Rows[int64]) {
	if len(r.values) > 0 {
		w.region(starts, f, asBytes(r.starts))
		w.region(values, f, asBytes(r.values))
	}
}

func (w *writer) finish() error {
	w.put(binary.LittleEndian.AppendUint32(w.table, uint32(len(w.table))))
	if err := cmp.Or(w.err, w.out.Flush()); err != nil {
		return err
	}
	return binary.Write(w.to, binary.LittleEndian, w.sum.Sum32())
}

// spillFrom is how much a spool with a directory keeps in memory.
var spillFrom = 4 << 20

// spool gathers bytes to write later.
type spool struct {
	dir     string
	spilled *os.File
	recent  []byte
	size    int64
	err     error
}

func (s *spool) Write(p []byte) (int, error) {
	s.add(p)
	return len(p), nil
}

func (s *spool) add(p []byte) {
	s.recent, s.size = append(s.recent, p...), s.size+int64(len(p))
	if len(s.recent) < spillFrom || s.dir == "" {
		return
	}
	if s.spilled == nil && s.err == nil {
		if s.spilled, s.err = os.CreateTemp(s.dir, "spool"); s.err == nil {
			s.err = os.Remove(s.spilled.Name())
		}
	}
	if s.err == nil {
		_, s.err = s.spilled.Write(s.recent)
	}
	s.recent = s.recent[:0]
}

// drain leaves the spool empty.
func (s *spool) drain(to io.Writer) error {
	err := s.err
	if s.spilled != nil {
		_, copyErr := io.Copy(to, io.NewSectionReader(s.spilled, 0, s.size))
		err = cmp.Or(err, copyErr, s.spilled.Close())
	}
	_, writeErr := to.Write(s.recent)
	*s = spool{dir: s.dir, recent: s.recent[:0]}
	return cmp.Or(err, writeErr)
}
