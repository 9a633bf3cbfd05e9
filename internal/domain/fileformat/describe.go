package fileformat

import (
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
)

// StoredPath returns as much of a file's path as system metadata can carry.
func StoredPath(given string) string { return dataset.Clean(strings.Trim(dataset.Clean(given), " ")) }

// SetPath gives system metadata, which has its format, a file's name and its place in a folder.
func SetPath(m *dataone.SystemMetadata, given string, formats []dataone.ObjectFormat) {
	stored := StoredPath(given)
	m.FileName = path.Base(stored)
	if dataset.PathOf(m) != stored {
		place := dataone.MediaTypeProperty{Name: dataset.PathProperty, Value: stored}
		m.MediaType = &dataone.MediaType{Name: mediaTypeOf(m.FormatID, formats), Properties: []dataone.MediaTypeProperty{place}}
	}
}

// Listed returns the format with an identifier, or an empty one.
func Listed(id string, formats []dataone.ObjectFormat) (format dataone.ObjectFormat) {
	if i := slices.IndexFunc(formats, func(f dataone.ObjectFormat) bool { return f.ID == id }); i >= 0 {
		return formats[i]
	}
	return format
}

func mediaTypeOf(id string, formats []dataone.ObjectFormat) string {
	if !strings.Contains(id, ":") && strings.Count(id, "/") == 1 {
		return id
	}
	if known := Listed(id, formats).MediaType; known != nil {
		return known.Name
	}
	return anyBytes
}

// companions are the formats of documents that folders often have beside their science metadata, the fullest first.
var companions = []string{formatlist.ROCrate, formatlist.DataPackage, formatlist.CitationFile}

// Precedence is lower for the format whose document is preferred to describe a folder. It is negative for all but
// the companions.
func Precedence(id string) int { return slices.Index(companions, id) }

// IsAboutOneFile reports whether a document is one such as roads.shp.xml, in a folder that has roads.shp.
func IsAboutOneFile(document, format string, isInFolder func(path string) bool) bool {
	described := strings.TrimSuffix(document, path.Ext(document))
	return described != document && isInFolder(described) && Precedence(format) < 0
}
