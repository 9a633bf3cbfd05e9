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

// GroupDeed is the last change by which someone gave others a place in a group, with the group as it is now.
type GroupDeed struct {
	Time    dataone.Time `json:"time"`
	Subject string       `json:"subject"`
	Group   string       `json:"group"`

	Members       []string `json:"members"`
	RightsHolders []string `json:"rightsHolders"`
}

// Deeds is a page of changes. Next, unless it is zero, is where the following page starts.
type Deeds struct {
	Deeds []Deed `json:"changes"`
	// Groups are all on the first page.
	Groups []GroupDeed `json:"groups,omitempty"`
	Next   int64       `json:"next,omitempty,string"`
}

// Revoked says what ended with a subject's tokens.
type Revoked struct {
	// Unmapped are those who could act as the subject.
	Unmapped []string `json:"unmapped"`
	Watches  int      `json:"watches"`
}

// UnkeptHeader is set in the reply to a change that took access away, if no member node could keep a note of that.
const UnkeptHeader = "Cairn-Unkept"
