package record

import (
	"cmp"
	"encoding/json"
)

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

// These two return the attributes of a request to the agency.

// DataCiteRegistration makes the DOI findable, with this record in place of any other.
func (r *Record) DataCiteRegistration() json.RawMessage {
	return encodeJSON(struct {
		Event string `json:"event"`
		resource
	}{"publish", r.resource()})
}

// DataCiteHiding hides the DOI, and overwrites all that the agency has with this record's creators, title and
// publisher and page, and any reason. So a record with only a page leaves nothing else.
func (r *Record) DataCiteHiding(reason string) json.RawMessage {
	left := noParticulars()
	if reason != "" {
		left.Descriptions = []description{{"This dataset is no longer available: " + reason, "Other"}}
	}
	creators := []creator{}
	for _, party := range r.Creators {
		creators = append(creators, creator{Name: cmp.Or(party.FamilyFirst(), unavailable)})
	}
	if len(creators) == 0 {
		creators = append(creators, creator{Name: unavailable})
	}
	return encodeJSON(struct {
		Event     string    `json:"event"`
		URL       string    `json:"url"`
		Creators  []creator `json:"creators"`
		Titles    []title   `json:"titles"`
		Publisher string    `json:"publisher"`
		particulars
	}{"hide", r.Page, creators, []title{{cmp.Or(r.Title, unavailable)}}, cmp.Or(r.Publisher, unavailable), left})
}
