package scimeta

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/spdx"
	"github.com/cairn-federation/cairn/internal/text/weburl"
)

// webAddress returns text as a URL that is safe to link to, or nothing.
func webAddress(text string) string { return weburl.Clean(text) }

var licenseAddress = regexp.MustCompile(`https?://(www\.)?(creativecommons\.org/(licenses|publicdomain)|` +
	`nationalarchives\.gov\.uk/doc|(opendatacommons|opensource|spdx|gnu|apache)\.org/licenses?)/[\w./+-]*[\w/]`)

// licenseOf looks a licence up by what a document gives of it. The document's own address stays.
func licenseOf(id, name, address string) License {
	if !strings.Contains(name, " ") && webAddress(name) != "" {
		name, address = "", cmp.Or(address, name)
	}
	address = webAddress(address)
	known, _ := spdx.Find(id)
	known = cmp.Or(known, licenseAt(address))
	if known.ID == "" && !licenseAddress.MatchString(address) { // or the address is that of another licence
		known, _ = spdx.Find(name)
	}
	return License{ID: known.ID, Name: cmp.Or(known.Name, name, id), URL: cmp.Or(address, known.URL)}
}

func licenseAt(address string) (l License) {
	if address != "" {
		l, _ = spdx.AtAddress(address)
	}
	return l
}

// licensesIn finds licences in statements of rights. A statement may be a licence's name or URL, or have a
// well-known URL among its words.
func licensesIn(statements ...string) (licenses []License) {
	for _, text := range statements {
		if l := licenseOf("", text, ""); l.URL != "" {
			licenses = append(licenses, l)
			continue
		}
		for _, address := range licenseAddress.FindAllString(text, 10) {
			licenses = append(licenses, licenseOf("", "", address))
		}
	}
	return licenses
}

// settleLicenses keeps the first mention of each licence, and the rights only if they do more than name one.
func (d *Description) settleLicenses() {
	if d.Licenses = distinct(d.Licenses); d.Licenses == nil && d.Rights != "" {
		d.Licenses = licensesIn(d.Rights)
	}
	d.Licenses = distinctBy(d.Licenses, func(l License) string { return cmp.Or(l.ID, l.URL, l.Name) })
	if d.Rights == "" || d.Licenses == nil {
		return
	}
	named := licenseOf("", d.Rights, "")
	if slices.ContainsFunc(d.Licenses, func(l License) bool {
		return d.Rights == l.Name || d.Rights == l.URL || named.ID != "" && named.ID == l.ID
	}) {
		d.Rights = ""
	}
}
