package dataone

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/text/pinned"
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

// NormalSubject returns the form in which subjects are compared: one spelling of a
// distinguished name under RFC 2253, the http form of an ORCID, and otherwise the
// subject itself. Stored data depends on it from format 2 on.
func NormalSubject(subject string) string {
	subject = pinned.Subject(subject)
	if id, ok := bareORCID(subject); ok {
		return "http://orcid.org/" + id
	}
	if strings.ContainsAny(subject, `\"+;<>#`) || strings.Contains(subject, "2.5.4.") || strings.Contains(subject, "0.9.2342.") {
		if dn, ok := respellDN(subject); ok {
			return dn
		}
	}
	return subject
}

// bareORCID finds an ORCID that is written without its scheme, or without its host too.
func bareORCID(subject string) (id string, ok bool) {
	const length = len("0000-0002-1694-233X")
	subject = strings.TrimSuffix(subject, "/")
	if len(subject) < length {
		return "", false
	}
	host, id := subject[:len(subject)-length], subject[len(subject)-length:]
	for i, c := range []byte(id) {
		isDigit := c >= '0' && c <= '9' || i == length-1 && (c == 'X' || c == 'x')
		if i%5 == 4 && c != '-' || i%5 != 4 && !isDigit {
			return "", false
		}
	}
	hosts := []string{"", "orcid.org/", "www.orcid.org/", "http://www.orcid.org/", "https://www.orcid.org/"}
	return pinned.Upper(id), slices.Contains(hosts, pinned.Lower(host))
}
