package dataone

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/pinned"
)

// Symbolic subjects stand for classes of callers.
const (
	Public            = "public"
	AuthenticatedUser = "authenticatedUser"
	VerifiedUser      = "verifiedUser"
)

const maxSubjectBytes = 1024

// IsSymbolic reports whether subject stands for a class of callers.
func IsSymbolic(subject string) bool {
	return subject == Public || subject == AuthenticatedUser || subject == VerifiedUser
}

// CheckSubject returns InvalidRequest unless subject is one line of text of at
// most 1,024 bytes.
func CheckSubject(subject string) error {
	switch {
	case strings.TrimSpace(subject) == "":
		return InvalidRequest.Errorf("the subject is empty")
	case len(subject) > maxSubjectBytes:
		return InvalidRequest.Errorf("the subject has %d bytes; the limit is %d", len(subject), maxSubjectBytes)
	case !utf8.ValidString(subject) || strings.ContainsFunc(subject, unicode.IsControl):
		return InvalidRequest.Errorf("the subject %s has a control character or is not UTF-8", pinned.Quote(subject, maxSubjectBytes))
	}
	return nil
}

// NormalSubject returns the form in which subjects are compared: RFC 2253 for
// a distinguished name, the http form for an ORCID, and otherwise the subject
// itself.
func NormalSubject(subject string) string {
	subject = strings.TrimSpace(subject)
	for _, prefix := range []string{"https://orcid.org/", "http://orcid.org/"} {
		if len(subject) > len(prefix) && strings.EqualFold(subject[:len(prefix)], prefix) {
			return "http://orcid.org/" + pinned.Upper(strings.TrimSuffix(subject[len(prefix):], "/"))
		}
	}
	if dn, ok := normalDN(subject); ok {
		return dn
	}
	return subject
}

// normalDN upper-cases attribute types and drops the spaces around separators.
// Values keep their case.
func normalDN(s string) (string, bool) {
	if !strings.Contains(s, "=") {
		return "", false
	}
	var out strings.Builder
	out.Grow(len(s))
	for {
		kind, rest, ok := strings.Cut(s, "=")
		kind = strings.TrimSpace(kind)
		if !ok || kind == "" || strings.ContainsFunc(kind, notAttributeType) {
			return "", false
		}
		end := valueEnd(rest)
		value := strings.TrimSpace(rest[:end])
		out.WriteString(pinned.Upper(kind))
		out.WriteByte('=')
		out.WriteString(value)
		if end == len(rest) {
			return out.String(), true
		}
		if backslashes := len(value) - len(strings.TrimRight(value, `\`)); backslashes%2 == 1 {
			out.WriteByte(' ') // an escaped final space belongs to the value
		}
		out.WriteByte(',')
		s = rest[end+1:]
	}
}

func notAttributeType(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '.' && r != '-'
}

// valueEnd finds the first comma that is neither escaped nor quoted.
func valueEnd(s string) int {
	quoted := false
	for i := 0; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			quoted = !quoted
		case ',':
			if !quoted {
				return i
			}
		}
	}
	return len(s)
}
