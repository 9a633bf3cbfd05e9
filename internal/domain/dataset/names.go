package dataset

import (
	"cmp"
	"fmt"
	"path"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/cairn-federation/cairn/dataone"
)

// PathProperty, a parameter of an object's media type, is where in its folder the file was.
const PathProperty = "path"

// The longest name that file systems take, and the longest path that is kept, in bytes.
const (
	maxName = 255
	maxPath = 2048
)

// PathOf returns where an object's own metadata puts it, or "".
func PathOf(m *dataone.SystemMetadata) string {
	if m.MediaType != nil {
		for _, p := range m.MediaType.Properties {
			if p.Name == PathProperty && p.Value != "" {
				return p.Value
			}
		}
	}
	return m.FileName[strings.LastIndexAny(m.FileName, `/\`)+1:] // some clients send their whole path
}

// NameFor makes a file name of an identifier and an extension, which may be empty.
func NameFor(id, extension string) string {
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' || r == '.' {
			return r
		}
		return '_'
	}, id)
	if extension != "" && !strings.EqualFold(path.Ext(name), "."+extension) {
		name += "." + extension
	}
	return shorten(cmp.Or(strings.TrimLeft(name, "."), "object"))
}

// Clean returns a path that stays inside a folder, and that no tool takes for its own
// settings by itself. Most paths are returned as they are.
func Clean(given string) string {
	var parts []string
	for part := range strings.SplitSeq(given, "/") {
		if part != "" && part != "." {
			parts = append(parts, cleanName(part))
		}
	}
	if clean := strings.Join(parts, "/"); len(clean) <= maxPath {
		return cmp.Or(clean, "_")
	}
	return parts[len(parts)-1]
}

func cleanName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff { // which XML cannot carry either
			return '_'
		}
		return r
	}, strings.ToValidUTF8(name, "_"))
	if lower := strings.ToLower(name); name == ".." || lower == ".git" || strings.HasPrefix(lower, ".cairn") {
		name = "_" + name[1:]
	}
	return shorten(name)
}

// shorten keeps a name's extension.
func shorten(name string) string {
	if len(name) <= maxName {
		return name
	}
	extension := path.Ext(name)
	if len(extension) > 20 {
		extension = ""
	}
	return strings.ToValidUTF8(name[:maxName-len(extension)], "") + extension
}

// Namer gives each file of one folder a clean path of its own.
type Namer struct {
	// Folding is for a folder that may come to lie where case and Unicode form tell no names apart.
	Folding bool
	// Portable is for one that may come to lie on Windows.
	Portable bool

	// taken has the paths given out, and whether each is a folder.
	taken map[string]bool
	// renamed has the number that a clashing name was last given.
	renamed map[string]int
}

// Name returns a file's path.
func (n *Namer) Name(given string) (named string) {
	if n.taken == nil {
		n.taken, n.renamed = map[string]bool{}, map[string]int{}
	}
	parts := strings.Split(Clean(given), "/")
	for i, part := range parts {
		named = n.claim(named, part, i < len(parts)-1)
	}
	return named
}

func (n *Namer) claim(parent, name string, folder bool) string {
	wanted := path.Join(parent, n.allowed(name))
	clash := fmt.Sprint(n.key(wanted), folder)
	for number := n.renamed[clash]; ; number++ {
		candidate := wanted
		if number > 0 {
			candidate = path.Join(parent, n.allowed(shorten(fmt.Sprint(number, "-duplicate-", name))))
			n.renamed[clash] = number
		}
		if isFolder, taken := n.taken[n.key(candidate)]; !taken || isFolder && folder {
			n.taken[n.key(candidate)] = folder
			return candidate
		}
	}
}

func (n *Namer) allowed(name string) string {
	if n.Portable {
		return portableName(name)
	}
	return name
}

func (n *Namer) key(name string) string {
	if n.Folding {
		return strings.ToLower(strings.ToUpper(norm.NFC.String(name))) // two small letters may share a capital
	}
	return name
}

// DerivedID returns a UUID that is the same whenever the seeds are, so that a second run finds the first one's work.
func DerivedID(seeds ...string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.Join(seeds, "\n"))).URN()
}
