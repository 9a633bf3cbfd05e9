package dataset

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// PathPage is where landing pages are, under a CN's root.
const PathPage = "/d/"

// PagePath returns the path of an identifier's landing page. Its slashes stay as they are, unless a
// client or a proxy that cleans paths would then change it.
func PagePath(id string) string {
	segments := strings.Split(id, "/")
	if slices.ContainsFunc(segments, func(segment string) bool { return segment == "" || segment == "." || segment == ".." }) {
		return PathPage + dataone.EscapePath(id)
	}
	for i, segment := range segments {
		segments[i] = dataone.EscapePath(segment)
	}
	return PathPage + strings.Join(segments, "/")
}

// DownloadPath returns the path, under a CN's root, that saves a Present file under the name that it has here.
func (f File) DownloadPath() string {
	return "/cn/v2/" + PathDownload + dataone.EscapePath(f.Meta.Identifier) + "?name=" + url.QueryEscape(path.Base(f.Path))
}

// ZipPath returns the path, under a CN's root, of as much of the version as the caller may have. It is
// empty if that is none of its files.
func (d *Dataset) ZipPath() string {
	if d.Map == nil || d.Totals == nil || d.Totals.Closed >= d.Totals.Files {
		return ""
	}
	zip := "/cn/v2/" + PathPackage + dataone.EscapePath(BagIt10) + "/" + dataone.EscapePath(d.Map.ID)
	if d.Totals.Closed+d.Totals.Missing > 0 {
		return zip + "?partial=true"
	}
	return zip
}
