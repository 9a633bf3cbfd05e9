package mnproto

// A node keeps the CNs' notes of what took access away, and hands them back after a restore. The
// notes are sealed, so the node can neither read them nor make one up. A node sends these messages
// only once it has been given a NoteMark.
const (
	PathNotes     = "member/notes"      // on a CN: NoteCursor; NotePage
	PathKeptNotes = "member/notes/kept" // on a CN: KeptNotes; TakenNotes
	// PathKeepNotes, on an MN, takes a NoteMark and answers once the node keeps the notes up to it.
	PathKeepNotes = "notes"
)

// NoteMark says how far the CNs' notes go.
type NoteMark struct {
	Epoch string `json:"epoch"`
	// Key names the secret that pages are sealed under.
	Key string `json:"key"`
	// Last is the number of the newest note. Count is how many there are, without superseded ones.
	Last  int64 `json:"last"`
	Count int64 `json:"count"`
}

// NoteCursor asks for the notes of an epoch that follow a number.
type NoteCursor struct {
	Epoch string `json:"epoch"`
	After int64  `json:"after"`
}

// NotePage is Count notes, up to the number Through. Sealed is empty if there are none.
type NotePage struct {
	Sealed  string `json:"sealed,omitempty"`
	Key     string `json:"key"`
	Count   int64  `json:"count"`
	Through int64  `json:"through"`
	More    bool   `json:"more,omitempty"`
	// Closed has the PIDs of the node's own copies that these notes are about, and that are not public.
	Closed []string `json:"closed,omitempty"`
}

// KeptNotes hands sealed pages, the newest first, to the CNs of an epoch.
type KeptNotes struct {
	Epoch string   `json:"epoch"`
	Pages []string `json:"pages"`
}

// TakenNotes answers KeptNotes. Unopened has the places of the pages that the CNs could not open.
type TakenNotes struct {
	Unopened []int `json:"unopened,omitempty"`
}
