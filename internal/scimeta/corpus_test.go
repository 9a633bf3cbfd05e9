package scimeta

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// departures are where the reference indexer's values are not the document's, and why.
var departures = []struct{ file, fields, reason string }{
	{"eml-software.xml", `title abstract keywords pubDate origin investigator contactOrganization
	author authorLastName authorGivenName authorGivenNameSort authorSurName authorSurNameSort`, "it has none, since it reads them only of a dataset and not of software"},
	{"iso-service.xml", "title abstract", "it has none, though the service has both"},
	{"fgdc-esri.xml", "beginDate endDate", "it has none, though the document gives a single date"},
	{"fgdc-esri.xml", "edition", "it has none, since it looks for the edition outside the citation"},
	{"iso-iarc-1.xml", "abstract", "it joins two words where a line ends"},
	{"iso-iarc-1.xml", "origin", "it has none, since it misses a role that is given only as a code"},
	{"iso-noaa.xml", "origin", "it has none, though the citation names those who provided the data"},
	{"iso-nodc-9900233.xml", "origin", "it counts the publisher, under two names, and leaves out a cited provider"},
	{"iso-nodc-9900233.xml", "pubDate", "it is the record's date stamp, though the citation has a date of publication"},
	{"iso-nodc-9900233.xml", "licenseDescription isService serviceCoupling serviceTitle serviceDescription serviceEndpoint",
		"it has none, though it has them for iso-noaa.xml, which is the same record with fewer links"}}

type fileField struct{ file, field string }

// normal writes a field's values so that they can be compared. The reference keeps coordinates in single precision.
func normal(field string, values []string) (list []string) {
	for _, value := range values {
		if n, err := strconv.ParseFloat(value, 32); err == nil && strings.HasSuffix(field, "BoundCoord") {
			value = strconv.FormatFloat(n, 'f', -1, 32)
		}
		if value = tidy(value); value != "" {
			list = append(list, value)
		}
	}
	slices.Sort(list)
	return list
}

func TestRealDocumentsAgreeWithDataONEsIndexer(t *testing.T) {
	expected := map[fileField][]string{}
	documents := map[string]Fields{}
	for _, row := range testenv.Table(t, "../search/expected.tsv") {
		file, field := row[0], row[1]
		if strings.HasPrefix(file, "ore-") || file == "file" {
			continue
		}
		if documents[file] == nil {
			documents[file] = mustReadFields(t, string(testenv.ReadShared(t, "../search/corpus/"+file)))
		}
		expected[fileField{file, field}] = append(expected[fileField{file, field}], strings.Join(row[2:], " "))
	}
	reasons := map[fileField]string{}
	for _, d := range departures {
		for field := range strings.FieldsSeq(d.fields) {
			reasons[fileField{d.file, field}] = d.reason
			if expected[fileField{d.file, field}] == nil {
				t.Errorf("%s: the reference says nothing of %s", d.file, field)
			}
		}
	}
	for at, values := range expected {
		got, want := normal(at.field, documents[at.file][at.field]), normal(at.field, values)
		if reason, departs := reasons[at]; slices.Equal(got, want) == departs {
			t.Errorf("%s: %s is %.200q, and the reference has %.200q %s", at.file, at.field, got, want, reason)
		}
	}
	if len(expected) < 450 {
		t.Errorf("only %d fields were compared", len(expected))
	}
}
