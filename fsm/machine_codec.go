package fsm

import "github.com/fxamacker/cbor/v2"

// Commands and records are CBOR. A field is stored under the number in its cbor
// tag, or with `cbor:"-"` not at all; a test refuses one that says neither, so a
// field added for JSON or XML cannot slip into the log.
//
// Decoding refuses a field it does not know, and accepts all that encoding
// can write: a command that failed to decode would stop every node.
var (
	encoding = must(cbor.CoreDetEncOptions().EncMode())
	decoding = must(cbor.DecOptions{
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField,
		UTF8:              cbor.UTF8DecodeInvalid,
		MaxArrayElements:  1<<31 - 1,
		MaxMapPairs:       1<<31 - 1,
	}.DecMode())
)

func encode[T any](value T) []byte { return must(encoding.Marshal(value)) }

// must is for errors that only a mistake in this package can cause.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
