package api

// MaxAuditIDs is the most objects that one call audits.
const MaxAuditIDs = 256

// Check is the outcome for one copy.
type Check struct {
	Identifier string  `json:"identifier"`
	Node       string  `json:"node"`
	Outcome    Outcome `json:"outcome"`
	Problem    string  `json:"problem,omitempty"`
}

// AuditRequest selects copies: of these objects or else of all that follow After,
// and on this node or else on all.
type AuditRequest struct {
	IDs   []string `json:"ids,omitempty"`
	Node  string   `json:"node,omitempty"`
	After string   `json:"after,omitempty"`
}

// AuditPage is the outcome. Next, unless empty, is the After that goes on.
type AuditPage struct {
	Copies []Check `json:"copies"`
	Next   string  `json:"next,omitempty"`
}

// Outcome is what came of reading a copy back.
type Outcome string

// The outcomes.
const (
	Good      Outcome = "good"
	Bad       Outcome = "bad"
	Unchecked Outcome = "unchecked"
)

// Trial is one thing that was tried on a member node.
type Trial struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
	// Fix names the setting to change, if the outcome is bad.
	Fix string `json:"fix,omitempty"`
}
