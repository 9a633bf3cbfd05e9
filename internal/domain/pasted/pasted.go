// Package pasted understands identifiers as people paste them: with the punctuation of the sentence around
// them, as a DOI in any spelling, or as the address of a page or an object. It only says what a text may mean.
// Which of those meanings exists is for a CN to say, at Path.
package pasted

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// A longer text stands only for itself, and no text has more readings or layers of punctuation.
const (
	maxText     = 16 << 10
	maxReadings = 16
	maxLayers   = 8
)

// Readings returns the identifiers that a text may stand for. The text itself comes first, if it can be one,
// and the others follow by how little they leave out of it.
func Readings(text string) []string {
	var r readings
	r.add(text)
	if len(text) > maxText || isPlain(text) {
		return r
	}
	layers := peel(withoutInvisible(text))
	for _, layer := range layers {
		r.addMeanings(layer)
	}
	for _, layer := range layers {
		if id := inAddress(layer); id != "" {
			r.addMeanings(id)
		}
	}
	for _, layer := range layers {
		r.addDOI(asTyped.Replace(strings.Join(strings.Fields(layer), "")))
	}
	return r
}

// asTyped undoes the hyphens of a typeset page, where a DOI may also have been broken over two lines.
var asTyped = strings.NewReplacer("‐", "-", "‑", "-", "‒", "-", "–", "-", "—", "-", "−", "-")

// isPlain is a short cut for most identifiers, such as UUIDs.
func isPlain(text string) bool {
	isLetterOrDigit := func(r rune) bool { return r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) }
	isOther := func(r rune) bool { return !isLetterOrDigit(r) && !strings.ContainsRune("-_:.", r) }
	return !strings.ContainsFunc(text, isOther) && strings.TrimRight(text, ":.") == text
}

type readings []string

func (r *readings) add(id string) {
	if len(*r) < maxReadings && dataone.CheckIdentifier(id) == nil && !slices.Contains(*r, id) {
		*r = append(*r, id)
	}
}

// addMeanings adds a text and the DOI that it is, and then the same for what it percent-encodes, once or twice.
func (r *readings) addMeanings(text string) {
	for range 3 {
		r.add(text)
		r.addDOI(text)
		plain, err := url.PathUnescape(text)
		if err != nil || plain == text {
			return
		}
		text = plain
	}
}

// addDOI adds one spelling of a DOI, since a CN tries the others by itself.
func (r *readings) addDOI(text string) {
	d, isDOI := DOI(text)
	spellsIt := func(id string) bool {
		spelt, _ := doi.Parse(id)
		return spelt == d
	}
	if isDOI && !slices.ContainsFunc(*r, spellsIt) {
		r.add(d.Identifier())
	}
}

// withoutInvisible drops the marks that pages and word processors leave in a text, and that no identifier has.
func withoutInvisible(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsSpace(r) && dataone.CheckIdentifier(string(r)) != nil {
			return -1
		}
		return r
	}, text)
}

var (
	doiLabel   = regexp.MustCompile(`^(?i:(?:urn:|info:)?doi(?:[\s\pZ]*[:：/])?[\s\pZ]*)`)
	doiAddress = regexp.MustCompile(`^(?i:(?:https?:/*)?(?:dx\.|www\.)?doi\.org/+)[\s\pZ]*([^?#]*)`)
)

// DOI returns the one that a text gives after any labels, such as "DOI: ", or as a resolver's address.
func DOI(text string) (d doi.DOI, isDOI bool) {
	bare := text
	for range 3 { // a reference manager may put its own label or resolver before the one that it was given
		if found := doiAddress.FindStringSubmatch(bare); found != nil {
			bare = unescaped(found[1])
		} else {
			bare = bare[len(doiLabel.FindString(bare)):]
		}
	}
	if bare != text {
		bare = doi.DOI(bare).Identifier()
	}
	if dataone.CheckIdentifier(bare) != nil {
		return "", false
	}
	return doi.Parse(bare)
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

var (
	// nodeAddress matches DataONE's and Cairn's routes for one object, a short page address, and MetacatUI's.
	nodeAddress = regexp.MustCompile(`^(?:(?i:https?)://[^/?#\s]+|[^/?#\s]*[.:][^/?#\s]*)?(?:/[^/?#]+)*?/` +
		`(?:v[12]/(?:object|meta|resolve|checksum|download|datasets|(?:views|packages?)/[^/?#]+)|d|view)/([^?#]+)`)
	// filesAddress matches the listing of a dataset's files, but not the address of one of them.
	filesAddress = regexp.MustCompile(`^[^?#\s]*/v2/files/([^/?#]+)/?(?:[?#]|$)`)
	// fragmentAddress matches the console's, and the older MetacatUI's.
	fragmentAddress = regexp.MustCompile(`^[^#\s]*#(?:/object|view)/(.+)`)
)

// inAddress returns the identifier in the address of a page or an object, at any host, or "".
func inAddress(text string) string {
	if _, isDOI := DOI(text); isDOI {
		return ""
	}
	for _, address := range []*regexp.Regexp{fragmentAddress, filesAddress, nodeAddress} {
		if found := address.FindStringSubmatch(text); found != nil {
			return unescaped(found[1])
		}
	}
	return ""
}

// New returns the identifier that a text gives to something new. That is the text itself, unless it is
// a DOI that comes with what cannot be meant as part of it: a label, brackets, or an address's escapes or query.
func New(text string) string {
	layers := peel(withoutInvisible(text))
	first, isDOI := DOI(layers[0])
	if _, isSpelling := doi.Parse(text); isSpelling && isDOI && strings.HasSuffix(text, string(first)) {
		return text
	}
	for _, layer := range slices.Backward(layers) {
		if d, isDOI := DOI(layer); isDOI {
			return d.Identifier()
		}
	}
	return text
}

// IsReference reports whether a text is a DOI or an address, and so points to something rather than names it.
func IsReference(text string) bool {
	return slices.ContainsFunc(peel(withoutInvisible(text)), func(layer string) bool {
		_, isDOI := DOI(layer)
		return isDOI || inAddress(layer) != ""
	})
}

// FirstIn returns the first identifier in a line: its first word, or two if the first is only a DOI's label.
func FirstIn(line string) string {
	words := strings.Fields(line)
	if len(words) == 0 {
		return ""
	}
	if len(words) > 1 && !IsReference(words[0]) && IsReference(words[0]+" "+words[1]) {
		return words[0] + " " + words[1]
	}
	return words[0]
}
