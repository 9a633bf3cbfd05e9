package httpapi

import (
	"cmp"
	"strings"

	"github.com/munnerz/goautoneg"
)

// Negotiate returns the media type that the caller likes best of some offers. Of equals that is the one that it
// names, or else the first. The first is also for a caller who accepts none.
func (c *Call) Negotiate(offers []string) string {
	return negotiate(strings.Join(c.Request.Header.Values("Accept"), ","), offers)
}

// negotiate weighs each offer by the most specific range that covers it, as RFC 9110 says in 12.5.1.
func negotiate(accept string, offers []string) string {
	const longest = 4 << 10
	ranges := goautoneg.ParseAccept(strings.ToLower(accept[:min(len(accept), longest)]))
	best, bestQuality, bestSpecificity := offers[0], 0.0, 0
	for _, offer := range offers {
		kind, _, _ := strings.Cut(offer, "/")
		specificities := map[string]int{"*/*": 1, kind + "/*": 2, offer: 3}
		quality, specificity := 0.0, 0
		for _, r := range ranges {
			if closer := specificities[r.Type+"/"+r.SubType]; closer > specificity {
				quality, specificity = r.Q, closer
			}
		}
		if quality > 0 && cmp.Or(cmp.Compare(quality, bestQuality), specificity-bestSpecificity) > 0 {
			best, bestQuality, bestSpecificity = offer, quality, specificity
		}
	}
	return best
}
