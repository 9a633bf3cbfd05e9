package publish

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// File is one file to publish.
type File struct {
	Path string `json:"path"`
	// Relative is its path within its folder, or empty for a file given alone.
	Relative   string           `json:"-"`
	Size       int64            `json:"size"`
	Identifier string           `json:"identifier"`
	FormatID   string           `json:"formatId"`
	Checksum   dataone.Checksum `json:"checksum"`
	// Existed is set if an earlier run published it.
	Existed bool `json:"existed"`

	// lacksGrant is set if it existed without the access that is asked for.
	lacksGrant bool
	// counted is how many of its bytes have been reported as sent.
	counted atomic.Int64
	series  string
	// previous is the object that it is to obsolete.
	previous *dataone.SystemMetadata
	// content is set if the bytes are not on the disk.
	content []byte
	// seen is the file on the disk as it was before it was read.
	seen fs.FileInfo
	// object is the one that it is already, if any.
	object *Found
}

// inMemory makes a file of bytes.
func inMemory(name, format string, content []byte) *File {
	sum, _ := dataone.ComputeChecksum("SHA-256", bytes.NewReader(content)) // memory can be read
	return &File{Path: name, FormatID: format, Size: int64(len(content)), Checksum: sum, content: content}
}

// blame names the file in an error.
func (file *File) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", file.Path, err)
}

// read lends work the file's bytes.
func (file *File) read(work func(*io.SectionReader) error) error {
	if file.content != nil {
		return work(io.NewSectionReader(bytes.NewReader(file.content), 0, file.Size))
	}
	f, err := disk.Open(file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	if err := file.checkUnchanged(); err != nil {
		return err
	}
	if err := work(io.NewSectionReader(unchangedContent{f, file}, 0, file.Size)); err != nil {
		return cmp.Or(file.checkUnchanged(), err) // which would be the cause
	}
	return nil
}

var smallFiles = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// examine works out a file's checksum, size and, unless it is given, format. A small file is read once.
func (file *File) examine(formats []dataone.ObjectFormat) error {
	f, err := disk.Open(file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	if file.seen == nil {
		if file.seen, err = f.Stat(); err != nil {
			return err
		}
	}
	buffer := smallFiles.Get().(*[256 << 10]byte)
	defer smallFiles.Put(buffer)
	hasher, _ := dataone.NewHasher("SHA-256") // which is known
	var content io.ReaderAt = f
	for file.Size = 0; err == nil; {
		var n int
		n, err = io.ReadFull(f, buffer[:])
		if _, _ = hasher.Write(buffer[:n]); file.Size == 0 && err != nil {
			content = bytes.NewReader(buffer[:n])
		}
		file.Size += int64(n)
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	if file.Checksum = hasher.Checksum(); file.FormatID == "" {
		file.FormatID = fileformat.Guess(file.Path, io.NewSectionReader(content, 0, file.Size), formats)
	}
	return file.checkUnchanged()
}

// holds reports whether an object has the file's bytes.
func (file *File) holds(m *dataone.SystemMetadata) bool {
	if m.Size != file.Size {
		return false
	}
	sum := file.Checksum
	if !strings.EqualFold(sum.Algorithm, m.Checksum.Algorithm) {
		_ = file.read(func(content *io.SectionReader) (err error) { // what cannot be read holds nothing
			sum, err = dataone.ComputeChecksum(m.Checksum.Algorithm, content)
			return err
		})
	}
	return sum.Equal(m.Checksum)
}

func (file *File) givenName() string { return cmp.Or(file.Relative, filepath.Base(file.Path)) }

func (file *File) obsoletes() string {
	if file.previous == nil {
		return ""
	}
	return file.previous.Identifier
}

// describe returns the system metadata that follows from the file itself.
func (file *File) describe(rightsHolder string, formats []dataone.ObjectFormat) *dataone.SystemMetadata {
	m := &dataone.SystemMetadata{Identifier: file.Identifier, FormatID: file.FormatID, Size: file.Size, Checksum: file.Checksum,
		SeriesID: file.series, RightsHolder: rightsHolder}
	fileformat.SetPath(m, file.givenName(), formats)
	return m
}
