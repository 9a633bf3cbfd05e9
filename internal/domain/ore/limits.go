package ore

import (
	"errors"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	maxDocument = 64 << 20
	// maxPiece is the longest text or comment, which the decoder holds whole.
	maxPiece = 1 << 20
	// maxOpen bounds the memory of the tags around an element.
	maxOpen = 1 << 20
	// Provenance multiplies inputs by programs. All members' fields together have at
	// most these many values and bytes, found in these many steps.
	maxValues    = 1_000_000
	maxValueText = 64 << 20
	maxSteps     = 10_000_000
)

// What each thing takes in memory beside its text, with room for its list to grow.
const (
	attributeCost = 192
	nodeCost      = 208
	edgeCost      = 28
	memberCost    = 64
	fieldsCost    = 400 // a Go map of up to eight keys; one of more takes up to four times that
	valueCost     = 20
	statementCost = 32
	mentionCost   = 96
	literalCost   = 320
)

var (
	errLongPiece      = fmt.Errorf("a text or comment is longer than %d MiB", maxPiece>>20)
	errExpands        = errors.New("its entities, prefixes or xml:base make it too long; write the URIs in full")
	errManyAttributes = errors.New("an element and those around it have too many attributes")
	errTooMuch        = errors.New("it states too much to hold in memory; split it into nested packages")
	errTooManyValues  = fmt.Errorf("its relations come to more than %d values or %d MiB; split it into nested packages", maxValues, maxValueText>>20)
	errTooManySteps   = fmt.Errorf("its provenance has more than %d paths; split it into nested packages", maxSteps)
)

// CheckSize refuses a map that is too large to read.
func CheckSize(m *dataone.SystemMetadata) error {
	if m.Size > maxDocument {
		return dataone.InvalidRequest.Errorf("resource maps are read up to %d MiB; split this one into nested packages", maxDocument>>20).About(m.Identifier)
	}
	return nil
}

// Cost returns the memory that Read or ReadStatements may take, its result included.
func Cost(size int64) int64 {
	size = min(size, maxDocument)
	parser := 512<<10 + min(64*size, 8<<20)
	return parser + int64(mayKeep(size))
}

// mayKeep is the memory for the graph and the members. A map that needs more is refused.
func mayKeep(size int64) allowance {
	products := min(256*size, 24<<20)
	return allowance(min(64<<10+12*size+products, 136<<20))
}

// mayExpand is the text that a document may come to, with its abbreviations written out.
func mayExpand(size int64) allowance { return allowance(64<<10 + 16*size) }

// allowance is what is left of a limit.
type allowance int64

func (a *allowance) take(amount int) bool {
	*a -= allowance(amount)
	return *a >= 0
}
