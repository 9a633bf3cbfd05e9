package dataset

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// PathReviews gives a Queue. Followed by a slash and the identifier of a dataset or an object, it gives
// a Submission, and by POST takes a Verdict and gives the Submission that was decided.
const PathReviews = "reviews"

// ReviewState says where a request to make something public stands.
type ReviewState string

const (
	// Waiting means that nothing of the request is public until a curator approves it.
	Waiting ReviewState = "waiting"
	// Returned means that a curator has refused it. The owner may ask again.
	Returned ReviewState = "returned"
)

// Review is shown to curators, and to those who may write the dataset or the object.
type Review struct {
	State ReviewState `json:"state"`
	// Since is when it began to wait, or was returned.
	Since dataone.Time `json:"since"`
	// By is who last asked, or the curator who returned it.
	By string `json:"by,omitempty"`
	// Reason is the curator's, if it was returned.
	Reason string `json:"reason,omitempty"`
	// Stamp stands for what waits now, and is replaced by every change.
	Stamp string `json:"stamp,omitempty"`
}

// IsWaiting reports whether there is a review, and it has yet to be decided.
func (r *Review) IsWaiting() bool { return r != nil && r.State == Waiting }

// Submission is all that waits of one dataset, or one object that is in no dataset.
type Submission struct {
	Identifier string `json:"identifier"`
	IsDataset  bool   `json:"isDataset,omitempty"`
	Title      string `json:"title,omitempty"`
	// Review is nil if nothing waits or was returned.
	Review *Review `json:"review,omitempty"`
	// Versions are those that an approval makes public, the oldest first.
	Versions []Version `json:"versions,omitempty"`
	// Reinstates are the withdrawn versions that an approval lets stand again.
	Reinstates []Version `json:"reinstates,omitempty"`
	// Embargo is set if an approval shortens or lifts the embargo.
	Embargo *Embargo `json:"embargo,omitempty"`
	// Objects counts those that an approval opens. Opens has the first of them, except in a Queue.
	Objects int       `json:"objects"`
	Opens   []Opening `json:"opens,omitempty"`
}

// Opening is an object that waits, and what it would allow.
type Opening struct {
	ID   string `json:"id"`
	Path string `json:"path,omitempty"`
	Size int64  `json:"size"`
	// Subject is public, authenticatedUser or verifiedUser.
	Subject    string             `json:"subject"`
	Permission dataone.Permission `json:"permission"`
	// From is the end of its embargo, if it is under one.
	From          dataone.Time `json:"from,omitempty"`
	WasRestricted bool         `json:"wasRestricted,omitempty"`
}

// Queue is a page of the submissions, the oldest first.
type Queue struct {
	Submissions []Submission `json:"submissions"`
	// Next, unless it is zero, is where the following page starts.
	Next int `json:"next,omitempty"`
}

// Verdict has Approve, or the Reason for a return.
type Verdict struct {
	Approve bool   `json:"approve,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// Seen is the Stamp that the curator looked at. With it, the verdict fails if anything has changed since.
	Seen string `json:"seen,omitempty"`
}

const toTheMinute = "2006-01-02 15:04 MST"

// Summary says in a few words what an approval makes public.
func (s Submission) Summary() string {
	var parts []string
	switch {
	case len(s.Versions) > 0:
		parts = append(parts, numbersOf(s.Versions))
	case s.Objects == 1:
		parts = append(parts, "1 file")
	case s.Objects > 1:
		parts = append(parts, fmt.Sprint(s.Objects, " files"))
	}
	if len(s.Reinstates) > 0 {
		parts = append(parts, "reinstating "+numbersOf(s.Reinstates))
	}
	if s.Embargo != nil && s.Embargo.Lift {
		parts = append(parts, "lifting the embargo")
	} else if s.Embargo != nil {
		parts = append(parts, "ending the embargo at "+s.Embargo.Until.Std().UTC().Format(toTheMinute))
	}
	return strings.Join(parts, "; ")
}

func numbersOf(versions []Version) string {
	var numbers []string
	for _, v := range versions {
		numbers = append(numbers, strconv.Itoa(v.Number))
	}
	if len(numbers) == 1 {
		return "version " + numbers[0]
	}
	return "versions " + strings.Join(numbers, ", ")
}

// Audience says in words who gets the object, and what is unusual about that.
func (o Opening) Audience() string {
	text := map[string]string{
		dataone.Public: "the public", dataone.AuthenticatedUser: "all who are signed in", dataone.VerifiedUser: "all verified users",
	}[o.Subject]
	if o.Permission != dataone.Read {
		text += ", who may also change it"
	}
	if o.From != 0 {
		text += ", from " + o.From.Std().UTC().Format(toTheMinute)
	}
	if o.WasRestricted {
		text += "; restricted until now"
	}
	return text
}
