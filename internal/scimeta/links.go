package scimeta

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// webAddress returns text if it is a URL that is safe to link to, or nothing.
func webAddress(text string) string {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || !slices.Contains([]string{"http", "https", "ftp"}, u.Scheme) {
		return ""
	}
	return strings.ReplaceAll(text, " ", "%20")
}

var licenseAddress = regexp.MustCompile(
	`https?://(www\.)?(creativecommons\.org/(licenses|publicdomain)|nationalarchives\.gov\.uk/doc|(opendatacommons|opensource|spdx|gnu|apache)\.org/licenses?)/[\w./+-]*[\w/]`)

// licenseIn finds a licence's URL in a statement of rights: a well-known one, or all of the statement.
func licenseIn(rights string) string {
	known := licenseAddress.FindString(rights)
	if strings.Contains(rights, " ") {
		return known
	}
	return cmp.Or(known, webAddress(rights))
}
