// Package bagit reads and verifies bags by RFC 8493 and its drafts, as folders or zips. It fetches nothing.
package bagit

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	declarationName = "bagit.txt"
	// PayloadFolder begins the path of every file that a bag carries. All others are tag files.
	PayloadFolder = "data/"
	// maxTagFile is enough for a manifest of a million files.
	maxTagFile = 256 << 20
)

// Bag is an open one. It follows no link, and reads nothing outside itself.
type Bag struct {
	io.Closer
	files fs.FS
	// isDraft is set for a version before 1.0.
	isDraft  bool
	encoding encoding.Encoding
}

// IsZip reports whether a bag's place is a zip, and not a folder.
func IsZip(place string) bool {
	info, err := os.Stat(place)
	return err == nil && info.Mode().IsRegular() && strings.EqualFold(filepath.Ext(place), ".zip")
}

// Open reads the declaration of the bag in a folder or a zip.
func Open(place string) (*Bag, error) {
	b, err := openFiles(place)
	if err != nil {
		return nil, err
	}
	if err := b.readDeclaration(); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

func openFiles(place string) (*Bag, error) {
	if !IsZip(place) {
		root, err := os.OpenRoot(place)
		if err != nil {
			return nil, err
		}
		return &Bag{Closer: root, files: root.FS()}, nil
	}
	archive, err := zip.OpenReader(place)
	if err != nil {
		return nil, fmt.Errorf("it cannot be read as a zip: %w", err)
	}
	b := &Bag{Closer: archive, files: archive}
	for _, entry := range archive.File {
		if !filepath.IsLocal(entry.Name) {
			return nil, errors.Join(fmt.Errorf("it has an entry at %.200q, which is outside it", entry.Name), b.Close())
		}
	}
	if inner, _ := fs.Glob(archive, "*/"+declarationName); len(inner) > 0 && !b.Has(declarationName) {
		if len(inner) > 1 {
			return nil, errors.Join(errors.New("it has several bags; unpack it"), b.Close())
		}
		b.files, err = fs.Sub(archive, strings.TrimSuffix(inner[0], "/"+declarationName))
	}
	return b, err
}

var declaration = regexp.MustCompile(`^BagIt-Version: (\d+)\.\d+[ \t]*(?:\r\n|\r|\n)Tag-File-Character-Encoding: (\S+)\s*$`)

func (b *Bag) readDeclaration() error {
	text, err := b.ReadFile(declarationName, 1<<10)
	if err != nil {
		return err
	}
	parts := declaration.FindSubmatch(text)
	if parts == nil {
		return errors.New(declarationName + " must have just the lines `BagIt-Version: 1.0` and `Tag-File-Character-Encoding: UTF-8`, or the like")
	}
	b.isDraft = string(parts[1]) == "0"
	if b.encoding, err = ianaindex.IANA.Encoding(string(parts[2])); err != nil || b.encoding == nil {
		return fmt.Errorf("%s names the unknown encoding %.40q", declarationName, parts[2])
	}
	return nil
}

// Has reports whether there is anything at a path.
func (b *Bag) Has(path string) bool {
	_, err := fs.Lstat(b.files, path)
	return err == nil
}

// OpenFile opens a plain file. It does not wait for a pipe or a device.
func (b *Bag) OpenFile(path string) (fs.File, error) {
	info, err := fs.Lstat(b.files, path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s is missing", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is a link or a special file", path)
	}
	return b.files.Open(path)
}

// ReadFile returns a file's bytes, unless they are more than a limit.
func (b *Bag) ReadFile(path string, limit int64) ([]byte, error) {
	file, err := b.OpenFile(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%s is larger than %d bytes", path, limit)
	}
	return content, nil
}

// Lines returns those of a tag file that are not empty. One that the bag lacks has none.
func (b *Bag) Lines(path string) ([]string, error) {
	if !b.Has(path) {
		return nil, nil
	}
	content, err := b.ReadFile(path, maxTagFile)
	if err != nil {
		return nil, err
	}
	if content, _, err = transform.Bytes(unicode.BOMOverride(b.encoding.NewDecoder()), content); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var lines []string
	for line := range bytes.FieldsFuncSeq(content, func(r rune) bool { return r == '\r' || r == '\n' }) {
		lines = append(lines, string(line))
	}
	return slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" }), nil
}

// Info has the values of each label in bag-info.txt, which is in lower case.
type Info map[string][]string

// First returns the first value under any of some labels, or "".
func (i Info) First(labels ...string) string {
	for _, label := range labels {
		if values := i[strings.ToLower(label)]; len(values) > 0 && values[0] != "" {
			return values[0]
		}
	}
	return ""
}

// Info reads bag-info.txt, or package-info.txt as the first drafts called it.
func (b *Bag) Info() (Info, error) {
	name := "bag-info.txt"
	if !b.Has(name) {
		name = "package-info.txt"
	}
	lines, err := b.Lines(name)
	info, last := Info{}, ""
	for _, line := range lines {
		label, value, hasLabel := strings.Cut(line, ":")
		if values := info[last]; len(values) > 0 && (!hasLabel || line[0] == ' ' || line[0] == '\t') {
			values[len(values)-1] += " " + strings.TrimSpace(line)
			continue
		}
		last = strings.ToLower(strings.TrimSpace(label))
		info[last] = append(info[last], strings.TrimSpace(value))
	}
	return info, err
}
