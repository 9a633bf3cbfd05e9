package dataset

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// A reviewer's link holds a token for a subject that is made for it, and that may read the
// dataset. Taking that right away ends the link.

// MaxLinkLife is the longest that a link may last.
const MaxLinkLife = 730 * 24 * time.Hour

// LinkRequest asks for a link.
type LinkRequest struct {
	Seconds int64 `json:"seconds"`
	// Anonymous has the link hide who made the dataset.
	Anonymous bool `json:"anonymous,omitempty"`
}

// Link is one that was made. No node keeps its token.
type Link struct {
	Subject string       `json:"subject"`
	Expires dataone.Time `json:"expires"`
	// Anonymous is set if the link hides the authors.
	Anonymous bool     `json:"anonymous,omitempty"`
	URL       string   `json:"url,omitempty"`
	Token     string   `json:"token,omitempty"`
	Changed   *Changed `json:"changed,omitempty"`
}

const linkTime = "20060102T150405Z"

// NewLink makes up a link's subject.
func NewLink(expires time.Time, isAnonymous bool) Link {
	separator := ":"
	if isAnonymous {
		separator = terms.AnonymousMark
	}
	link, _ := LinkOf(terms.LinkPrefix + expires.UTC().Format(linkTime) + separator + strings.ToLower(rand.Text()[:12]))
	return link
}

// LinkOf returns the link that a subject stands for, if any.
func LinkOf(subject string) (link Link, found bool) {
	rest, found := strings.CutPrefix(subject, terms.LinkPrefix)
	text, _, _ := strings.Cut(rest, ":")
	expires, err := time.Parse(linkTime, text)
	return Link{Subject: subject, Expires: dataone.TimeOf(expires), Anonymous: terms.HidesAuthors(subject)}, found && err == nil
}

// ErrHidesAuthors refuses whatever could name the authors to the holder of an anonymous link.
func ErrHidesAuthors() error {
	return dataone.NotAuthorized.Errorf("this link hides the authors, so it opens only the dataset's page and data files, at a CN")
}
