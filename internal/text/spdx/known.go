package spdx

import (
	"cmp"
	"regexp"
	"strings"
)

// The library has SPDX's identifiers, but neither names nor addresses. This file gives those for the licences
// under which research data and its code are published. Any other licence goes by its identifier.

// known is a licence's name, and the addresses at which its steward publishes it.
type known struct {
	name      string
	addresses []string
}

func at(name string, addresses ...string) known { return known{name, addresses} }

var stated = map[string]known{
	"CC0-1.0":    at("Creative Commons Zero v1.0 Universal", "creativecommons.org/publicdomain/zero/1.0"),
	"CC-PDM-1.0": at("Creative Commons Public Domain Mark 1.0 Universal", "creativecommons.org/publicdomain/mark/1.0"),
	"ODbL-1.0":   at("Open Data Commons Open Database License v1.0", "opendatacommons.org/licenses/odbl/1.0", "opendatacommons.org/licenses/odbl"),
	"ODC-By-1.0": at("Open Data Commons Attribution License v1.0", "opendatacommons.org/licenses/by/1.0", "opendatacommons.org/licenses/by"),
	"PDDL-1.0": at("Open Data Commons Public Domain Dedication & License 1.0",
		"opendatacommons.org/licenses/pddl/1.0", "opendatacommons.org/licenses/pddl"),
	"CDLA-Permissive-1.0": at("Community Data License Agreement Permissive 1.0", "cdla.dev/permissive-1-0", "cdla.io/permissive-1-0"),
	"CDLA-Permissive-2.0": at("Community Data License Agreement Permissive 2.0", "cdla.dev/permissive-2-0"),
	"CDLA-Sharing-1.0":    at("Community Data License Agreement Sharing 1.0", "cdla.dev/sharing-1-0", "cdla.io/sharing-1-0"),

	"OGL-UK-1.0":     at("Open Government Licence v1.0", "nationalarchives.gov.uk/doc/open-government-licence/version/1"),
	"OGL-UK-2.0":     at("Open Government Licence v2.0", "nationalarchives.gov.uk/doc/open-government-licence/version/2"),
	"OGL-UK-3.0":     at("Open Government Licence v3.0", "nationalarchives.gov.uk/doc/open-government-licence/version/3"),
	"OGL-Canada-2.0": at("Open Government Licence - Canada", "open.canada.ca/en/open-government-licence-canada"),
	"DL-DE-BY-2.0":   at("Data licence Germany – attribution – version 2.0", "govdata.de/dl-de/by-2-0"),
	"DL-DE-ZERO-2.0": at("Data licence Germany – zero – version 2.0", "govdata.de/dl-de/zero-2-0"),
	"NLOD-1.0":       at("Norwegian Licence for Open Government Data (NLOD) 1.0", "data.norge.no/nlod/en/1.0"),
	"NLOD-2.0":       at("Norwegian Licence for Open Government Data (NLOD) 2.0", "data.norge.no/nlod/en/2.0"),
	"etalab-2.0":     at("Etalab Open License 2.0"),

	"MIT":          at("MIT License"),
	"MIT-0":        at("MIT No Attribution"),
	"ISC":          at("ISC License"),
	"Unlicense":    at("The Unlicense", "unlicense.org"),
	"Apache-2.0":   at("Apache License 2.0", "apache.org/licenses/LICENSE-2.0"),
	"0BSD":         at("BSD Zero Clause License"),
	"BSD-2-Clause": at(`BSD 2-Clause "Simplified" License`),
	"BSD-3-Clause": at(`BSD 3-Clause "New" or "Revised" License`),
	"BSL-1.0":      at("Boost Software License 1.0"),
}

// families are named by a title and the version in their identifiers.
var families = map[string]string{
	"AFL": "Academic Free License v", "Artistic": "Artistic License ", "CECILL": "CeCILL Free Software License Agreement v",
	"EPL": "Eclipse Public License ", "EUPL": "European Union Public License ", "MPL": "Mozilla Public License ",
	"OSL": "Open Software License ", "GPL": "GNU General Public License v", "LGPL": "GNU Lesser General Public License v",
	"AGPL": "GNU Affero General Public License v", "GFDL": "GNU Free Documentation License v",
}

var (
	ofFamily = regexp.MustCompile(`^(\w+)-(\d\.\d)(-only|-or-later|\+)?$`)
	ofCC     = regexp.MustCompile(`^CC-(BY[A-Z-]*)-(\d\.\d)(?:-([A-Z]+))?$`)

	ccTerms = strings.NewReplacer("BY", "Attribution", "-NC", " Non Commercial", "-ND", " No Derivatives", "-SA", " Share Alike")
	// ccReach is by a licence's port, or else by its version.
	ccReach = map[string]string{
		"1.0": "Generic", "2.0": "Generic", "2.5": "Generic", "3.0": "Unported", "4.0": "International", "IGO": "IGO",
		"AT": "Austria", "AU": "Australia", "DE": "Germany", "FR": "France", "JP": "Japan", "NL": "Netherlands",
		"UK": "England and Wales", "US": "United States",
	}
)

func knownAs(id string) known {
	if k, isStated := stated[id]; isStated {
		return k
	}
	if found := ofCC.FindStringSubmatch(id); found != nil {
		terms, version, port := found[1], found[2], found[3]
		name := "Creative Commons " + ccTerms.Replace(terms) + " " + version + " " + ccReach[cmp.Or(port, version)]
		return at(strings.TrimSpace(name), "creativecommons.org/licenses/"+terms+"/"+version+"/"+port)
	}
	found := ofFamily.FindStringSubmatch(id)
	if found == nil || families[found[1]] == "" {
		return at(id)
	}
	name := families[found[1]] + found[2]
	switch {
	case found[3] == "-or-later" || found[3] == "+":
		name += " or later"
	case strings.HasPrefix(name, "GNU"):
		name += " only"
	}
	return at(name)
}
