// Package doi recognises the identifiers that are DOIs. The state's rules use Parse and Fold, so
// changing an answer of theirs changes what stored logs mean. Package pasted reads looser forms.
package doi

import (
	"encoding/hex"
	"strings"
)

// DOI is one without a scheme or a resolver, such as 10.5072/Lake-1, in the case that it was written in.
type DOI string

const (
	scheme   = "doi:"
	resolver = "https://doi.org/"
)

var resolvers = []string{resolver, "http://doi.org/", "https://dx.doi.org/", "http://dx.doi.org/"}

// Initials has every byte that a DOI's spelling can begin with.
const Initials = "1DHdh"

// Parse returns the DOI that an identifier spells: bare, after doi:, or as an address at doi.org or dx.doi.org.
// All that follows the host is part of the DOI, and is percent-decoded.
func Parse(id string) (d DOI, isDOI bool) {
	if id == "" {
		return "", false
	}
	switch id[0] {
	case '1':
		return checked(id, 4) // without a scheme, 10.5/x is more likely a path
	case 'd', 'D':
		if hasPrefix(id, scheme) {
			return checked(id[len(scheme):], 1)
		}
	case 'h', 'H':
		for _, prefix := range resolvers {
			if hasPrefix(id, prefix) {
				return checked(unescape(id[len(prefix):]), 1)
			}
		}
	}
	return "", false
}

// checked takes a text that is "10.", so many digits or more, a slash and a suffix.
func checked(text string, leastDigits int) (DOI, bool) {
	prefix, suffix, _ := strings.Cut(text, "/")
	registrant, begins := strings.CutPrefix(prefix, "10.")
	if !begins || suffix == "" || len(registrant) < leastDigits || strings.Trim(registrant, "0123456789.") != "" {
		return "", false
	}
	return DOI(text), true
}

func hasPrefix(text, lowerPrefix string) bool {
	if len(text) < len(lowerPrefix) {
		return false
	}
	for i := range len(lowerPrefix) {
		if lower(text[i]) != lowerPrefix[i] {
			return false
		}
	}
	return true
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c - 'A' + 'a'
	}
	return c
}

// unescape leaves a percent sign that begins no escape as it is, and so too the escape of a zero byte.
func unescape(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	var plain []byte
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '%' && i+3 <= len(text) {
			if decoded, err := hex.DecodeString(text[i+1 : i+3]); err == nil && decoded[0] != 0 {
				c, i = decoded[0], i+2
			}
		}
		plain = append(plain, c)
	}
	return string(plain)
}

// Fold returns the form in which equal DOIs are the same text. By ISO 26324 only ASCII letters have no case.
func (d DOI) Fold() DOI {
	folded := []byte(d)
	for i, c := range folded {
		folded[i] = lower(c)
	}
	return DOI(folded)
}

// Same reports whether two identifiers spell one DOI.
func Same(a, b string) bool {
	first, isDOI := Parse(a)
	if !isDOI {
		return false
	}
	second, isDOI := Parse(b)
	return isDOI && first.Fold() == second.Fold()
}

// Prefix returns the part before the first slash, such as 10.5072.
func (d DOI) Prefix() string {
	prefix, _, _ := strings.Cut(string(d), "/")
	return prefix
}

// IsRetired reports whether the DOI is under the prefix that DataCite had for tests until 2019. None of those resolves.
func (d DOI) IsRetired() bool { return d.Prefix() == "10.5072" }

// LeadsNowhere reports whether an address is that of a retired DOI.
func LeadsNowhere(address string) bool {
	d, isDOI := Parse(address)
	return isDOI && d.IsRetired()
}

// Identifier returns the spelling that DataONE uses, such as doi:10.5072/Lake-1.
func (d DOI) Identifier() string { return scheme + string(d) }

// URL returns the address at which the DOI resolves.
func (d DOI) URL() string {
	const digits = "0123456789ABCDEF"
	address := []byte(resolver)
	for i := range len(d) {
		c := d[i]
		isPlain := 'a' <= lower(c) && lower(c) <= 'z' || '0' <= c && c <= '9' || strings.ContainsRune("-._~:;()/", rune(c))
		if isPlain && (c != '/' || !beginsDots(string(d), i)) {
			address = append(address, c)
		} else {
			address = append(address, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(address)
}

// beginsDots reports whether the slash at a place begins a segment that a browser would take for a step in the path.
func beginsDots(text string, slash int) bool {
	segment, _, _ := strings.Cut(text[slash+1:], "/")
	return segment == "." || segment == ".."
}
