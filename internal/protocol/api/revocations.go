package api

import "github.com/cairn-federation/cairn/dataone"

// Deed is a change that someone made to an object, with the object's rights as they are now.
type Deed struct {
	Time       dataone.Time `json:"time"`
	Subject    string       `json:"subject"`
	Identifier string       `json:"identifier"`
	Change     string       `json:"change"`

	RightsHolder string                `json:"rightsHolder"`
	AccessPolicy *dataone.AccessPolicy `json:"accessPolicy,omitempty"`
}

// Deeds is a page of them. Next, unless it is zero, is where the following page starts.
type Deeds struct {
	Deeds []Deed `json:"changes"`
	Next  int64  `json:"next,omitempty,string"`
}

// Revoked says what ended with a subject's tokens.
type Revoked struct {
	// Unmapped are those who could act as the subject.
	Unmapped []string `json:"unmapped"`
	Watches  int      `json:"watches"`
}
