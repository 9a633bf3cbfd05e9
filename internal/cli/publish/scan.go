package publish

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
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
	file.FormatID = guessFormat(file.Path, io.NewSectionReader(f, 0, file.Size), formats)
	return nil
}
