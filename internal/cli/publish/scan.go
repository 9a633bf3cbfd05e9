package publish

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// File is one file to publish.
type File struct {
	Path string `json:"path"`
	// Relative is its path within its folder, or empty for a file given alone.
	Relative   string           `json:"-"`
	Size       int64            `json:"size"`
	Identifier string           `json:"identifier"`
	FormatID   string           `json:"formatId"`
	Checksum   dataone.Checksum `json:"checksum"`
	// Existed is set if an earlier run published it.
	Existed bool `json:"existed"`

	series, obsoletes string
}

// Scan lists a file, or the files under a folder, and names what it leaves out:
// all that is not a plain file, and hidden names unless they are asked for.
func Scan(root string, hidden bool) (files []*File, skipped []string, err error) {
	info, err := os.Stat(root)
	if err != nil {
		return nil, nil, err
	}
	if info.Mode().IsRegular() {
		return []*File{{Path: root, Size: info.Size()}}, nil, nil
	}
	if !info.IsDir() {
		return nil, nil, fmt.Errorf("%s is neither a file nor a folder; save the data to a file first", root)
	}
	err = filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		relative, _ := filepath.Rel(root, path)
		if err != nil || relative == "." {
			return err
		}
		if !hidden && strings.HasPrefix(entry.Name(), ".") {
			skipped = append(skipped, path)
			if entry.IsDir() {
				return filepath.SkipDir
			}
		} else if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			files = append(files, &File{Path: path, Relative: filepath.ToSlash(relative), Size: info.Size()})
		} else if !entry.IsDir() {
			skipped = append(skipped, path)
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no files to publish", root)
	}
	return files, skipped, err
}

// examine works out a file's checksum, size and, unless it is given, format.
func (file *File) examine(formats []dataone.ObjectFormat) error {
	f, err := os.Open(file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	if file.Checksum, err = dataone.ComputeChecksum("SHA-256", f); err != nil {
		return err
	}
	if file.Size, err = f.Seek(0, io.SeekCurrent); err != nil || file.FormatID != "" {
		return err
	}
	head := make([]byte, 16<<10)
	n, _ := f.ReadAt(head, 0) // it was read whole a moment ago
	file.FormatID = guessFormat(file.Path, head[:n], formats)
	return nil
}

func guessFormat(name string, head []byte, formats []dataone.ObjectFormat) string {
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), "."))
	if standard := recognise(extension, head); slices.ContainsFunc(formats, func(f dataone.ObjectFormat) bool { return f.ID == standard }) {
		return standard
	}
	if usual, known := map[string]string{"jpeg": "jpg", "tif": "tiff", "htm": "html", "hdf5": "h5", "tgz": "gz"}[extension]; known {
		extension = usual
	}
	best := "application/octet-stream"
	for _, f := range formats {
		// Of several with one extension, the one named by its media type is the plain one.
		plain := f.MediaType != nil && f.MediaType.Name == f.ID
		if f.Type == dataone.FormatData && extension != "" && strings.EqualFold(f.Extension, extension) {
			best = f.ID
			if plain {
				break
			}
		}
	}
	return best
}

// recognise names the formats that an extension cannot tell apart.
func recognise(extension string, head []byte) string {
	switch {
	case extension == "nc" && bytes.HasPrefix(head, []byte("CDF")):
		return "netCDF-3"
	case (extension == "json" || extension == "jsonld") && bytes.Contains(head, []byte("schema.org")) && bytes.Contains(head, []byte(`Dataset"`)):
		return "science-on-schema.org/Dataset;ld+json"
	}
	if utf8, err := xmltext.ToUTF8(head); err == nil {
		head = utf8
	}
	_, root, err := xmltext.OpenStream(bufio.NewReader(bytes.NewReader(bytes.ToValidUTF8(head, nil))))
	switch {
	case err != nil:
		return ""
	case root.Name.Local == "RDF" && bytes.Contains(head, []byte("openarchives.org/ore/terms")):
		return "http://www.openarchives.org/ore/terms"
	case root.Name.Local == "metadata" && bytes.Contains(head, []byte("<idinfo")):
		return "FGDC-STD-001-1998"
	case root.Name.Local == "MI_Metadata":
		return "http://www.isotc211.org/2005/gmd"
	case root.Name.Space == "http://datacite.org/schema/kernel-3":
		return root.Name.Space + ".1"
	}
	return root.Name.Space // most standards are named by their namespace
}
