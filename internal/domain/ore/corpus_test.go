package ore

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

const alaWai = "ala-wai-canal-ns02-"

var mapIDs = map[string]string{
	"ore-peggym.rdf":        "peggym.resourcemap",
	"ore-peggym-series.rdf": "peggym.resourcemap.series",
	"ore-prov-ala-wai.rdf":  alaWai + "matlab-processing.2.rdf",
	"ore-with-part.rdf":     "resource_map_urn:uuid:cd489c7e-be88-4d57-b13a-911b25a0b47f",
}

var onlyPlan = []string{alaWai + "matlab-processing-schedule_AW02XX_001CTDXXXXR00_processing.1.m"}

// departures are the values that are read where the reference's tests state others.
var departures = map[string][]string{
	// They also list the plan's two subprograms, which the reference's own rules do not give.
	alaWai + "ctd-data.1.txt prov_usedByProgram":                                            onlyPlan,
	alaWai + "image-data-AW02XX_001CTDXXXXR00_20150203_10day.1.jpg prov_generatedByProgram": onlyPlan,
	// They leave out a whole that the map states with hasPart.
	"urn:uuid:f18812ac-7f4f-496c-82cc-12345 isPartOf": {"https://doi.org/10.5063/12345", "https://doi.org/10.5063/F15M648T"},
}

func readShared(t *testing.T, file string) []Member {
	t.Helper()
	members, err := readAs(mapIDs[file], string(testenv.ReadShared(t, "../search/corpus/"+file)))
	if err != nil {
		t.Fatalf("%s: %v", file, err)
	}
	return members
}

func TestRealMapsAgreeWithDataONEsIndexer(t *testing.T) {
	type place struct{ file, id, field string }
	expected := map[place][]string{}
	for _, row := range testenv.Table(t, "../search/expected.tsv") {
		if file, id, _ := strings.Cut(row[0], "#"); strings.HasPrefix(file, "ore-") {
			at := place{file, id, row[1]}
			expected[at] = append(expected[at], strings.Fields(strings.Join(row[2:], ""))...)
		}
	}
	if len(expected) < 19 {
		t.Errorf("only %d fields are compared", len(expected))
	}
	for at, want := range expected {
		got := map[string][]string{}
		for _, m := range readShared(t, at.file) {
			if m.ID == at.id {
				maps.Copy(got, m.Fields)
			}
			if m.ID == at.id && m.Aggregated {
				got["resourceMap"] = []string{mapIDs[at.file]}
			}
		}
		slices.Sort(want)
		if instead, departs := departures[at.id+" "+at.field]; departs {
			if slices.Equal(instead, want) {
				t.Errorf("%v is no departure", at)
			}
			want = instead
		}
		if !slices.Equal(got[at.field], want) {
			t.Errorf("%v is %q, want %q", at, got[at.field], want)
		}
	}
}

func TestMembersNamedBySeriesKeepThatName(t *testing.T) {
	same(t, readShared(t, "ore-peggym-series.rdf"), `
		+peggym.127.1 isDocumentedBy=peggym.130
		+peggym.128 isDocumentedBy=peggym.130
		+peggym.129.1 isDocumentedBy=peggym.130
		+peggym.130 documents=peggym.127.1,peggym.128,peggym.129.1`)
}
