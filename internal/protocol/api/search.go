package api

// SearchState says whether a CN answers searches.
type SearchState string

// The states.
const (
	SearchOff      SearchState = "off"
	SearchBuilding SearchState = "building"
	SearchReady    SearchState = "ready"
	SearchStopped  SearchState = "stopped"
)

// SearchStatus is what an operator is told of one CN's index.
type SearchStatus struct {
	State SearchState `json:"state"`
	// Percent is how much of the state a building index has been through.
	Percent int `json:"percent"`
	// Problem says why it has stopped.
	Problem string `json:"problem,omitempty"`
	// Counts is set when it is ready.
	Counts *SearchCounts `json:"counts,omitempty"`
}

// SearchCounts are of an index's objects.
type SearchCounts struct {
	Objects int `json:"objects"`
	// Unread objects have bytes that this CN could not get yet, and Unreadable ones bytes that it
	// cannot use. Both are found by their system metadata.
	Unread     int `json:"unread"`
	Unreadable int `json:"unreadable"`
}
