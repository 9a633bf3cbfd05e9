package dataset

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// PathFiles is followed by a dataset's escaped identifier, a slash and a path. It gives the file there, or a Folder.
const PathFiles = "files/"

// Folder is what lies directly under one path of a version: its folders, and then its files, each in natural order.
type Folder struct {
	// VersionID means these files for ever. Path is empty for the top, and otherwise ends in a slash.
	VersionID string        `json:"versionIdentifier"`
	Path      string        `json:"path"`
	Entries   []FolderEntry `json:"entries"`
}

// FolderEntry is a folder, whose name ends in a slash, or a file. Only one that is Present has the fields after State.
type FolderEntry struct {
	Name     string            `json:"name"`
	ID       string            `json:"id,omitempty"`
	State    State             `json:"state,omitempty"`
	Size     *int64            `json:"size,omitempty"`
	Checksum *dataone.Checksum `json:"checksum,omitempty"`
	Uploaded dataone.Time      `json:"uploaded,omitempty"`
}

// IsFolder reports which kind the entry is.
func (e FolderEntry) IsFolder() bool { return strings.HasSuffix(e.Name, "/") }

// CompareNaturally orders names as people do: without regard to case, and with 9 before 10.
func CompareNaturally(a, b string) int {
	x, y := strings.ToLower(a), strings.ToLower(b)
	for x != "" && y != "" {
		var order int
		if m, n := leadingDigits(x), leadingDigits(y); m != "" && n != "" {
			x, y = x[len(m):], y[len(n):]
			m, n = strings.TrimLeft(m, "0"), strings.TrimLeft(n, "0")
			order = cmp.Or(cmp.Compare(len(m), len(n)), strings.Compare(m, n))
		} else {
			order = cmp.Compare(x[0], y[0])
			x, y = x[1:], y[1:]
		}
		if order != 0 {
			return order
		}
	}
	return cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(a, b))
}

func leadingDigits(text string) string {
	return text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
}
