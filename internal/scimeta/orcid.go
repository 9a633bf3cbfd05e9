package scimeta

import (
	"regexp"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/orcid"
)

const orcidDigits = `(?:\d{4}[-‐‑–— ]?){3}\d{3}[\dXx]\b`

var (
	orcidNumber = regexp.MustCompile(`\b` + orcidDigits)
	// writtenORCID is the number with the label and the address that may come before it.
	writtenORCID = regexp.MustCompile(`(?i)\b(?:orcid(?:[ _-]?id)?\s*[:=#]?\s*)?(?:(?:https?://)?(?:www\.)?orcid\.org/)?` +
		`(` + orcidDigits + `)/?(?:\?[\w=&-]+)?`)
	// brokenORCID finds what is left of one that lacks a digit or has one too many.
	brokenORCID = regexp.MustCompile(`(?i)\borcid\b.*\d|\b000\d[-–]\d|\d{12}`)
)

// mentionsORCID is needed of a number in a document, since other registries' numbers look the same.
func mentionsORCID(text string) bool { return strings.Contains(strings.ToLower(text), "orcid") }

// orcidURL returns "" for a number whose check digit is wrong.
func orcidURL(number string) string {
	digits := strings.Map(func(r rune) rune {
		if !strings.ContainsRune("0123456789X", r) {
			return -1
		}
		return r
	}, strings.ToUpper(number))
	if !orcid.IsValid(digits) {
		return ""
	}
	return "https://orcid.org/" + digits[:4] + "-" + digits[4:8] + "-" + digits[8:12] + "-" + digits[12:]
}
