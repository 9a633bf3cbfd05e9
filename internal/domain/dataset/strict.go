package dataset

import (
	"bytes"
	"encoding/json"
)

// These requests refuse a field that they do not know. A misspelt one could leave a file open, or close a whole dataset.

func unmarshalStrictly[Plain any](text []byte, into *Plain) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

// UnmarshalJSON is strict.
func (v *NewVersion) UnmarshalJSON(text []byte) error {
	type plain NewVersion
	return unmarshalStrictly(text, (*plain)(v))
}

// UnmarshalJSON is strict.
func (r *Restriction) UnmarshalJSON(text []byte) error {
	type plain Restriction
	return unmarshalStrictly(text, (*plain)(r))
}

// UnmarshalJSON is strict.
func (e *Embargo) UnmarshalJSON(text []byte) error {
	type plain Embargo
	return unmarshalStrictly(text, (*plain)(e))
}

// UnmarshalJSON is strict.
func (w *Withdrawing) UnmarshalJSON(text []byte) error {
	type plain Withdrawing
	return unmarshalStrictly(text, (*plain)(w))
}

// UnmarshalJSON is strict.
func (l *LinkRequest) UnmarshalJSON(text []byte) error {
	type plain LinkRequest
	return unmarshalStrictly(text, (*plain)(l))
}
