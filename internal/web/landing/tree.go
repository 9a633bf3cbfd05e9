package landing

import (
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// fewFiles is the most that a page shows with all its folders open.
const fewFiles = 20

// Tree is one branch of a version's files, with what its rows need to know.
type Tree struct {
	site.Frame
	*dataset.Branch
	// Metadata and VersionID are the version's.
	Metadata  *dataone.SystemMetadata
	VersionID string
	// unfolded is set within a branch of few files.
	unfolded bool
}

// Render renders only the rows, which the page's script asks for.
func (t Tree) Render() (site.Document, error) { return Pages.Fragment("rows", t) }

// Inner returns one of the branch's folders.
func (t Tree) Inner(folder *dataset.Branch) Tree {
	t.unfolded, t.Branch = t.unfolded || t.Count <= fewFiles, folder
	return t
}

// IsOpen reports whether a folder shows its rows from the start.
func (t Tree) IsOpen() bool { return t.unfolded && t.Rows > 0 }

// NameOf returns what a row calls a file.
func (t Tree) NameOf(file dataset.File) string {
	if t.Filter != "" {
		return strings.TrimPrefix(file.Path, t.Folder)
	}
	return path.Base(file.Path)
}

// Address returns that of the version's page with this branch in place of the top.
func (t Tree) Address() string { return t.addressOf(t.Browsing) }

// NextAddress returns that of the page with the rows that follow.
func (t Tree) NextAddress() string {
	next := t.Browsing
	next.Start += dataset.RowsPerPage
	return t.addressOf(next)
}

func (t Tree) addressOf(at dataset.Browsing) string {
	query := url.Values{}
	for name, value := range map[string]string{"folder": at.Folder, "filter": at.Filter} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if at.Start > 0 {
		query.Set("start", strconv.Itoa(at.Start))
	}
	return strings.TrimSuffix(t.PageOf(t.VersionID)+"?"+query.Encode(), "?") + "#files"
}

// Crumb is a folder on the way to a branch.
type Crumb struct{ Name, Address string }

// Crumbs returns the way from the top to the branch, or nothing if that is what the page shows.
func (t Tree) Crumbs() []Crumb {
	if t.Folder == "" && t.Start == 0 {
		return nil
	}
	crumbs := []Crumb{{"All files", t.addressOf(dataset.Browsing{})}}
	var at dataset.Browsing
	for name := range strings.SplitAfterSeq(t.Folder, "/") {
		if at.Folder += name; name != "" {
			crumbs = append(crumbs, Crumb{strings.TrimSuffix(name, "/"), t.addressOf(at)})
		}
	}
	return crumbs
}

// filesPath returns the path, under a CN's root, of a version's top folder.
func filesPath(versionID string) string {
	return "/cn/v2/" + dataset.PathFiles + dataone.EscapePath(versionID) + "/"
}
