package api

// Digest is a hash of the whole state at one log index.
type Digest struct {
	Index  uint64 `json:"index"`
	SHA256 string `json:"sha256"`
}

// ClusterStatus is one node's view of the cluster.
type ClusterStatus struct {
	ID            string          `json:"id"`
	Cluster       string          `json:"cluster"`
	Leader        string          `json:"leader"`
	Term          uint64          `json:"term"`
	AppliedIndex  uint64          `json:"appliedIndex"`
	CommitIndex   uint64          `json:"commitIndex"`
	SnapshotIndex uint64          `json:"snapshotIndex"`
	Members       []ClusterMember `json:"members"`
	// Format is the cluster's. UpgradeTo, if set, is a newer one that every member reads.
	Format    byte `json:"format"`
	UpgradeTo byte `json:"upgradeTo,omitempty"`
	// Diverged is set if the members' states differed when they were last compared.
	Diverged bool `json:"diverged,omitempty"`
	// ClocksDiffer is set if no majority of the voters' clocks agrees, so that none is known to be the wrong one.
	ClocksDiffer bool `json:"clocksDiffer,omitempty"`
	// AheadOfMembersSeconds is how far the cluster's time is ahead of the member nodes' clocks. The cluster only passes it on.
	AheadOfMembersSeconds int64 `json:"aheadOfMembersSeconds,omitempty"`
	// LogAheadSeconds is how far a wrong clock has left the log's time ahead of the cluster's.
	LogAheadSeconds int64 `json:"logAheadSeconds,omitempty"`
	// DOIs is set while the registration agency lacks a change. The cluster only passes it on.
	DOIs *DOIBacklog `json:"dois,omitempty"`
	// Backups is absent from the answers of earlier releases. The cluster only passes it on.
	Backups *BackupStatus `json:"backups,omitempty"`
}

// DOIBacklog counts the datasets whose DOIs wait for the agency, and gives the cause if one is known.
type DOIBacklog struct {
	Waiting       int64  `json:"waiting"`
	OldestSeconds int64  `json:"oldestSeconds"`
	Problem       string `json:"problem,omitempty"`
}

// ClusterMember is a node that the log counts as part of the cluster.
type ClusterMember struct {
	ID    string `json:"id"`
	URL   string `json:"url"`
	Voter bool   `json:"voter"`
	Alive bool   `json:"alive"`
	// Format is the newest that the member reads, or 0 if that is not known.
	Format byte `json:"format"`
	// Subject is whom its client certificate names, if it has one.
	Subject string `json:"subject,omitempty"`
	// Naming is how it gives subjects to people who sign in, if it does.
	Naming string `json:"naming,omitempty"`
	// AppliedIndex is set by Survey, for the members that answered.
	AppliedIndex uint64 `json:"appliedIndex,omitempty"`

	// Damage says what is wrong with its files, while it has yet to mend them.
	Damage string `json:"damage,omitempty"`
	// Quarantined counts the sets of damaged files that it has replaced, and keeps.
	Quarantined int `json:"quarantined,omitempty"`
	// Outvoted is set if its state differs from that of a quorum.
	Outvoted bool `json:"outvoted,omitempty"`
	DiskFull bool `json:"diskFull,omitempty"`
	// SkewSeconds is how far its clock is ahead of the cluster's time, if either way that is over MaxSkew.
	SkewSeconds int64 `json:"skewSeconds,omitempty"`
}

// NamingsDiffer reports whether the members that sign people in give them their subjects in more than one way.
func (s ClusterStatus) NamingsDiffer() bool {
	namings := map[string]bool{}
	for _, m := range s.Members {
		if m.Naming != "" {
			namings[m.Naming] = true
		}
	}
	return len(namings) > 1
}

// Upgraded says what an upgrade did. The two are equal if there was nothing to do.
type Upgraded struct {
	From   byte `json:"from"`
	Format byte `json:"format"`
	// Suspended lists the groups that wait for an administrator since an upgrade.
	Suspended []string `json:"suspendedGroups,omitempty"`
	// Twins lists up to MaxTwins groups of identifiers that spell the same DOI.
	Twins [][]string `json:"twinDOIs,omitempty"`
}

// MaxTwins is the most groups of twins that an upgrade lists.
const MaxTwins = 10_000
