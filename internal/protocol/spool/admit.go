package spool

import (
	"crypto/sha256"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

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
	dropped   atomic.Int64
}

type download struct {
	last time.Time
	// inParts is set while it has been counted for ranges alone.
	inParts bool
}

// newAdmission lets a tenth of a day's anonymous events come at once.
func newAdmission(anonymousPerDay int) *admission {
	downloads, _ := lru.New[[sha256.Size]byte, download](1 << 15) // fails only for a size below one
	return &admission{downloads: downloads, anonymous: rate.NewLimiter(rate.Limit(anonymousPerDay)/(24*60*60), max(anonymousPerDay/10, 1))}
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
	if e.Subject != "" || a.anonymous.Allow() {
		return true
	}
	a.dropped.Add(1)
	return false
}

// AppendRead records a download once, in however many requests it is made.
func (s *Spool) AppendRead(e mnproto.Event, partial bool) {
	if s.admission.begins(e, partial) {
		s.Append(e, nil)
	}
}

// Dropped returns how many of the public's events were past the limit, and so not logged.
func (s *Spool) Dropped() int64 { return s.admission.dropped.Load() }
