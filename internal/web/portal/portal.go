// Package portal signs people in and out, in browsers and at terminals.
//
// No CN remembers a sign-in that is under way: the browser carries it, sealed under the
// cluster's secret. A session is in the replicated state, so every CN sees it begin and end.
// Its cookie is good for reading the CN's own pages and files, and for fetching the session's token.
// A pasted token and reviewers' links are kept in cookies too, sealed in the same way.
package portal

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/cairn-federation/cairn/internal/web/site"
)

// stepTime is how long a person has at the provider, and to copy a code to a terminal.
const stepTime = 15 * time.Minute

// Visit is one request to the portal.
type Visit struct {
	cn *CN
	w  http.ResponseWriter
	r  *http.Request
	places
	// frame returns the header of a page.
	frame func() site.Frame
}

// NewVisit takes a request. Its methods answer it, unless they return an error.
func NewVisit(cn *CN, w http.ResponseWriter, r *http.Request, frame func() site.Frame) *Visit {
	keepPrivate(w.Header())
	return &Visit{cn: cn, w: w, r: r, places: findPlaces(cn, r), frame: frame}
}

// keepPrivate keeps an answer that rests on cookies out of caches, and out of other sites' pages.
func keepPrivate(h http.Header) {
	h.Set("Cache-Control", "private, no-store")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
}

// Announce logs what an operator must register at the provider, and whether that answers.
func Announce(cn *CN) {
	callback := cmp.Or(cn.PortalURL, strings.TrimSuffix(cn.URL, "/cn")) + "/portal/callback"
	log := cn.Log.With("provider", cn.Provider.URL, "redirect", callback, "claim", cn.Provider.Claim, "subject", string(cn.Provider.Mapping))
	if err := cn.Provider.Check(); err != nil {
		log.Warn("nobody can sign in yet", "error", err)
	} else {
		log.Info("people can sign in")
	}
}

func (v *Visit) redirect(address string) error {
	v.w.Header().Set("Location", address)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// The purposes of what is sealed.
const (
	sealedFlow    = "flow"
	sealedSession = "session"
	sealedGrant   = "grant"
	sealedToken   = "token"
)

func seal[T any](v *Visit, purpose string, value T) string {
	content, _ := cbor.Marshal(value) // strings and numbers cannot fail
	return v.cn.Signer().Seal(purpose, content)
}

func unseal[T any](v *Visit, purpose, sealed string) (value T, genuine bool) {
	content, genuine := v.cn.Signer().Unseal(purpose, sealed)
	return value, genuine && cbor.Unmarshal(content, &value) == nil
}
