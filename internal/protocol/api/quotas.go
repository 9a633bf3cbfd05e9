package api

import "github.com/cairn-federation/cairn/dataone"

// QuotaReport is what a subject uses, and may.
type QuotaReport struct {
	Subject string `json:"subject"`
	// Used is the bytes of objects, drafts and unfinished uploads together.
	Used int64 `json:"used"`
	Use
	Limits
	// Groups are those of the subject's groups that have a quota.
	Groups []QuotaReport `json:"groups,omitempty"`
}

// Limits are a subject's.
type Limits struct {
	Quota   int64 `json:"quota"`
	CNQuota int64 `json:"cnQuota"`
	// Own is set if an administrator gave the subject a quota other than the setting's.
	Own bool `json:"own,omitempty"`
}

// DraftList is a page of a subject's drafts, and on the first page all its unfinished uploads.
type DraftList struct {
	Drafts  []Unpublished `json:"drafts"`
	Uploads []Unpublished `json:"uploads,omitempty"`
}

// Unpublished is a draft or, without a PID, an unfinished upload.
type Unpublished struct {
	PID      string       `json:"identifier,omitempty"`
	FileName string       `json:"fileName,omitempty"`
	Node     string       `json:"node"`
	Size     int64        `json:"size"`
	Since    dataone.Time `json:"since"`
	Expires  dataone.Time `json:"expires,omitempty"`
}

// Use counts what a subject stores.
type Use struct {
	Objects     int64 `json:"objects"`
	ObjectBytes int64 `json:"objectBytes"`
	Drafts      int64 `json:"drafts"`
	DraftBytes  int64 `json:"draftBytes"`
	Uploads     int64 `json:"uploads"`
	UploadBytes int64 `json:"uploadBytes"`
	// CNBytes is about what each CN holds: records, their indexes, and science metadata.
	CNBytes int64 `json:"cnBytes"`
}
