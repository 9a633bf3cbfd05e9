package publish

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

const anyBytes = "application/octet-stream"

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

const headSize = 16 << 10

var heads = sync.Pool{New: func() any { return new([headSize]byte) }}

// beginsWith looks past white space and a byte order mark, in UTF-8 or UTF-16. Nothing but those may yet be anything.
func beginsWith(head []byte, characters string) bool {
	for _, b := range head {
		if strings.IndexByte("\xef\xbb\xbf\xfe\xff\x00 \t\r\n", b) < 0 {
			return strings.IndexByte(characters, b) >= 0
		}
	}
	return true
}

func mayBeXML(head []byte) bool { return beginsWith(head, "<") }

// guessFormat chooses among the listed formats by a file's content, and else by its extension.
func guessFormat(name string, content *io.SectionReader, formats []dataone.ObjectFormat) string {
	buffer := heads.Get().(*[headSize]byte)
	defer heads.Put(buffer)
	n, _ := content.ReadAt(buffer[:], 0) // a file may be shorter
	head := buffer[:n]
	var standards []string
	if mayBeXML(head) || beginsWith(head, "{[") {
		standards = scimeta.Formats(content)
	}
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	for _, id := range append(standards, bySignature(extension, head), recognise(extension, head), zipped(extension, content)) {
		if id != "" && listed(id, formats).ID != "" {
			return id
		}
	}
	return cmp.Or(ByExtension(extension, formats), anyBytes)
}

// ByExtension returns the listed format that files with an extension usually have, or "".
func ByExtension(extension string, formats []dataone.ObjectFormat) (best string) {
	usual, settled := usualFormats[extension]
	if listed(usual, formats).ID != "" || settled && usual == "" || extension == "" {
		return usual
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

// asData returns a format under which a file is not taken for a dataset of its own.
func asData(file *File, formats []dataone.ObjectFormat) string {
	if kind := listed(file.FormatID, formats).Type; kind != dataone.FormatMetadata && kind != dataone.FormatResource {
		return file.FormatID
	}
	if strings.HasSuffix(file.FormatID, "json") {
		return "application/json"
	}
	return "text/xml"
}

// signatures are how files begin. Many formats are built on a container, so that counts only without an extension.
var signatures = []struct {
	prefix, format string
	container      bool
}{
	{"\xff\xd8\xff", "image/jpeg", false},
	{"\x89PNG\r\n\x1a\n", "image/png", false},
	{"GIF87a", "image/gif", false},
	{"GIF89a", "image/gif", false},
	{"\x00\x00\x00\x0cjP  \r\n", "image/jp2", false},
	{"%PDF-", "application/pdf", false},
	{"CDF\x01", "netCDF-3", false},
	{"CDF\x02", "netCDF-3", false},
	{"CDF\x05", "netCDF-3", false},
	{"II*\x00", "image/tiff", true},
	{"MM\x00*", "image/tiff", true},
	{"\x89HDF\r\n\x1a\n", "application/x-hdf5", true},
	{"PK\x03\x04", "application/zip", true},
	{"\x1f\x8b", "application/x-gzip", true},
}

func bySignature(extension string, head []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) && (extension == "" || !s.container) {
			return s.format
		}
	}
	return ""
}

// zipped recognises a zip that holds one shapefile or one geodatabase, and nothing else.
func zipped(extension string, content *io.SectionReader) string {
	if extension != "zip" {
		return ""
	}
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return ""
	}
	stems, format := map[string]bool{}, ""
	for _, entry := range archive.File {
		name := strings.ToLower(entry.Name)
		if stem, _, found := strings.Cut(name, "."); found && !strings.HasPrefix(name, "__macosx/") {
			stems[stem] = true
		}
		if strings.HasSuffix(name, ".shp") {
			format = "application/vnd.shp+zip"
		} else if strings.Contains(name, ".gdb/") {
			format = "application/vnd.gdb+zip"
		}
	}
	if len(stems) > 1 {
		return ""
	}
	return format
}

var geoJSON = regexp.MustCompile(`^\s*\{[^{\[]*"type"\s*:\s*"FeatureCollection"`)

// recognise names the formats that an extension cannot tell apart.
func recognise(extension string, head []byte) string {
	switch {
	case extension == "json" && geoJSON.Match(head):
		return "application/geo+json"
	case extension == "mat":
		return matlabVersion(head)
	case bytes.HasPrefix(head, []byte("SQLite format 3\x00")) && extension != "gpkg":
		return "application/vnd.sqlite3"
	}
	if !mayBeXML(head) {
		return ""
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
