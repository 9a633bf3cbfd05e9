package record

import "encoding/json"

func encodeJSON[T any](value T) json.RawMessage {
	text, _ := json.Marshal(value) // it has only text and finite numbers
	return text
}

// DataCiteJSON writes the record as DataCite's content negotiation does.
func (r *Record) DataCiteJSON() []byte {
	return encodeJSON(struct {
		ID string `json:"id"`
		resource
	}{r.Address(), r.resource()})
}

// These three return the attributes of a request to the agency.

// DataCiteRegistration makes the DOI findable, with this record in place of any other.
func (r *Record) DataCiteRegistration() json.RawMessage {
	return encodeJSON(struct {
		Event string `json:"event"`
		resource
	}{"publish", r.resource()})
}

// DataCiteTombstone hides a DOI, and leaves of its record what a tombstone shows: the citation, and the reason.
func DataCiteTombstone(reason string) json.RawMessage {
	type citationOnly struct {
		Event string `json:"event"`
		particulars
		// Version takes the place of the particulars' own, and so is left out.
		Version string `json:"version,omitempty"`
	}
	left := noParticulars()
	if reason != "" {
		left.Descriptions = []description{{"This dataset is no longer available: " + reason, "Other"}}
	}
	return encodeJSON(citationOnly{Event: "hide", particulars: left})
}

// DataCiteBlank hides a DOI, and overwrites all that its record says of the dataset.
func DataCiteBlank() json.RawMessage {
	return encodeJSON(struct {
		Event     string    `json:"event"`
		Creators  []creator `json:"creators"`
		Titles    []title   `json:"titles"`
		Publisher string    `json:"publisher"`
		particulars
	}{"hide", []creator{{Name: unavailable}}, []title{{unavailable}}, unavailable, noParticulars()})
}
