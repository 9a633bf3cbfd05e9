// Package portal signs people in and out, in browsers and at terminals.
//
// No CN remembers a sign-in that is under way: the browser carries it, sealed under the
// cluster's secret. A session is in the replicated state, so every CN sees it begin and end.
// Its cookie is good for one thing, which is to fetch the session's token.
package portal

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// stepTime is how long a person has at the provider, and to copy a code to a terminal.
const stepTime = 15 * time.Minute

// Visit is one request to the portal.
type Visit struct {
	cn *CN
	w  http.ResponseWriter
	r  *http.Request
	places
}

// NewVisit takes a request. Its methods answer it, unless they return an error.
func NewVisit(cn *CN, w http.ResponseWriter, r *http.Request) *Visit {
	w.Header().Set("Cache-Control", "private, no-store")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	return &Visit{cn: cn, w: w, r: r, places: findPlaces(cn, r)}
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
)

func seal[T any](v *Visit, purpose string, value T) string {
	content, _ := cbor.Marshal(value) // strings and numbers cannot fail
	return v.cn.Signer().Seal(purpose, content)
}

func unseal[T any](v *Visit, purpose, sealed string) (value T, genuine bool) {
	content, genuine := v.cn.Signer().Unseal(purpose, sealed)
	return value, genuine && cbor.Unmarshal(content, &value) == nil
}
