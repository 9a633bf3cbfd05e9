package fsm

import (
	"fmt"
	"maps"

	"github.com/fxamacker/cbor/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// memory is what a view has at hand beside the stored keys.
type memory struct {
	counters *counters
	registry *registry
	// All views of one database share these.
	pages    *pageCache
	decoded  recent[decodedName]
	resolved *resolveCache
	counted  *censusCache
}

// counters is the record that is written with every batch.
type counters struct {
	Format     byte             `cbor:"1,keyasint"` // the cluster's
	Applied    uint64           `cbor:"2,keyasint"`
	Now        dataone.Time     `cbor:"3,keyasint"`
	Changes    int64            `cbor:"4,keyasint"` // numbers rows, notices and preserved objects
	FirstEvent int64            `cbor:"5,keyasint"`
	LastEvent  int64            `cbor:"6,keyasint"`
	Access     int64            `cbor:"7,keyasint"` // grows when an object's metadata changes
	Health     [3]int64         `cbor:"8,keyasint"`
	Usage      map[string]Usage `cbor:"9,keyasint,omitempty"`
	Epoch      string           `cbor:"10,keyasint,omitempty"`
	Restored   dataone.Time     `cbor:"11,keyasint,omitempty"`
	// The generation of results being written, and when the next begins.
	Generation     int64        `cbor:"12,keyasint"`
	GenerationEnds dataone.Time `cbor:"13,keyasint"`
	// Deletions counts the entries of that table.
	Deletions int64 `cbor:"14,keyasint,omitempty"`
	// NextSweep is where among the sweeps the next tick begins.
	NextSweep cbor.ByteString `cbor:"15,keyasint,omitempty"`
	// Upgrading is set until a sweep has brought every object into the cluster's format.
	Upgrading bool `cbor:"16,keyasint,omitempty"`
	// Staging is the large batch of reservations that is under way.
	Staging *staging `cbor:"17,keyasint,omitempty"`
	// Recounted is the last recount that is done.
	Recounted int64 `cbor:"18,keyasint,omitempty"`
	// Peak is the latest time from which the log's time has been taken back.
	Peak dataone.Time `cbor:"19,keyasint,omitempty"`
	// Phase is how far the gathering after a restore has come.
	Phase phase `cbor:"20,keyasint,omitempty"`
	// LastNote is the number of the newest note. Notes and Ceilings count the entries of those tables.
	LastNote int64 `cbor:"21,keyasint,omitempty"`
	Notes    int64 `cbor:"22,keyasint,omitempty"`
	Ceilings int64 `cbor:"23,keyasint,omitempty"`
	// Leaps are those that a rewind may still undo, the oldest first. The list is replaced, never edited.
	Leaps []leap `cbor:"24,keyasint,omitempty"`
	// Rewound is the time to which the log was last taken back. No entry had a time between that and NewUntil.
	Rewound  dataone.Time `cbor:"25,keyasint,omitempty"`
	NewUntil dataone.Time `cbor:"26,keyasint,omitempty"`
	// Handovers are those that the notes say were made since the backup. The list is replaced, never edited.
	Handovers []handover `cbor:"28,keyasint,omitempty"`
	// DatasetsSince is when the state began to keep datasets' records.
	DatasetsSince dataone.Time `cbor:"29,keyasint,omitempty"`
	// LeftoversDue is set from the upgrade to datasets' records until CloseLeftovers has ended.
	LeftoversDue bool `cbor:"35,keyasint,omitempty"`
	// DOIs is empty in a federation that has minted none.
	DOIs DOISummary `cbor:"36,keyasint,omitempty"`

	// placements grows when an object gains or loses a copy. It is not stored:
	// it only tells the page cache that a node may now read something else.
	placements int64
	// saves grows when any object changes, for the census cache. It is not stored either.
	saves int64
}

func (c counters) clone() *counters {
	usage := make(map[string]Usage, len(c.Usage))
	maps.Copy(usage, c.Usage)
	c.Usage = usage
	return &c
}

// loadMemory is readMemory with empty caches added, which take over 20 MiB.
func loadMemory(db kv.Reader) (memory, error) {
	m, err := readMemory(db)
	m.pages, m.decoded, m.resolved, m.counted = newPageCache(), newDecodedCache(), newResolveCache(), new(censusCache)
	return m, err
}

// readMemory reads stored state, unless its format is too new.
func readMemory(db kv.Reader) (memory, error) {
	v := &View{db: db}
	format := storedHeader(v).Format
	if format > NewestFormat() {
		return memory{}, fmt.Errorf("it has format %d and this release reads up to %d; run a newer one", format, NewestFormat())
	}
	stored, _ := get[counters](v, header.key())
	stored.Format = format
	v.counters = &stored
	loaded := memory{counters: v.counters, registry: v.loadRegistry()}
	return loaded, v.err
}

// storedHeader reads past the fields that a later format may add to the header.
func storedHeader(v *View) counters {
	stored := counters{Format: Format}
	v.raw(header.key(), func(value []byte) { v.fail(cbor.Unmarshal(value, &stored)) })
	return stored
}
