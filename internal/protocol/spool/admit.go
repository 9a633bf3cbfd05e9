package spool

import (
	"crypto/sha256"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const (
	// resumeWithin is how long after its last request a download may go on as the same one.
	resumeWithin = time.Hour
	// AnonymousPerDay is how many of the public's events a node logs, unless told otherwise.
	AnonymousPerDay = 100_000
)

// admission decides which requests become events.
type admission struct {
	mu        sync.Mutex
	downloads *lru.Cache[[sha256.Size]byte, download]
	anonymous *rate.Limiter
	// uses limits the public's events that are only counted, so that they cannot crowd out those that are logged.
	uses    *rate.Limiter
	dropped atomic.Int64
}

type download struct {
	last time.Time
	// inParts is set while it has been counted for ranges alone.
	inParts bool
}

// newAdmission lets a tenth of a day's anonymous events come at once.
func newAdmission(anonymousPerDay int) *admission {
	downloads, _ := lru.New[[sha256.Size]byte, download](1 << 15) // fails only for a size below one
	limiter := func() *rate.Limiter {
		return rate.NewLimiter(rate.Limit(anonymousPerDay)/(24*60*60), max(anonymousPerDay/10, 1))
	}
	return &admission{downloads: downloads, anonymous: limiter(), uses: limiter()}
}

// begins reports whether a request begins a download. A range does not if the same caller
// has just had the object, and nor does the whole after ranges, as when a client probes first.
func (a *admission) begins(e mnproto.Event, partial bool) bool {
	key := sha256.Sum256([]byte(strings.Join([]string{e.Identifier, e.Subject, e.Address, e.UserAgent}, "\x00")))
	a.mu.Lock()
	defer a.mu.Unlock()
	before, _ := a.downloads.Get(key)
	continues := time.Since(before.last) < resumeWithin && (partial || before.inParts)
	a.downloads.Add(key, download{time.Now(), partial && (before.inParts || !continues)})
	return !continues
}

func (a *admission) allows(e mnproto.Event) bool {
	limiter := a.anonymous
	if terms.IsUse(e.Name) {
		limiter = a.uses
	}
	if e.Subject != "" || limiter.Allow() {
		return true
	}
	a.dropped.Add(1)
	return false
}

// Sent is how much of an object an answer has.
type Sent byte

const (
	SentWhole Sent = iota
	SentRange
	// SentNothing tells a client that the bytes it has are still good. That counts as a download, and is no read.
	SentNothing
)

// AppendRead records a download once, in however many requests it is made.
func (s *Spool) AppendRead(e mnproto.Event, sent Sent) {
	switch {
	case sent == SentNothing:
		e.Name = terms.UseDownload
	case !s.admission.begins(e, sent == SentRange):
		return
	case sent == SentRange && e.Part == "": // which may continue a download from another node
		e.Part = terms.PartRange
	}
	s.Append(e, nil)
}

// Dropped returns how many of the public's events were past the limit, and so not logged.
func (s *Spool) Dropped() int64 { return s.admission.dropped.Load() }
