package dataset

import (
	"fmt"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// PathDOIs gives a DOIService, and by POST takes a DOIRequest and gives a Minted. Followed by
// a slash and a dataset's identifier, it gives that one's DOIReport.
const PathDOIs = "dois"

// DOIService says under which prefix the federation mints DOIs, if it does.
type DOIService struct {
	Prefix string `json:"prefix"`
}

// DOIRequest asks for a DOI to be reserved, or to be given to a Dataset that exists.
type DOIRequest struct {
	Dataset string `json:"dataset,omitempty"`
	// Seed is any text. A caller who gives the same one again gets the same reserved DOI.
	Seed string `json:"seed,omitempty"`
}

// Minted is a DOI as an identifier, such as doi:10.12345/abcd-efgh.
type Minted struct {
	DOI string `json:"doi"`
}

// DOIReport lists the DOIs that the federation has minted for a dataset, the whole's first.
type DOIReport struct {
	DOIs []DOIStatus `json:"dois"`
}

// DOIStatus is how one of them stands.
type DOIStatus struct {
	DOI string `json:"doi"`
	// Version is zero for the DOI of the whole dataset.
	Version int      `json:"version,omitempty"`
	State   DOIState `json:"state"`
	// Waiting, if set, is since when the agency may lack a change. Problem says why, if that is known.
	Waiting dataone.Time `json:"waitingSince,omitempty"`
	Problem string       `json:"problem,omitempty"`
}

// Standing says it in words.
func (s DOIStatus) Standing() string {
	words := map[DOIState]string{Reserved: "not registered yet", Findable: "registered", Hidden: "registered, but hidden"}[s.State]
	switch {
	case s.Problem != "":
		return fmt.Sprintf("%s; held up since %s: %s", words, s.Waiting.Std().Format(time.RFC3339), s.Problem)
	case s.Waiting != 0:
		return words + "; the agency is being brought up to date"
	case s.State == Reserved:
		return "reserved, and registered once it is public"
	}
	return words
}

// DOIState is what the agency is known to have of a DOI.
type DOIState string

const (
	// A Reserved DOI does not resolve yet.
	Reserved DOIState = "reserved"
	// A Findable one resolves, and the agency lists it.
	Findable DOIState = "findable"
	// A Hidden one resolves, to the page that says why the dataset cannot be had.
	Hidden DOIState = "hidden"
)
