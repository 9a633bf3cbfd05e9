package ore

import (
	"net/url"
	"strings"
)

var objectPaths = []string{"/v2/resolve/", "/v1/resolve/", "/v2/object/", "/v1/object/", "/cn/resolve/", "/cn/object/"}

// lastPart returns what follows resolve/ or object/ in a DataONE URL, still escaped.
func lastPart(link string) (part string) {
	if !strings.HasPrefix(link, "https://") && !strings.HasPrefix(link, "http://") {
		return ""
	}
	for _, path := range objectPaths {
		if _, after, _ := strings.Cut(link, path); len(after) > len(part) {
			part = after
		}
	}
	return part
}

// unescape takes text that is not validly escaped for text that was never escaped.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// canonical returns the one term for all spellings of a URI, and whether its text is
// an object's identifier. It is not with a fragment or a query, as in map#aggregation.
func canonical(t term) (same term, identifies bool) {
	if t.kind == blank {
		return t, false
	}
	if part := lastPart(t.text); part != "" {
		return term{address, unescape(part)}, !strings.ContainsAny(part, "#?")
	}
	return term{uri, unescape(t.text)}, false
}
