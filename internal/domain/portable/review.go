package portable

import "github.com/cairn-federation/cairn/dataone"

// Pending is the part of a Hold that waits for a curator.
type Pending struct {
	Since dataone.Time `json:"since" cbor:"1,keyasint"`
	By    string       `json:"by,omitempty" cbor:"2,keyasint,omitempty"`
	// Cleared is the part of what is asked that the object gave already.
	Cleared []Opening `json:"cleared,omitempty" cbor:"3,keyasint,omitempty"`
	// WasRestricted is set if the request lifts a restriction.
	WasRestricted bool    `json:"wasRestricted,omitempty" cbor:"4,keyasint,omitempty"`
	Returned      *Return `json:"returned,omitempty" cbor:"5,keyasint,omitempty"`
}

// Opening is a permission of the public or another class of callers, perhaps only after an embargo.
type Opening struct {
	Subject    string             `json:"subject" cbor:"1,keyasint"`
	Permission dataone.Permission `json:"permission" cbor:"2,keyasint"`
	From       dataone.Time       `json:"from,omitempty" cbor:"3,keyasint,omitempty"`
}

// Return is a curator's refusal.
type Return struct {
	At     dataone.Time `json:"date" cbor:"1,keyasint"`
	By     string       `json:"by,omitempty" cbor:"2,keyasint,omitempty"`
	Reason string       `json:"reason,omitempty" cbor:"3,keyasint,omitempty"`
}

// Asked is a request to end a withdrawal or an embargo, which waits for a curator.
type Asked struct {
	At dataone.Time `json:"date" cbor:"1,keyasint"`
	By string       `json:"by,omitempty" cbor:"2,keyasint,omitempty"`
	// Whole asks to reinstate the whole dataset, and Versions some of it.
	Whole    bool     `json:"reinstatesAll,omitempty" cbor:"3,keyasint,omitempty"`
	Versions []string `json:"reinstates,omitempty" cbor:"4,keyasint,omitempty"`
	// Shortens asks for the embargo to end at Until or, if that is zero, at once.
	Shortens bool         `json:"shortensEmbargo,omitempty" cbor:"5,keyasint,omitempty"`
	Until    dataone.Time `json:"until,omitempty" cbor:"6,keyasint,omitempty"`
}
