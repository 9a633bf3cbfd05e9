package portal

import (
	"net/http"
	"slices"
	"time"
)

const (
	// browserCookie ties a sign-in to the browser in which it began.
	browserCookie = "cairn-browser"
	sessionCookie = "cairn-session"
	// tokenCookie holds a pasted token, until the browser is closed.
	tokenCookie = "cairn-token"
	// linkCookie, with a number after it, holds the token of a reviewer's link for as long.
	linkCookie = "cairn-link-"
)

// cookieName has the prefix that keeps other hosts of the domain from setting it.
func (v *Visit) cookieName(name string) string {
	if v.secure() {
		return "__Host-" + name
	}
	return name
}

func (v *Visit) cookie(name string) string {
	if cookie, err := v.r.Cookie(v.cookieName(name)); err == nil {
		return cookie.Value
	}
	return ""
}

func (v *Visit) setCookie(name, value string, life time.Duration, sameSite http.SameSite) {
	http.SetCookie(v.w, &http.Cookie{Name: v.cookieName(name), Value: value, Path: "/", MaxAge: int(life.Seconds()), HttpOnly: true, Secure: v.secure(), SameSite: sameSite})
}

func (v *Visit) dropCookie(name string) { v.setCookie(name, "", -time.Second, http.SameSiteLaxMode) }

func (v *Visit) dropIfSet(name string) {
	if v.cookie(name) != "" {
		v.dropCookie(name)
	}
}

// sameSiteFor lets the session's cookie cross sites only for a listed catalogue that could not fetch its token otherwise.
func (v *Visit) sameSiteFor(target string) http.SameSite {
	if v.secure() && slices.Contains(v.listed, originOf(target)) && siteOf(target) != siteOf(v.root) {
		return http.SameSiteNoneMode
	}
	return http.SameSiteLaxMode
}
