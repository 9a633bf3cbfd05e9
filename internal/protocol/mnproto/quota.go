package mnproto

// These routes of a CN are for quotas. An MN calls them only if its Enrolment has Quotas.
const (
	PathRoom        = "member/room"          // GET for a client, with the PID as id; Room
	PathBeginUpload = "member/uploads/begin" // Upload, for a client; nothing
	PathUploads     = "member/uploads"       // the names of all the node's unfinished uploads; those to remove
)

// Room is how many bytes a client may still store.
type Room struct {
	Subject string `json:"subject"`
	Bytes   int64  `json:"bytes"`
}

// Upload is a resumable upload that is to begin.
type Upload struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}
