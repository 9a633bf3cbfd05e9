package api

import "github.com/cairn-federation/cairn/dataone"

// Report says where an object's copies are, and why any are missing.
type Report struct {
	Identifier string `json:"identifier"`
	Health     string `json:"health"`
	Wanted     int    `json:"wanted"`
	Good       int    `json:"good"`
	Copies     []Copy `json:"copies"`
	Preserved  bool   `json:"preserved"`
	Conversion string `json:"conversion,omitempty"`
	Original   string `json:"original,omitempty"`
	Reason     string `json:"reason,omitempty"`
	// Unreachable is set if it is under-replicated, and has no good copy in reach.
	Unreachable bool `json:"unreachable,omitempty"`
	// Removing lists the standard nodes that have yet to delete a copy that is not wanted there.
	Removing []string `json:"removing,omitempty"`
	// Obstacles say, for each other member node, why it cannot take a copy.
	Obstacles []Obstacle `json:"obstacles,omitempty"`
}

// Obstacle is why one node cannot take a copy.
type Obstacle struct {
	Node   string `json:"node"`
	Reason string `json:"reason"`
}

// HealthCounts sums up the federation.
type HealthCounts struct {
	Objects         int64 `json:"objects"`
	Healthy         int64 `json:"healthy"`
	UnderReplicated int64 `json:"underReplicated"`
	Lost            int64 `json:"lost"`
	// Backlog is the number of transfers queued or running.
	Backlog int64 `json:"backlog"`
	// Unreachable is how many of the under-replicated have no good copy in reach.
	Unreachable int64 `json:"unreachable"`
	// Unchecked is the number of copies that cannot be read.
	Unchecked int64 `json:"unchecked"`
}

// Lag is a copy on a standard node that has yet to show a change, or to be deleted.
type Lag struct {
	Identifier string `json:"identifier"`
	Node       string `json:"node"`
	Deletion   bool   `json:"deletion,omitempty"`
}

// Copy is one member node's copy of an object.
type Copy struct {
	Node     string                    `json:"node"`
	Status   dataone.ReplicationStatus `json:"status"`
	Since    dataone.Time              `json:"since"`
	Verified dataone.Time              `json:"verified,omitempty"`
	Failures int                       `json:"failures,omitempty"`
	Problem  string                    `json:"problem,omitempty"`
	// Unchecked is since when a completed copy could not be read. Problem says why.
	Unchecked dataone.Time `json:"uncheckedSince,omitempty"`
	// Lags marks a copy whose standard node has yet to show the last change.
	Lags bool `json:"lags,omitempty"`
	// Caveat says why a completed copy is not to be relied on.
	Caveat string `json:"caveat,omitempty"`
}

// OutOfReach is a page of the objects that have no good copy in reach.
type OutOfReach struct {
	Objects []Report `json:"objects"`
	Next    string   `json:"next,omitempty"`
}

// Sample is the federation's health at one moment.
type Sample struct {
	Time dataone.Time `json:"time"`
	HealthCounts
}

// Overview is the federation's health.
type Overview struct {
	HealthCounts
	// SingleCopy is how many of the healthy have one copy in all, since no other is asked for.
	SingleCopy int64 `json:"singleCopy"`
	// Recounting is set while a change of settings has yet to reach every object. The counts may then be too good.
	Recounting bool `json:"recounting,omitempty"`
	// Overdue counts the copies whose audits are late, up to 1,000 on each node.
	Overdue int      `json:"overdue"`
	AtRisk  []Report `json:"atRisk"`
	// Lagging counts the copies that standard nodes have yet to update or delete, up to 1,000 on each. Lags lists some.
	Lagging int      `json:"lagging,omitempty"`
	Lags    []Lag    `json:"lags,omitempty"`
	History []Sample `json:"history,omitempty"`
}
