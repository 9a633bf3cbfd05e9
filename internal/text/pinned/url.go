package pinned

import (
	"encoding/hex"
	"regexp"
	"strings"
)

// URL is what the rules need to know of a web address.
type URL struct {
	// Host has the port, if one was given. Hostname has neither port nor brackets.
	Host, Hostname string
	// HasSuffix is set if a query or a fragment, not empty, follows the path.
	HasSuffix bool
}

// The grammar. An escape in a host name stands for a percent sign or for part of
// a character beyond ASCII; one in an IPv6 zone may also stand for a space or
// for what needs no escape.
const (
	escape    = `%[[:xdigit:]]{2}`
	nameChar  = `[[:alnum:]!"$&'()*+,.;<=>\]_~[:^ascii:]-]`
	zoneChar  = nameChar + `|:|%2[0-24-9a-eA-E]|%3[0-9a-eA-E]|%4[1-9a-fA-F]|%5[0-9abdfABDF]|%6[1-9a-fA-F]|%7[0-9aeAE]`
	hostName  = `(?:` + nameChar + `|%25|%[89a-fA-F][[:xdigit:]])*`
	ipLiteral = `\[([[:xdigit:]:.]+)(?:%25(?:` + zoneChar + `)+)?\]`
	octet     = `(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`
)

var (
	webAddress = regexp.MustCompile(`^[hH][tT][tT][pP][sS]?://(` + hostName + `|` + ipLiteral + `)(:\d*)?` +
		`(?:/(?:[^%?#[:cntrl:]]|` + escape + `)*)?` +
		`(?:\?([^#[:cntrl:]]*))?` +
		`(?:#((?:[^%]|` + escape + `)*))?$`)
	anEscape  = regexp.MustCompile(escape)
	finalIPv4 = regexp.MustCompile(`:` + octet + `(?:\.` + octet + `){3}$`)
	ipv6Group = regexp.MustCompile(`^[[:xdigit:]]{1,4}$`)
)

// ParseURL accepts an http or https URL that has a host and no user name.
func ParseURL(text string) (u URL, ok bool) {
	match := webAddress.FindStringSubmatch(text)
	if match == nil {
		return URL{}, false
	}
	name, ip, port, query, fragment := unescape(match[1]), match[2], match[3], match[4], match[5]
	u = URL{Host: name + port, Hostname: name, HasSuffix: query != "" || fragment != ""}
	if ip == "" {
		return u, u.Host != ""
	}
	u.Hostname = name[1 : len(name)-1]
	return u, isIPv6(ip)
}

func unescape(text string) string {
	return anEscape.ReplaceAllStringFunc(text, func(escaped string) string {
		decoded, _ := hex.DecodeString(escaped[1:]) // the pattern matched two digits
		return string(decoded)
	})
}

// isIPv6 wants eight groups, or fewer and one "::". An IPv4 address may stand
// for the last two.
func isIPv6(text string) bool {
	before, after, shortened := strings.Cut(finalIPv4.ReplaceAllString(text, ":0:0"), "::")
	groups := 0
	for _, part := range []string{before, after} {
		if part == "" {
			continue
		}
		for group := range strings.SplitSeq(part, ":") {
			if !ipv6Group.MatchString(group) {
				return false
			}
			groups++
		}
	}
	if shortened {
		return groups < 8
	}
	return groups == 8
}

var plainOrigin = regexp.MustCompile(`^(https?)://([a-z0-9_.-]+|\[[0-9a-f:]+\])(:[1-9]\d{0,4})?/?$`)

// Origin returns a scheme, host and port as a browser writes them.
func Origin(text string) (origin string, ok bool) {
	match := plainOrigin.FindStringSubmatch(Lower(text))
	if match == nil {
		return "", false
	}
	scheme, host, port := match[1], match[2], match[3]
	if scheme+port == "http:80" || scheme+port == "https:443" {
		port = ""
	}
	return scheme + "://" + host + port, true
}
