// Package postings is a format for the segments of bleve's scorch index, which keeps, merges and
// saves them. bleve's own format takes several times the memory to build, and mixes what every
// search reads with what few do.
//
// A segment never changes. It has documents, numbered from zero, with terms, numbers and stored
// bytes. Its file is these regions, little-endian:
//
//	stored      each document's bytes, compressed with Snappy
//	storedEnds  where each ends, in 5 bytes
//	nameRanks   the rank of each document's name among the terms of field 0, in 4 bytes
//
// and for each field with terms:
//
//	positions   for each term and document, a length and the steps between positions, as varints
//	docs        for each term a tag, and then 4-byte numbers or a roaring bitmap
//	text        the terms, in order
//	ends        for each term, where it ends in text, docs and positions, in 5 bytes each
//
// and for each field with numbers:
//
//	starts      where each document's begin, in 4 bytes; empty if each has one
//	values      8 bytes each
//
// Then come a table of the regions (a kind, a field, an offset and a length, as varints), the
// table's length in 4 bytes, and a CRC-32 of all that.
package postings

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"unsafe"
)

// Field tells a document's terms and numbers apart. Field 0 has its name.
type Field = byte

const nameField Field = 0

// kind is a kind of region.
type kind uint8

const (
	stored kind = iota
	storedEnds
	nameRanks
	positions
	docs
	text
	ends
	starts
	values
)

// The tags of a term's documents.
const (
	asList   = 0
	asBitmap = 1
	// longestList is the most documents that are not kept as a bitmap.
	longestList = 64
)

const (
	offsetBytes = 5
	footerBytes = 8
)

func appendOffset(data []byte, offset int64) []byte {
	return append(binary.LittleEndian.AppendUint32(data, uint32(offset)), byte(offset>>32))
}

func offsetAt(data []byte, i int) int {
	data = data[i*offsetBytes:][:offsetBytes]
	return int(binary.LittleEndian.Uint32(data)) | int(data[4])<<32
}

// Arrays are used where they lie. Regions are aligned for that, and every platform that Cairn is
// built for is little-endian.

func asNumbers[T uint32 | int64](data []byte) []T {
	if len(data) == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/int(unsafe.Sizeof(T(0))))
}

func asBytes[T uint32 | int64](numbers []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), len(numbers)*int(unsafe.Sizeof(T(0))))
}

var errMalformed = errors.New("a segment is malformed")

// Check reads a segment's file, and compares it with its CRC.
func Check(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return check(io.NewSectionReader(f, 0, info.Size()))
}

// Check is the same for a segment that is open.
func (s *Segment) Check() error { return check(io.NewSectionReader(s.source, 0, int64(len(s.data)))) }

func check(f *io.SectionReader) error {
	sum, stated := crc32.NewIEEE(), uint32(0)
	if _, err := io.CopyBuffer(sum, io.LimitReader(f, f.Size()-crc32.Size), make([]byte, 1<<18)); err != nil {
		return err
	}
	if binary.Read(f, binary.LittleEndian, &stated) != nil || stated != sum.Sum32() {
		return errMalformed
	}
	return nil
}
