package spdx

import "testing"

func TestLicencesAreFoundByNameAndAddress(t *testing.T) {
	for text, want := range map[string]string{
		"https://creativecommons.org/licenses/by-nc-sa/3.0/de/legalcode": "CC-BY-NC-SA-3.0-DE",
		"http://creativecommons.org/licenses/by/4.0/":                    "CC-BY-4.0",
		"https://opendatacommons.org/licenses/odbl/1-0/":                 "ODbL-1.0",
		"https://www.apache.org/licenses/LICENSE-2.0.txt":                "Apache-2.0",
		"https://opensource.org/license/mit":                             "MIT",
		"Attribution-NonCommercial-NoDerivatives 4.0 International":      "CC-BY-NC-ND-4.0",
		"Creative Commons Attribution 3.0 Australia":                     "CC-BY-3.0-AU",
		"GNU General Public License v3.0 or later":                       "GPL-3.0-or-later",
		"Mozilla Public License 2.0":                                     "MPL-2.0",
		"zlib":                                                           "Zlib",
		"https://creativecommons.org/licenses/by/5.0/":                   "",
	} {
		if got, _ := Find(text); got.ID != want {
			t.Errorf("%s is %q, not %q", text, got.ID, want)
		}
	}
}
