package fsm

import (
	"maps"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// DublinCore is the format into which science metadata is converted.
const DublinCore = "http://www.openarchives.org/OAI/2.0/oai_dc/"

// defaultFormats is the list that a new or upgraded cluster is given: DataONE's, and the
// few of format 1's that it lacks.
func defaultFormats() []dataone.ObjectFormat {
	all := format1Formats()
	for _, f := range formatlist.DataONE() {
		all[f.ID] = f
	}
	return sortedFormats(all)
}

func sortedFormats(formats map[string]dataone.ObjectFormat) []dataone.ObjectFormat {
	return slices.SortedFunc(maps.Values(formats), func(a, b dataone.ObjectFormat) int { return strings.Compare(a.ID, b.ID) })
}

// Format returns a listed format.
func (v *View) Format(id string) (dataone.ObjectFormat, bool) {
	f, listed := v.registry.formats[id]
	return f, listed
}

// Formats returns the listed formats in order.
func (v *View) Formats() []dataone.ObjectFormat { return sortedFormats(v.registry.formats) }

// KeptByCoordinators reports whether CNs preserve objects of a format. An
// unlisted one counts as data.
func (v *View) KeptByCoordinators(format string) bool { return v.registry.keptByCoordinators(format) }

func (r *registry) keptByCoordinators(format string) bool {
	kind := r.formats[format].Type
	return kind == dataone.FormatMetadata || kind == dataone.FormatResource
}

// ImportFormats adds to the list of formats, replacing entries with the same identifier.
type ImportFormats struct {
	Formats []dataone.ObjectFormat `cbor:"1,keyasint"`
}

func (op *ImportFormats) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "import formats"); err != nil {
		return "", err
	}
	for i, f := range op.Formats {
		known := f.Type == dataone.FormatData || f.Type == dataone.FormatMetadata || f.Type == dataone.FormatResource
		if f.ID == "" || f.Name == "" || !known || strings.ContainsRune(f.ID, 0) {
			return "", dataone.InvalidRequest.Errorf("format %d (%s) needs a formatId, a formatName and a formatType of DATA, METADATA or RESOURCE", i+1, pinned.Quote(f.ID, 100))
		}
	}
	t.saveFormats(op.Formats)
	t.sweep(names.key())
	return "", nil
}
