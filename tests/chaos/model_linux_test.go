package chaos

import (
	"maps"
	"slices"

	"github.com/anishathalye/porcupine"

	"github.com/cairn-federation/cairn/dataone"
)

// input is one call about one identifier.
type input struct {
	kind, id, subject string
	public            bool   // for share
	serial            uint64 // for share
}

// output is its outcome: success, a refusal, or unknown.
type output struct {
	refusal dataone.Exception
	unknown bool
	serial  uint64 // from meta; from a search, where the object was seen
}

// state is all there is to know about one identifier.
type state struct {
	holder string // of the reservation, then of the rights
	serial uint64 // zero until it is created
	public bool
}

func (s state) step(in input) (state, output) {
	switch {
	case in.kind == "reserve" || in.kind == "create":
		if s.serial > 0 || s.holder != "" && s.holder != in.subject {
			return s, output{refusal: dataone.IdentifierNotUnique}
		}
		if s.holder = in.subject; in.kind == "create" {
			s.serial = 1
		}
	case in.kind == "search" || in.kind == "public search":
		if s.serial > 0 && (s.public || in.kind == "search") {
			return s, output{serial: seenEverywhere}
		}
	case s.serial == 0:
		return s, output{refusal: dataone.NotFound}
	case in.kind == "resolve" && !s.public:
		return s, output{refusal: dataone.NotAuthorized}
	case in.kind == "meta":
		return s, output{serial: s.serial}
	case in.kind == "share" && in.serial != s.serial:
		return s, output{refusal: dataone.VersionMismatch}
	case in.kind == "share":
		s.serial, s.public = s.serial+1, in.public
	}
	return s, output{}
}

// A call of unknown outcome never returns, so it can be placed after all others,
// which is the same as never having happened.
var model = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		byID := map[string][]porcupine.Operation{}
		for _, op := range history {
			id := op.Input.(input).id
			byID[id] = append(byID[id], op)
		}
		return slices.Collect(maps.Values(byID))
	},
	Init: func() any { return state{} },
	Step: func(s, in, out any) (bool, any) {
		next, want := s.(state).step(in.(input))
		return out.(output).unknown || out.(output) == want, next
	},
}
