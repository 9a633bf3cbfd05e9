package api

// RestoreStatus says what is left to do after a restore.
type RestoreStatus struct {
	// Gathering is set while users are held back.
	Gathering bool          `json:"gathering"`
	Awaited   []AwaitedNode `json:"awaited"`
	// Foreign has the nodes that are kept out because they have served other CNs.
	Foreign []string `json:"foreign,omitempty"`
}

// AwaitedNode is a member node that has yet to report, with the number of objects that wait for it.
type AwaitedNode struct {
	Node    string `json:"node"`
	Waiting int64  `json:"waiting"`
}

// ExplainForeign says why a node is kept out, and what to do about it.
func ExplainForeign(id string) string {
	return "it has served other CNs, and this cluster was founded empty, so nothing on it is served; " +
		"those CNs may only be down, and know what was closed since, so start them or restore a backup; " +
		"if they are gone for good, run `cairn cluster resume " + id + "`"
}
