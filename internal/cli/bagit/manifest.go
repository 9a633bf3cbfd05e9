package bagit

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"io/fs"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var hashes = map[string]func() hash.Hash{
	"md5": md5.New, "sha1": sha1.New, "sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
}

// Algorithm returns the name that bags have for one such as SHA-256.
func Algorithm(name string) string { return strings.ToLower(strings.ReplaceAll(name, "-", "")) }

var (
	manifestName = regexp.MustCompile(`^(tag)?manifest-([\w-]+)\.txt$`)
	manifestLine = regexp.MustCompile(`^([0-9a-fA-F]+)[ \t]+\*?(?:\./)?(.+)$`)
	fetchLine    = regexp.MustCompile(`^\S+[ \t]+(?:-|\d+)[ \t]+(?:\./)?(.+)$`)
	unescaper    = strings.NewReplacer("%0A", "\n", "%0a", "\n", "%0D", "\r", "%0d", "\r", "%25", "%")
)

// IsBookkeeping reports whether a tag file only serves to verify the bag.
func IsBookkeeping(path string) bool {
	return path == declarationName || path == "fetch.txt" || manifestName.MatchString(path)
}

// manifest has a checksum for each of some files.
type manifest struct {
	name, algorithm string
	isOfTags        bool
	sums            map[*File]string
}

// index finds a bag's files by the paths in its lists.
type index map[string]*File

func newIndex(files []*File) index {
	byPath := index{}
	for _, file := range files { // macOS gives names another Unicode form
		byPath[norm.NFC.String(file.Path)] = file
	}
	for _, file := range files {
		byPath[file.Path] = file
	}
	return byPath
}

// find takes a path as it is written only if no file has it unescaped. Many tools escape nothing.
func (byPath index) find(list, written string) (*File, error) {
	if !fs.ValidPath(written) || strings.HasPrefix(written, "~") {
		return nil, fmt.Errorf("%s names %.200q, which is not a path within the bag", list, written)
	}
	for _, path := range []string{unescaper.Replace(written), written, norm.NFC.String(written)} {
		if file := byPath[path]; file != nil {
			return file, nil
		}
	}
	return nil, fmt.Errorf("%s is missing, though %s names it", written, list)
}

func (b *Bag) readManifest(name string, byPath index) (m manifest, err error) {
	parts := manifestName.FindStringSubmatch(name)
	m = manifest{name: name, algorithm: Algorithm(parts[2]), isOfTags: parts[1] != "", sums: map[*File]string{}}
	if hashes[m.algorithm] == nil {
		return m, fmt.Errorf("%s has an unknown algorithm; MD5, SHA-1 and SHA-2 can be checked", name)
	}
	lines, err := b.Lines(name)
	if err != nil {
		return m, err
	}
	for _, line := range lines {
		parts := manifestLine.FindStringSubmatch(line)
		if parts == nil {
			return m, fmt.Errorf("%s has the line %.200q, which is not a checksum and a path", name, line)
		}
		file, err := byPath.find(name, parts[2])
		if err != nil {
			return m, err
		}
		sum := strings.ToLower(parts[1])
		if earlier, isListed := m.sums[file]; isListed && (earlier != sum || !b.isDraft) {
			return m, fmt.Errorf("%s names %s twice", name, file.Path)
		}
		m.sums[file] = sum
	}
	return m, nil
}

// checkFetched refuses a bag whose files are yet to be fetched.
func (b *Bag) checkFetched(byPath index) error {
	lines, err := b.Lines("fetch.txt")
	for _, line := range lines {
		parts := fetchLine.FindStringSubmatch(line)
		if parts == nil {
			return fmt.Errorf("fetch.txt has the line %.200q, which is not an address, a size and a path", line)
		}
		if _, err := byPath.find("fetch.txt", parts[1]); err != nil {
			return fmt.Errorf("%w; an import fetches nothing, so complete the bag first", err)
		}
	}
	return err
}
