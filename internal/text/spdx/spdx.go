// Package spdx finds a licence of the SPDX License List by its identifier, its name or its address, as people write them.
package spdx

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/github/go-spdx/v2/spdxexp"
	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

// License is one of SPDX's if it has an ID. Any other has a name, a URL or both.
type License struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
	URL  string `json:"url,omitempty"`
}

// longest is the most text that may be a licence's name or address.
const longest = 200

// otherNames are what people and other registries call some licences. All of these have only one version in use.
var otherNames = map[string][]string{
	"CC0-1.0":    {"CC0", "CC0 Public Domain Dedication", "CC0 1.0 Public Domain Dedication", "Creative Commons CCZero 1.0"},
	"CC-PDM-1.0": {"Public Domain Mark", "Public Domain Mark 1.0"},
	"ODbL-1.0":   {"ODbL", "ODC-ODbL", "ODC-ODbL-1.0", "Open Database License", "Open Database License 1.0"},
	"ODC-By-1.0": {"ODC-By", "Open Data Commons Attribution License"},
	"PDDL-1.0":   {"PDDL", "ODC-PDDL", "ODC-PDDL-1.0", "Open Data Commons Public Domain Dedication and License"},
	"OGL-UK-3.0": {"OGL 3.0"},
}

type index struct {
	all []License
	// byID has identifiers in lower case, and the others have what nameKey and addressKey return.
	byID, byName, byAddress map[string]License
}

var list = sync.OnceValue(func() index {
	x := index{byID: map[string]License{}, byName: map[string]License{}, byAddress: map[string]License{}}
	for _, id := range slices.Sorted(slices.Values(slices.Concat(spdxlicenses.GetLicenses(), spdxlicenses.GetDeprecated()))) {
		facts := knownAs(id)
		l := License{ID: id, Name: facts.name, URL: "https://spdx.org/licenses/" + id + ".html"}
		x.all, x.byID[strings.ToLower(l.ID)] = append(x.all, l), l
		isOld, _ := spdxlicenses.IsDeprecatedLicense(l.ID)
		if !isOld || x.byName[nameKey(l.Name)].ID == "" { // a successor takes over a name
			x.byName[nameKey(l.Name)] = l
		}
		for _, address := range facts.addresses {
			x.byAddress[addressKey(address)] = l
		}
	}
	for _, l := range x.all { // an identifier outranks another licence's name
		for _, name := range append([]string{l.ID}, otherNames[l.ID]...) {
			x.byName[nameKey(name)] = l
		}
	}
	return x
})

// All returns the list.
func All() []License { return slices.Clone(list().all) }

var (
	nameWords = regexp.MustCompile(`\d+(?:\.\d+)*|\pL+|\+`)
	versionV  = regexp.MustCompile(`v\.? ?(\d)`)
	fillers   = strings.Fields(`the and gnu license licence licensed under version international universal
		generic unported public deed`)
	// abbreviations are those of Creative Commons.
	abbreviations = strings.NewReplacer("creativecommons", "cc", "attribution", "by", "noncommercial", "nc", "sharealike", "sa",
		"noderivativeworks", "nd", "noderivatives", "nd", "noderivs", "nd", "zero", "0")
)

// nameKey leaves of a name only what tells licences apart.
func nameKey(name string) string {
	words := nameWords.FindAllString(versionV.ReplaceAllString(strings.ToLower(name), " $1"), -1)
	words = slices.DeleteFunc(words, func(word string) bool { return slices.Contains(fillers, word) })
	key := abbreviations.Replace(strings.Join(words, ""))
	if strings.HasPrefix(key, "by") { // Creative Commons leaves its own name out of its titles
		return "cc" + key
	}
	return key
}

var (
	addressStart = regexp.MustCompile(`^(https?://)?(www\.)?`)
	addressEnd   = regexp.MustCompile(`(/(legalcode|deed)(\.[\w-]+)?|/summary|/index\.html|\.(html|txt|php|json))?/?([?#].*)?$`)
	sameAddress  = strings.NewReplacer("/licenses/", "/license/", "/1-0", "/1.0")
)

func addressKey(address string) string {
	address = addressStart.ReplaceAllString(strings.ToLower(address), "")
	return sameAddress.Replace(addressEnd.ReplaceAllString(address, ""))
}

// AtAddress returns the licence that is published at an address.
func AtAddress(address string) (License, bool) {
	if len(address) > longest {
		return License{}, false
	}
	key := addressKey(address)
	for _, site := range []string{"spdx.org/license/", "opensource.org/license/", "choosealicense.com/license/"} {
		if id, isThere := strings.CutPrefix(key, site); isThere && list().byID[id].ID != "" {
			return list().byID[id], true
		}
	}
	l, found := list().byAddress[key]
	return l, found
}

var nameAndAbbreviation = regexp.MustCompile(`^(.+)[(\[](.+)[)\]](.*)$`)

// Find returns the licence that all of a text names or is the address of. It ignores case, spaces and
// punctuation, but never supplies a version or mends a spelling.
func Find(text string) (License, bool) {
	if len(text) > longest {
		return License{}, false
	}
	l := lookUp(text)
	if parts := nameAndAbbreviation.FindStringSubmatch(text); l.ID == "" && parts != nil {
		outside, inside := lookUp(parts[1]+parts[3]), nameKey(parts[2])
		if outside == lookUp(parts[2]) || inside == strings.TrimRight(nameKey(outside.ID), ".0123456789") {
			l = outside
		}
	}
	return l, l.ID != ""
}

func lookUp(text string) License {
	if text == "" {
		return License{}
	}
	if l, found := list().byID[strings.ToLower(text)]; found {
		return l
	}
	if l, found := AtAddress(text); found {
		return l
	}
	return list().byName[nameKey(text)]
}

// InExpression returns the licences of an SPDX expression such as "MIT OR Apache-2.0", or none for other text.
func InExpression(text string) (licenses []License) {
	if len(text) > longest {
		return nil
	}
	ids, _ := spdxexp.ExtractLicenses(text) // none, for what is no expression
	for _, id := range slices.Sorted(slices.Values(ids)) {
		id, _, _ = strings.Cut(id, " WITH ")
		l, found := Find(id)
		if !found {
			return nil
		}
		licenses = append(licenses, l)
	}
	return licenses
}
