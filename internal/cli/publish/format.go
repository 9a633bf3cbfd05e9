package publish

import (
	"bufio"
	"bytes"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// usualFormats settles the extensions that DataONE lists for several formats, or for none.
// An empty entry is one that too many programs use to say anything.
var usualFormats = map[string]string{
	"jpg": "image/jpeg", "jpeg": "image/jpeg", "jp2": "image/jp2", "tif": "image/tiff", "tiff": "image/tiff",
	"json": "application/json", "jsonld": "application/json-ld", "geojson": "application/geo+json",
	"xml": "text/xml", "htm": "text/html", "rdf": "application/rdf+xml", "n3": "text/n3",
	"zip": "application/zip", "tgz": "application/x-gzip", "bz2": "application/x-bzip2",
	"nc": "netCDF-4", "hdf5": "application/x-hdf5", "py": "text/x-python",
	"xls": "application/vnd.ms-excel", "xlsb": "application/vnd.ms-excel.sheet.binary.macroEnabled.12",
	"mat": "", "db": "", "raw": "",
}

// guessFormat chooses among the listed formats by a file's content, and else by its extension.
func guessFormat(name string, content *io.SectionReader, formats []dataone.ObjectFormat) string {
	head := make([]byte, 16<<10)
	n, _ := content.ReadAt(head, 0) // a file may be shorter
	head = head[:n]
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	usual, settled := usualFormats[extension]
	for _, id := range append(scimeta.Formats(content), recognise(extension, head), usual) {
		if slices.ContainsFunc(formats, func(f dataone.ObjectFormat) bool { return f.ID == id }) {
			return id
		}
	}
	best := "application/octet-stream"
	if settled || extension == "" {
		return best
	}
	for _, f := range formats {
		if f.Type != dataone.FormatData || !strings.EqualFold(f.Extension, extension) {
			continue
		}
		best = f.ID
		if f.MediaType != nil && f.MediaType.Name == f.ID { // of several, the plain one
			break
		}
	}
	return best
}

// recognise names the formats that an extension cannot tell apart.
func recognise(extension string, head []byte) string {
	switch {
	case extension == "nc" && bytes.HasPrefix(head, []byte("CDF")):
		return "netCDF-3"
	case extension == "mat":
		return matlabVersion(head)
	case bytes.HasPrefix(head, []byte("SQLite format 3\x00")) && extension != "gpkg":
		return "application/vnd.sqlite3"
	}
	if utf8, err := xmltext.ToUTF8(head); err == nil {
		head = utf8
	}
	_, root, err := xmltext.OpenStream(bufio.NewReader(bytes.NewReader(bytes.ToValidUTF8(head, nil))))
	switch {
	case err != nil:
		return ""
	case root.Name.Local == "RDF" && bytes.Contains(head, []byte("openarchives.org/ore/terms")):
		return ore.Format
	}
	return root.Name.Space // most standards are named by their namespace
}

// matlabVersion tells 6 from 7, which share a header, by whether the first element is compressed.
func matlabVersion(head []byte) string {
	const headerSize, compressed = 128, 15
	switch {
	case bytes.HasPrefix(head, []byte("MATLAB 7.3")):
		return "application/MATLAB-v7.3"
	case !bytes.HasPrefix(head, []byte("MATLAB 5.0")):
		return ""
	case len(head) >= headerSize+4 && bytes.IndexByte(head[headerSize:headerSize+4], compressed) >= 0: // in either byte order
		return "application/MATLAB-v7"
	}
	return "application/MATLAB-v6"
}
