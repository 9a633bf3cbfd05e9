package dataset

import (
	"path"
	"strings"
)

const (
	// RowsPerPage is how many files and folders a page's tree shows of one folder at a time.
	RowsPerPage = 200
	// MaxUnfolded is the depth of folders that comes with a page. Deeper ones are fetched when they are opened.
	MaxUnfolded = 8
)

// Browsing is a place in a version's tree of files.
type Browsing struct {
	// Folder is empty for the top, and otherwise ends in a slash.
	Folder string
	// Filter has words that must all be in a file's path. With any, the tree is a flat list of those files.
	Filter string
	// Start is how many rows are passed over.
	Start int
}

// Branch is a page of a folder's rows: its folders, and then its files.
type Branch struct {
	Browsing
	// Count is of the files anywhere under the folder. Rows is zero if the folder's own have not been listed.
	Count, Rows int
	Folders     []*Branch
	Files       []File
}

// Name returns the folder's, without its parents.
func (b *Branch) Name() string { return path.Base(b.Folder) }

// Left returns how many rows follow this page.
func (b *Branch) Left() int { return max(b.Rows-b.Start-RowsPerPage, 0) }

// ComparePaths orders files as a tree shows them: in each folder its folders first, and names in natural order.
func ComparePaths(a, b string) int {
	for {
		x, restOfA, inFolderA := strings.Cut(a, "/")
		y, restOfB, inFolderB := strings.Cut(b, "/")
		switch {
		case inFolderA && !inFolderB:
			return -1
		case inFolderB && !inFolderA:
			return 1
		case x != y || !inFolderA:
			return CompareNaturally(x, y)
		}
		a, b = restOfA, restOfB
	}
}

// FileChanges is how a version's files differ from those of an earlier one.
type FileChanges struct {
	Added, Changed, Moved, Removed ChangeList
	Unchanged                      int
}

// FileChange is a file's path, and the one that it came From if it was moved.
type FileChange struct{ Path, From string }

// ChangeList counts the changes of one kind, and has the first of them.
type ChangeList struct {
	Count int
	First []FileChange
}

// Add notes one more.
func (l *ChangeList) Add(change FileChange) {
	if l.Count++; len(l.First) < RowsPerPage {
		l.First = append(l.First, change)
	}
}

// Left returns how many are counted and not listed.
func (l ChangeList) Left() int { return l.Count - len(l.First) }
