package api

import "github.com/cairn-federation/cairn/dataone"

// Period includes From and ends before To. Either may be zero, for no limit.
type Period struct {
	From dataone.Time `json:"from,omitempty"`
	To   dataone.Time `json:"to,omitempty"`
}

// Has reports whether a time is in the period.
func (p Period) Has(at dataone.Time) bool {
	return (p.From == 0 || at >= p.From) && (p.To == 0 || at < p.To)
}

// FederationReport describes what a federation holds at a Time, and what happened in a Period.
type FederationReport struct {
	Time dataone.Time `json:"time"`
	Period

	Total   Holding      `json:"total"`
	Nodes   []NodeReport `json:"nodes"`
	Owners  []Holding    `json:"owners"`
	Formats []Holding    `json:"formats"`
	Funders []Holding    `json:"funders"`

	// Safety has the objects with enough assured copies, with too few, and lost.
	Safety []Holding `json:"safety"`
	// Copies and Zones are named by the number of an object's assured copies, and of the zones that those are in.
	Copies []Holding `json:"copies"`
	Zones  []Holding `json:"zones"`

	// Months has those of the period in which something happened, and Activity their sum.
	Months   []Activity `json:"months"`
	Activity Activity   `json:"activity"`
	// Damage lists up to MaxDamageListed of the period's records, the earliest first.
	Damage []Damage `json:"damage"`

	// Caveats say, in sentences, what the numbers leave out.
	Caveats []string `json:"caveats"`
}

// The limits of a report's tables.
const (
	MaxReportRows   = 20_000
	MaxDamageListed = 1000
)

// Holding counts objects that have something in common, each once however many copies it has.
type Holding struct {
	Name     string `json:"name,omitempty"`
	Datasets int64  `json:"datasets"`
	Objects  int64  `json:"objects"`
	Bytes    int64  `json:"bytes"`
}

// NodeReport is one member node's part.
type NodeReport struct {
	Node string `json:"node"`
	Zone string `json:"zone,omitempty"`
	// Copies and Bytes are of its completed copies, of which Assured are known to be sound and in reach.
	Copies  int64 `json:"copies"`
	Bytes   int64 `json:"bytes"`
	Assured int64 `json:"assured"`
	// OldestCheck is the earliest time at which one of them was last checked.
	OldestCheck dataone.Time `json:"oldestCheck,omitempty"`
	// Unrepaired counts the damage that is open now, whenever it was found.
	Unrepaired int64 `json:"unrepaired"`

	// The rest is of the period. Repaired is the part of Damaged that has been made good, on any node.
	Audits   Audits `json:"audits"`
	Damaged  int64  `json:"damaged"`
	Repaired int64  `json:"repaired"`
}

// Audits counts the times that copies were read back, by outcome.
type Audits struct {
	Good      int64 `json:"good"`
	Bad       int64 `json:"bad"`
	Unchecked int64 `json:"unchecked"`
}

// Activity is what was deposited and used.
type Activity struct {
	Month           string  `json:"month,omitempty"`
	Deposits        Holding `json:"deposits"`
	Views           int64   `json:"views"`
	UniqueViews     int64   `json:"uniqueViews"`
	Downloads       int64   `json:"downloads"`
	UniqueDownloads int64   `json:"uniqueDownloads"`
}

// Damage is a copy that was found bad or missing, Times times on the day of Found.
type Damage struct {
	Identifier string       `json:"identifier"`
	Node       string       `json:"node"`
	Found      dataone.Time `json:"found"`
	Problem    string       `json:"problem"`
	Times      int64        `json:"times"`
	Repairs    int64        `json:"repairs"`
	// Outcome, Ended and RepairedOn are of the last time.
	Outcome    DamageOutcome `json:"outcome"`
	Ended      dataone.Time  `json:"ended,omitempty"`
	RepairedOn string        `json:"repairedOn,omitempty"`
}

// DamageOutcome is what came of damage. The values are stored: add, never change.
type DamageOutcome string

// The outcomes of damage.
const (
	Unrepaired DamageOutcome = "unrepaired"
	Repaired   DamageOutcome = "repaired"
	// NotNeeded means that the object has the copies that it wants without this one.
	NotNeeded     DamageOutcome = "not needed"
	ObjectDeleted DamageOutcome = "deleted"
)
