package api

// Reassignment asks for one page of the work of giving all that a subject owns to another.
type Reassignment struct {
	From   string
	To     string
	DryRun bool
	// After is the Next of the page before.
	After string
}

// ReassignedPage is the outcome. Next is empty on the last page, which alone has Remains.
type ReassignedPage struct {
	Objects []Reassigned `json:"objects"`
	Next    string       `json:"next,omitempty"`
	Remains *Remains     `json:"remains,omitempty"`
}

// Reassigned is an object that was given, or in a dry run would be, unless it has a Problem.
type Reassigned struct {
	Identifier string `json:"identifier"`
	Size       int64  `json:"size"`
	// Dataset is set for a dataset's newest metadata, to its series or else its PID. Part is set for a dataset's other objects.
	Dataset string `json:"dataset,omitempty"`
	Part    bool   `json:"part,omitempty"`
	// HasLinks is set for a dataset that is shared with a reviewer's link which has not expired.
	HasLinks bool   `json:"hasLinks,omitempty"`
	Problem  string `json:"problem,omitempty"`
}

// Remains is what a subject still has that is no object, and so is not given.
type Remains struct {
	// OwnedGroups and MemberOf have up to MaxGroupsListed each.
	OwnedGroups []string `json:"ownedGroups,omitempty"`
	MemberOf    []string `json:"memberOf,omitempty"`
	// Equivalents are the identities mapped to it, which own their objects themselves.
	Equivalents []string `json:"equivalents,omitempty"`
	// Reservations includes those of its drafts.
	Reservations int64 `json:"reservations"`
	Use          Use   `json:"use"`
}

// MaxGroupsListed bounds the lists of groups in Remains.
const MaxGroupsListed = 1000
