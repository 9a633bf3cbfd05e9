package dataset

// These paths take identifiers, as PathDescribe does.
const (
	// PathCopies takes up to MaxDescribed, and gives a CopiesOfMany.
	PathCopies = "batch/replicas"
	// PathVerifyDrafts takes up to MaxVerified of the caller's drafts, has their nodes hash them, and gives a Verified.
	PathVerifyDrafts = "batch/verify"
)

// MaxVerified is the most drafts that one call verifies.
const MaxVerified = 256

// Verified lists the drafts that have just been found whole.
type Verified struct {
	Whole []string `json:"whole"`
}

// CopiesOfMany leaves out the objects that are missing, or closed to the caller.
type CopiesOfMany struct {
	Objects []Copies `json:"results"`
}

// Copies says how far an object is from the copies that it wants on member nodes.
type Copies struct {
	Identifier string `json:"identifier"`
	Wanted     int    `json:"wanted"`
	Good       int    `json:"good"`
	// Coming are on their way, or about to be tried again.
	Coming int `json:"coming"`
	// Kept is set if the CNs keep it too.
	Kept bool `json:"kept,omitempty"`
}
