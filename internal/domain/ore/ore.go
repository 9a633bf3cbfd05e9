// Package ore reads and writes OAI-ORE resource maps in RDF/XML: which objects a map holds,
// and how it relates them.
package ore

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Format is the formatId of a resource map.
const Format = terms.MapFormat

// Member is an object that a map holds, or says something about.
type Member struct {
	ID         string // a PID or a SID, as written
	Aggregated bool   // the map holds it
	// Path is where in the package's folder the map puts it, if anywhere. It may be unsafe.
	Path string
	// Fields has the search index's names. Each list is sorted, and none is empty.
	Fields map[string][]string
}

// Read returns a map's members in the order of their identifiers. A document that
// cannot be read as a map is InvalidRequest.
func Read(content io.ReadSeeker, m *dataone.SystemMetadata) ([]Member, error) {
	return readStored(content, m, func(content io.ReadSeeker, mapID string, size int64) ([]Member, error) {
		if p, isOurs := written(content, m); isOurs {
			return p.members(), nil
		}
		if _, err := content.Seek(0, io.SeekStart); err != nil {
			return nil, err
		}
		return readMembers(content, mapID, size)
	})
}

// readStored tells a failure of the storage from a fault of the document.
func readStored[T any](content io.ReadSeeker, m *dataone.SystemMetadata, read func(io.ReadSeeker, string, int64) (T, error)) (T, error) {
	var none T
	if err := CheckSize(m); err != nil {
		return none, err
	}
	stored := &storage{ReadSeeker: content}
	result, err := read(stored, m.Identifier, m.Size)
	if stored.failure != nil {
		return none, stored.failure
	}
	if err != nil {
		cause := strings.ToValidUTF8(fmt.Sprintf("%.300s", err), "?")
		return none, dataone.InvalidRequest.Errorf("the resource map cannot be read: %s", cause).About(m.Identifier)
	}
	return result, nil
}

var errNoMap = errors.New("it is RDF, but describes no aggregation")

func readMembers(content io.ReadSeeker, mapID string, size int64) ([]Member, error) {
	g := newGraph(size)
	if err := parse(content, size, false, g.add); err != nil {
		return nil, err
	}
	if !g.isMap() {
		return nil, errNoMap
	}
	return g.members(mapID)
}

// storage remembers a failure to read, which says nothing about the document.
type storage struct {
	io.ReadSeeker
	failure error
}

func (s *storage) Read(p []byte) (int, error) {
	n, err := s.ReadSeeker.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = err
	}
	return n, err
}

func (s *storage) Seek(offset int64, whence int) (int64, error) {
	at, err := s.ReadSeeker.Seek(offset, whence)
	if err != nil {
		s.failure = err
	}
	return at, err
}
