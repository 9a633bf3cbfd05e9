package portal

import (
	"cmp"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/publicsuffix"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// maxTarget keeps the state within what providers take. A longer target is cut back to its origin.
const maxTarget = 1000

// places are the addresses that a visit may come from or lead to. A member node's is
// not among them: it is another institution's.
type places struct {
	// root is ours as the browser knows it, with no final slash. If the request names
	// none of ours, that is the usual one, and astray is set.
	root   string
	astray bool
	// ours are the CNs' origins, and listed those of the setting browser-origins.
	ours, listed []string
}

func findPlaces(cn *CN, r *http.Request) (p places) {
	own := strings.TrimSuffix(cn.URL, "/cn")
	roots := []string{cmp.Or(cn.PortalURL, own), own}
	cn.ReadLocal(func(v *fsm.View) {
		p.listed = v.Settings().BrowserOrigins
		for _, n := range v.Nodes() {
			if n.Coordinating() && n.Active() {
				roots = append(roots, strings.TrimSuffix(n.Document.BaseURL, "/cn"))
			}
		}
	})
	for _, root := range roots {
		p.ours = append(p.ours, originOf(root))
	}
	host := cmp.Or(r.Header.Get("X-Forwarded-Host"), r.Host) // which only chooses among ours
	i := slices.IndexFunc(p.ours, func(origin string) bool {
		scheme, _, _ := strings.Cut(origin, "://")
		return origin != "" && origin == originOf(scheme+"://"+host)
	})
	p.root, p.astray = roots[max(i, 0)], i < 0
	return p
}

// originOf is empty for all but a plain web address.
func originOf(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.User != nil {
		return ""
	}
	origin, _ := pinned.Origin(u.Scheme + "://" + u.Host)
	return origin
}

func (p places) secure() bool { return strings.HasPrefix(p.root, "https:") }

func (p places) trusts(address string) bool {
	origin := originOf(address)
	return origin != "" && (slices.Contains(p.ours, origin) || slices.Contains(p.listed, origin))
}

// siteOf returns what a browser compares before it sends a cookie from another page.
func siteOf(address string) string {
	u, err := url.Parse(originOf(address))
	if err != nil {
		return ""
	}
	_, notIP := netip.ParseAddr(u.Hostname())
	if domain, err := publicsuffix.EffectiveTLDPlusOne(u.Hostname()); err == nil && notIP != nil {
		return u.Scheme + "://" + domain
	}
	return u.Scheme + "://" + u.Hostname()
}

// typedTarget allows for MetacatUI, which often appends its own address unescaped.
func typedTarget(r *http.Request) string {
	_, rest, _ := strings.Cut("&"+r.URL.RawQuery, "&target=")
	if strings.HasPrefix(rest, "http://") || strings.HasPrefix(rest, "https://") {
		return strings.TrimSuffix(rest, "&action=start")
	}
	return strings.TrimSpace(r.URL.Query().Get("target"))
}

func canCarry(target string) bool {
	return len(target) <= maxTarget && originOf(target) != "" && utf8.ValidString(target) && !strings.ContainsFunc(target, unicode.IsControl)
}

// webOrigin finds what a browser takes for the scheme and authority, whatever follows. With a backslash it is no origin.
var webOrigin = regexp.MustCompile(`^[^/]*//[^/?#]*`)

// target returns where the visitor wants to end up.
func (v *Visit) target() (string, error) {
	target := cmp.Or(typedTarget(v.r), v.root+"/")
	if underRoot, is := strings.CutPrefix(target, "./"); is {
		target = v.root + "/" + underRoot
	}
	if strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") {
		target = originOf(v.root) + target
	}
	origin := originOf(webOrigin.FindString(target))
	switch {
	case !v.trusts(origin) || strings.ContainsAny(target, "\r\n"):
		return "", errUnlistedTarget(target)
	case !canCarry(target):
		return origin + "/", nil
	}
	return target, nil
}

// cameFromTrusted reports whether the person, and not some other site's page, sent the browser here.
func (v *Visit) cameFromTrusted() bool {
	site := v.r.Header.Get("Sec-Fetch-Site")
	from := cmp.Or(v.r.Header.Get("Origin"), v.r.Referer())
	return site == "same-origin" || site == "none" || site+from == "" || v.trusts(from)
}

// postedByOurPage refuses a form that another page has sent.
func (v *Visit) postedByOurPage() error {
	if new(http.CrossOriginProtection).Check(v.r) != nil {
		return errForeignForm
	}
	return nil
}
