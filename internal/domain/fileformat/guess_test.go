package fileformat

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func guess(name string, content []byte) string {
	return Guess(name, io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), formatlist.DataONE())
}

func TestScienceMetadataIsRecognisedAtAnyLengthAndInAnyEncoding(t *testing.T) {
	const (
		iso       = "http://www.isotc211.org/2005/gmd"
		qualified = "http://ns.dataone.org/metadata/schema/onedcx/v1.0"
		schemaOrg = "science-on-schema.org/Dataset;ld+json"
	)
	shared := func(name string) string { return string(testenv.ReadShared(t, "../inputs/"+name)) }
	padding := strings.Repeat("x", 100_000)
	for _, c := range []struct{ name, content, want string }{
		{"late.jsonld", shared("jsonld-dataset-after-16k.jsonld"), schemaOrg},
		{"context-last.json", `{"@type": "Dataset", "description": "` + padding + `", "@context": "https://schema.org/"}`, schemaOrg},
		{"qualified.xml", shared("qualified-dc.xml"), qualified},
		{"19115-3.xml", shared("iso-19115-3.xml"), iso},
		{"dryad.xml", shared("dryad-package.xml"), "http://purl.org/dryad/terms/"},
		{"datacite3.xml", shared("datacite3-coverage.xml"), "http://datacite.org/schema/kernel-3.1"},
		{"datacite4.xml", `<resource xmlns="http://datacite.org/schema/kernel-4"/>`, "http://datacite.org/schema/kernel-3.1"},
		{"commented.xml", "<!--" + padding + `--><e:eml xmlns:e="eml://ecoinformatics.org/eml-2.1.1"/>`, "eml://ecoinformatics.org/eml-2.1.1"},
		{"esri.xml", "<metadata><Esri>" + padding + "</Esri><idinfo/></metadata>", "FGDC-STD-001-1998"},
		{"dc.xml", `<metadata xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Ice</dc:title></metadata>`, qualified},
		{"maven.xml", "<metadata><groupId>ice</groupId></metadata>", "text/xml"},
		{"android.xml", "<resource><title>Ice</title></resource>", "text/xml"},
		{"person.json", `{"@context": "https://schema.org/", "@type": "Person", "knowsAbout": "Dataset"}`, "application/json"},
		{"lines.json", strings.Repeat(`{"@context": "https://schema.org/", "@type": "Dataset"}`+"\n", 2), "application/json"},
		{"other.json", `{"type": "Dataset"}`, "application/json"},
	} {
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(c.content)
		if err != nil {
			t.Fatal(err)
		}
		for encoding, content := range map[string]string{"UTF-8": c.content, "UTF-8 with a mark": "\ufeff" + c.content, "UTF-16": wide} {
			if got := guess(c.name, []byte(content)); got != c.want {
				t.Errorf("%s in %s: got %s, want %s", c.name, encoding, got, c.want)
			}
		}
	}
}

func TestAnExtensionThatSeveralFormatsShareGetsThePlainOne(t *testing.T) {
	for name, want := range map[string]string{"photo.jpg": "image/jpeg", "settings.json": "application/json", "notes.zip": "application/zip", "old.mat": "application/MATLAB-v6"} {
		if got := guess(name, testenv.ReadShared(t, "../inputs/formats/"+name)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	for name, want := range map[string]string{"a.XML": "text/xml", "a.tif": "image/tiff", "a.parquet": "application/vnd.apache.parquet", "a.db": "application/octet-stream"} {
		if got := guess(name, []byte("bytes")); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func zipOf(t *testing.T, names ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range names {
		if _, err := archive.Create(name); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestContentOutranksAnExtension(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"really-png.jpg", "\x89PNG\r\n\x1a\n", "image/png"},
		{"really-2000.jpg", "\x00\x00\x00\x0cjP  \r\n", "image/jp2"},
		{"report", "%PDF-1.7", "application/pdf"},
		{"old.nc", "CDF\x01", "netCDF-3"},
		{"new.nc", "\x89HDF\r\n\x1a\n", "netCDF-4"},
		{"table.xlsx", zipOf(t, "a.xml"), "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"},
		{"roads.zip", zipOf(t, "roads.shp", "roads.dbf"), "application/vnd.shp+zip"},
		{"mixed.zip", zipOf(t, "roads.shp", "notes.txt"), "application/zip"},
		{"sites.json", `{"type": "FeatureCollection", "features": []}`, "application/geo+json"},
		{"marked.json", "\ufeff" + `{"type": "FeatureCollection", "features": []}`, "application/geo+json"},
		{"picture.txt", "GIF89a\x01\x00\x01\x00\x80", "image/gif"},
		{"packed", "\x1f\x8b\x08", "application/x-gzip"},
		{"scan", "II*\x00", "image/tiff"},
		{"sites.db", "SQLite format 3\x00", "application/vnd.sqlite3"},
		{"notes", "Every PDF file begins with %PDF-", "application/octet-stream"},
		{"script.py", "print(1)", "application/x-python"},
	} {
		if got := guess(c.name, []byte(c.content)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
