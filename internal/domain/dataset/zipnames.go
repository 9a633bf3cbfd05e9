package dataset

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/internal/text/fold"
)

// device matches the names that Windows keeps for itself, with any extension.
var device = regexp.MustCompile(`^(?i:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[0-9¹²³]) *(?:\.|$)`)

// portableName returns a clean name as Windows too can have it. Readers of manifests also drop a space at its end.
func portableName(name string) string {
	name = strings.Map(func(r rune) rune {
		if strings.ContainsRune(`<>:"\|?*`+"\u2028\u2029", r) { // the last two end a manifest's line for Python
			return '_'
		}
		return r
	}, name)
	if device.MatchString(name) {
		name = shorten("_" + name)
	}
	if kept := strings.TrimRightFunc(name, func(r rune) bool { return r == '.' || unicode.IsSpace(r) }); kept != name {
		return kept + "_"
	}
	return name
}

// IsPortable reports whether a path can be in a zip as it is, unless another clashes with it.
func IsPortable(path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if portableName(name) != name {
			return false
		}
	}
	return Clean(path) == path
}

// ShortName returns a name for a version's zip, such as tawny-owl-counts-v2.
func (d *Dataset) ShortName() string {
	name := cmp.Or(firstWords(d.Title), firstWords(d.Identifier), "dataset")
	if d.Version > 0 {
		name += fmt.Sprint("-v", d.Version)
	}
	return portableName(name)
}

// firstWords joins with hyphens as many of a text's words as make a short name.
func firstWords(text string) string {
	const most = 40 // characters
	text = strings.ToLower(strings.ReplaceAll(fold.Text(text), "'", ""))
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) })
	name := []rune(strings.Join(words[:min(len(words), most)], "-"))
	if len(name) <= most {
		return string(name)
	}
	for end := most; end > most/2; end-- {
		if name[end] == '-' {
			return string(name[:end])
		}
	}
	return string(name[:most])
}
