package pinned

import "strings"

// Subject returns the form in which format 1 compares subjects: the http form of an
// ORCID's URL, and a distinguished name without spaces around its separators.
func Subject(subject string) string {
	subject = strings.TrimSpace(subject)
	for _, prefix := range []string{"https://orcid.org/", "http://orcid.org/"} {
		if len(subject) > len(prefix) && strings.EqualFold(subject[:len(prefix)], prefix) {
			return "http://orcid.org/" + Upper(strings.TrimSuffix(subject[len(prefix):], "/"))
		}
	}
	if isTidy(subject) {
		return subject
	}
	if dn, ok := normalDN(subject); ok {
		return dn
	}
	return subject
}

// isTidy is a quick look that finds most of the subjects that normalDN would not change.
func isTidy(s string) bool {
	inType := true
	for i := range len(s) {
		switch c := s[i]; {
		case c < ' ' || c > '~' || c == '\\' || c == '"':
			return false
		case c == ' ' && (inType || s[i-1] == '=' || i == len(s)-1 || s[i+1] == ','):
			return false
		case c >= 'a' && c <= 'z' && inType:
			return false
		case c == ',' || c == '=':
			inType = c == ','
		}
	}
	return true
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
		out.WriteString(Upper(kind))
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
