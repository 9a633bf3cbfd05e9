package scimeta

import (
	"bytes"
	"encoding/json"
)

// None, as a detail, takes away what the outline has there.
const None = "none"

// Details describe a dataset as they are typed. Empty ones leave an outline as it is, and a list takes the place
// of the whole list.
type Details struct {
	Title string `json:"title,omitempty"`
	// Abstract is plain text, as prose.FromPlain reads it.
	Abstract  string         `json:"abstract,omitempty"`
	Publisher string         `json:"publisher,omitempty"`
	Creators  []Entry[Party] `json:"creators,omitempty"`
	Keywords  []string       `json:"keywords,omitempty"`
	// License is one of SPDX's by any of its names, a URL or words.
	License string `json:"license,omitempty"`
	// Version and Published are the authors' own.
	Version   string               `json:"version,omitempty"`
	Published string               `json:"published,omitempty"`
	Funding   []Entry[Award]       `json:"funding,omitempty"`
	Related   []Entry[RelatedWork] `json:"related,omitempty"`
	// From and To are years, months or days. Box is south, west, north and east.
	From  string `json:"from,omitempty"`
	To    string `json:"to,omitempty"`
	Place string `json:"place,omitempty"`
	Box   string `json:"box,omitempty"`
}

// IsEmpty reports whether no detail is given.
func (d Details) IsEmpty() bool {
	return d.Title+d.Abstract+d.Publisher+d.License+d.Version+d.Published+d.From+d.To+d.Place+d.Box == "" &&
		len(d.Creators)+len(d.Keywords)+len(d.Funding)+len(d.Related) == 0
}

// Entry is one of a list of details: a text as it is typed, or its Parts, which leave nothing to guess.
// In JSON it is a string or an object.
type Entry[Parts any] struct {
	Text  string
	Parts *Parts
}

// MarshalJSON writes the parts if there are any.
func (e Entry[Parts]) MarshalJSON() ([]byte, error) {
	if e.Parts != nil {
		return json.Marshal(e.Parts)
	}
	return json.Marshal(e.Text)
}

// UnmarshalJSON refuses a field that it does not know.
func (e *Entry[Parts]) UnmarshalJSON(text []byte) error {
	if !bytes.HasPrefix(text, []byte("{")) {
		return json.Unmarshal(text, &e.Text)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode(&e.Parts)
}
