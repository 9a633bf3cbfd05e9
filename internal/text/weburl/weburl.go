// Package weburl decides which of the addresses that people write are safe to link to.
package weburl

import (
	"net/url"
	"regexp"
	"strings"
)

var (
	// parts are a scheme with its authority, and the rest.
	parts = regexp.MustCompile(`^((?i:https?|ftp)://(?:[\w.~%:!$&'()*+,;=-]+@)?` +
		`(?:[\pL\pN\pM_.-]+|\[[0-9a-fA-F:.]+\])(?::\d{1,5})?)([/?#].*)?$`)
	// unsafe finds the characters that RFC 3986 wants escaped, and also the escapes, which stay as they are.
	unsafe = regexp.MustCompile("%[0-9a-fA-F]{2}|[%#\\[\\]<>\"{}|\\\\^`\\x00-\\x20\\x7f]")
)

// Clean returns an http, https or ftp address in a form that is valid in HTML and XML. For other text it returns "".
func Clean(text string) string {
	if !strings.Contains(text, "://") {
		return ""
	}
	found := parts.FindStringSubmatch(text)
	if found == nil {
		return ""
	}
	path, fragment, hasFragment := strings.Cut(found[2], "#")
	address := found[1] + escape(path)
	if hasFragment {
		address += "#" + escape(fragment)
	}
	if _, err := url.Parse(address); err != nil {
		return ""
	}
	return address
}

func escape(text string) string {
	return unsafe.ReplaceAllStringFunc(text, func(match string) string {
		if len(match) > 1 {
			return match
		}
		return url.PathEscape(match)
	})
}
