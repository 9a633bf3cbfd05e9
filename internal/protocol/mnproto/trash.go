package mnproto

import "github.com/cairn-federation/cairn/dataone"

// The paths on an MN, under /mn/v2, through which a CN reaches its trash for an
// administrator. The last two take the query "entry": an Entry's name, or a PID.
const (
	PathTrash        = "trash"         // GET, with the query "after"; TrashPage
	PathTrashEntry   = "trash/entry"   // GET gives the bytes, and DELETE destroys them
	PathTrashRestore = "trash/restore" // POST
)

// Reason is why a file was taken from its place.
type Reason string

// Files of the first three kinds expire. The others are set aside until an
// administrator purges them.
const (
	Surplus   Reason = "surplus"   // the object has enough copies elsewhere
	Damaged   Reason = "damaged"   // it does not match its record
	Abandoned Reason = "abandoned" // an upload that was never registered
	Conflict  Reason = "conflict"  // another object has its PID since a restore
	Unknown   Reason = "unknown"   // neither the catalog nor the CNs know these bytes
)

// Expires reports whether such a file is ever destroyed without being asked for.
func (r Reason) Expires() bool { return r == Surplus || r == Damaged || r == Abandoned }

// TrashEntry is a file in the trash or set aside. It is also the note beside that file.
type TrashEntry struct {
	Name       string       `json:"name"`
	Identifier string       `json:"identifier,omitempty"`
	Reason     Reason       `json:"reason"`
	Size       int64        `json:"size"`
	Removed    dataone.Time `json:"removed"`
	// Checksum is the one that the bytes have or, if damaged, should have.
	Checksum dataone.Checksum `json:"checksum,omitzero"`
	// Meta is kept for an object that the CNs no longer know.
	Meta *dataone.SystemMetadata `json:"meta,omitempty"`
}

// TrashPage is some entries, in the order of their names. Next is empty at the end.
type TrashPage struct {
	Entries []TrashEntry `json:"entries"`
	Next    string       `json:"next,omitempty"`
}
