// Package fileformat gives a file its object format and its system metadata, alike for the commands and for a browser.
package fileformat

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

	"github.com/gabriel-vasile/mimetype"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/decode"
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

// mayBeMarkup reports whether a file that begins with this text may be XML or JSON.
func mayBeMarkup(text []byte) bool {
	rest := bytes.TrimLeft(text, " \t\r\n")
	if len(rest) == 0 {
		return len(text) > 0 // anything may follow the spaces
	}
	return strings.IndexByte("<{[", rest[0]) >= 0
}

// Guess chooses among the listed formats by a file's content, and else by its extension.
func Guess(name string, content *io.SectionReader, formats []dataone.ObjectFormat) string {
	buffer := heads.Get().(*[headSize]byte)
	defer heads.Put(buffer)
	n, _ := content.ReadAt(buffer[:], 0) // a file may be shorter
	head := buffer[:n]
	text, notText := decode.XML(head) // a head that ends within a character still gives the text before it
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	usual := ByExtension(extension, formats)
	var candidates []string
	switch {
	case mayBeMarkup(text):
		candidates = append(scimeta.Formats(content), byMarkup(extension, text))
	case notText == nil && strings.HasPrefix(usual, "text/"):
		// Name and content agree. Looking for a signature would take many times as long as all the rest.
	default:
		candidates = []string{bySignature(extension, head), zipped(extension, content)}
	}
	for _, id := range append([]string{scimeta.FormatByName(name)}, candidates...) {
		if id != "" && Listed(id, formats).ID != "" {
			return id
		}
	}
	return cmp.Or(usual, anyBytes)
}

// ByExtension returns the listed format that files with an extension usually have, or "".
func ByExtension(extension string, formats []dataone.ObjectFormat) (best string) {
	usual, settled := usualFormats[extension]
	if Listed(usual, formats).ID != "" || settled && usual == "" || extension == "" {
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

// AsData returns a format under which a file is not taken for a dataset of its own.
func AsData(id string, formats []dataone.ObjectFormat) string {
	if kind := Listed(id, formats).Type; kind != dataone.FormatMetadata && kind != dataone.FormatResource {
		return id
	}
	switch {
	case id == formatlist.CitationFile:
		return "text/plain"
	case strings.HasPrefix(Listed(id, formats).Extension, "json"):
		return "application/json"
	}
	return "text/xml"
}

// signatureLength is how much of a file the library sees. Given more, it would take
// an archive or a script that holds "%PDF-" for a PDF.
const signatureLength = 16

// bySignature names the format that a file's first bytes show. Many formats are built on a
// container such as zip, so a container counts only for a file without an extension.
func bySignature(extension string, head []byte) string {
	if extension == "mat" && bytes.HasPrefix(head, []byte("MATLAB")) {
		return matlabVersion(head)
	}
	switch format := detect(head[:min(len(head), signatureLength)]); format {
	case "image/jpeg", "image/png", "image/gif", "image/jp2", "application/pdf", "netCDF-3":
		return format
	case "application/vnd.sqlite3":
		if extension != "gpkg" {
			return format
		}
	case "image/tiff", "application/x-hdf5", "application/zip", "application/x-gzip":
		if extension == "" {
			return format
		}
	}
	return ""
}

// ownSignatures are those of DataONE's formats that the library lacks. DataONE's list also has
// one format for the whole JPEG 2000 family, which the library divides.
var ownSignatures = []struct{ prefix, format string }{
	{"CDF\x01", "netCDF-3"},
	{"CDF\x02", "netCDF-3"},
	{"CDF\x05", "netCDF-3"},
	{"\x89HDF\r\n\x1a\n", "application/x-hdf5"},
	{"\x00\x00\x00\x0cjP  \r\n", "image/jp2"},
}

// detect returns a media type, spelled as in DataONE's list.
func detect(signature []byte) string {
	for _, own := range ownSignatures {
		if bytes.HasPrefix(signature, []byte(own.prefix)) {
			return own.format
		}
	}
	mediaType := mimetype.Detect(signature).String()
	if mediaType == "application/gzip" {
		return "application/x-gzip"
	}
	return mediaType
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

// byMarkup names the kinds of JSON and XML that an extension cannot tell apart.
func byMarkup(extension string, text []byte) string {
	if extension == "json" && geoJSON.Match(text) {
		return "application/geo+json"
	}
	_, root, err := xmltext.OpenStream(bufio.NewReader(bytes.NewReader(text)))
	switch {
	case err != nil:
		return ""
	case root.Name.Local == "RDF" && bytes.Contains(text, []byte("openarchives.org/ore/terms")):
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
