package scimeta

import (
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cairn-federation/cairn/dataone"
)

func readFields(text string) (Fields, error) {
	return ReadFields(strings.NewReader(text), &dataone.SystemMetadata{Identifier: "a/b", FileName: "b.xml", FormatID: formatOf(text), Size: int64(len(text))})
}

func mustReadFields(t *testing.T, text string) Fields {
	t.Helper()
	f, err := readFields(text)
	if err != nil {
		t.Fatalf("%.80s: %v", text, err)
	}
	checkFields(t, f)
	return f
}

// expectFields takes each field's values parted by " | ".
func expectFields(t *testing.T, text string, want facts) {
	t.Helper()
	f := mustReadFields(t, text)
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if got := strings.Join(f[name], " | "); got != want[name] {
			t.Errorf("%s is %.300q, want %.300q", name, got, want[name])
		}
	}
}

func inDataset(text string) string { return "<eml><dataset>" + text + "</dataset></eml>" }

func emlBox(south, west, north, east string) string {
	return `<geographicCoverage><boundingCoordinates><westBoundingCoordinate>` + west + `</westBoundingCoordinate><eastBoundingCoordinate>` + east +
		`</eastBoundingCoordinate><northBoundingCoordinate>` + north + `</northBoundingCoordinate><southBoundingCoordinate>` + south +
		`</southBoundingCoordinate></boundingCoordinates></geographicCoverage>`
}

func TestSeveralBoxesAndPeriods(t *testing.T) {
	expectFields(t, inDataset(`<coverage>`+emlBox("57.64911", "10.40744", "57.64911", "10.40744")+emlBox("42", "-6", "43.2", "-5.2")+`
		<temporalCoverage><singleDateTime><calendarDate>2021-09-30</calendarDate></singleDateTime><singleDateTime><calendarDate>2019</calendarDate></singleDateTime></temporalCoverage></coverage>`),
		facts{"southBoundCoord": "42", "westBoundCoord": "-6", "northBoundCoord": "57.64911", "eastBoundCoord": "10.40744",
			"geohash_1": "u | e", "geohash_5": "u4pru | ezs42", "beginDate": "2019-01-01T00:00:00.000Z", "endDate": "2021-09-30T00:00:00.000Z", "title": ""})
}

func TestTheCentreOfABoxAcrossTheDateLine(t *testing.T) {
	expectFields(t, inDataset("<coverage>"+emlBox("50", "170", "60", "-150")+"</coverage>"), facts{"westBoundCoord": "170", "eastBoundCoord": "-150", "geohash_1": "b"})
	expectFields(t, inDataset("<coverage>"+emlBox("0.00000001", "150", "60", "-170")+"</coverage>"), facts{"southBoundCoord": "0.00000001", "geohash_1": "x"})
}

func TestDatesAreInstantsInUTC(t *testing.T) {
	for date, want := range map[string]string{
		"2004-03": "2004-03-01T00:00:00.000Z", "2004-03-01T01:30+0200": "2004-02-29T23:30:00.000Z", "2004-03-01 01:30:05.1234-01": "2004-03-01T02:30:05.123Z",
		"2004-03-01T25:00": "2004-03-01T00:00:00.000Z", "9999-12-31T23:00-05:00": "", "-12000": "", "unknown": "",
	} {
		expectFields(t, "<dc><date>"+date+"</date></dc>", facts{"pubDate": want})
	}
	expectFields(t, "<dc><temporal>2001/..</temporal></dc>", facts{"beginDate": "2001-01-01T00:00:00.000Z", "endDate": ""})
}

func TestEMLReferencesInSearch(t *testing.T) {
	expectFields(t, inDataset(`<creator><references>ana</references></creator>
		<contact id="ana"><individualName><givenName>Ana</givenName><givenName>B.</givenName><surName>Example</surName></individualName><organizationName>Pond Lab</organizationName></contact>
		<dataTable><attributeList id="list"><attribute id="depth"><attributeName>z</attributeName><attributeLabel>Depth</attributeLabel><attributeDefinition>Below the ice</attributeDefinition>
		<measurementScale><ratio><unit><customUnit>ell</customUnit></unit></ratio></measurementScale>
		<annotation><propertyURI>http://a/measures</propertyURI><valueURI>http://a/depth</valueURI></annotation></attribute></attributeList></dataTable>
		<dataTable><attributeList><references>list</references></attributeList></dataTable>
		<otherEntity><attributeList><attribute><references>depth</references></attribute><attribute><references>lost</references></attribute>
		<attribute><attributeName>t</attributeName></attribute></attributeList></otherEntity>`),
		facts{"author": "Ana B. Example", "authorGivenNameSort": "Ana B.", "authorSurNameSort": "Example", "contactOrganization": "Pond Lab",
			"attributeName": "z | t", "attributeUnit": "ell", "sem_annotation": "http://a/measures | http://a/depth",
			"attribute": "z Depth Below the ice ell | t"})
}

func TestSpeciesAreJoinedWithTheirGenus(t *testing.T) {
	taxon := func(rank, value, below string) string {
		return "<taxonomicClassification><taxonRankName>" + rank + "</taxonRankName><taxonRankValue>" + value + "</taxonRankValue>" + below + "</taxonomicClassification>"
	}
	pines := taxon("GENUS", "Pinus", taxon("Subgenus", "Strobus", taxon("species", "cembra", ""))+taxon("species", "Pinus mugo", ""))
	expectFields(t, inDataset("<coverage><taxonomicCoverage>"+taxon("Division", "Pinophyta", pines)+taxon("Species", "abies", "")+"</taxonomicCoverage></coverage>"),
		facts{"phylum": "Pinophyta", "genus": "Pinus", "species": "cembra | Pinus mugo | abies", "scientificName": "Pinus cembra | Pinus mugo"})
}

func TestTheTextOfEachStandard(t *testing.T) {
	for text, want := range map[string]string{
		`<eml><access><principal>public</principal></access><dataset><title>Ice<value>Jää</value></title><methods><para>CO<subscript>2</subscript> by
			h<emphasis>and</emphasis></para></methods><dataTable><entityName>table</entityName><attributeList><attribute><attributeName>z</attributeName></attribute></attributeList>
			</dataTable><otherEntity><inline>1,2</inline></otherEntity></dataset><additionalMetadata>more</additionalMetadata></eml>`: "Ice Jää CO2 by hand z",
		`<MD_Metadata><a>Ice</a><b><c>depth</c></b></MD_Metadata>`:                                                            "Ice depth",
		`<metadata><idinfo><native>Ice</native><useconst>free</useconst></idinfo><Binary>AAAA</Binary></metadata>`:            "Ice free",
		`{"@context": {"a": "b"}, "@type": "Dataset", "name": "Ice", "citation": [{"@id": "_:a", "headline": " thin\nice"}]}`: "Ice thin ice",
	} {
		expectFields(t, text, facts{"text": want})
	}
}

func TestASpaceOfTwoBytesIsKeptWhole(t *testing.T) {
	expectFields(t, "<dc><title><i>Ice</i>&nbsp;<i>depth</i></title></dc>", facts{"title": "Ice depth"})
}

func TestGrantsInSchemaOrg(t *testing.T) {
	expectFields(t, `{"@graph": [{"@id": "#d", "@type": "Dataset", "spatialCoverage": "North pond", "about": "ice",
		"funding": {"@type": "MonetaryGrant", "identifier": "1", "name": "Ponds", "funder": {"@id": "#f"}}}, {"@id": "#f", "name": "Pond Fund", "identifier": "ror:1"},
		{"@id": "#g", "@type": "MonetaryGrant", "identifier": "2", "fundedItem": {"@id": "#d"}}, {"@id": "#h", "@type": "MonetaryGrant", "identifier": "3", "fundedItem": "#e"}]}`,
		facts{"awardNumber": "1 | 2", "awardTitle": "Ponds", "funderName": "Pond Fund", "funderIdentifier": "ror:1", "namedLocation": "North pond"})
}

func TestServiceTypesHaveOneName(t *testing.T) {
	expectFields(t, `<MD_Metadata><identificationInfo><SV_ServiceIdentification><serviceType>OGC:WMS-1.3.0</serviceType><serviceType>view</serviceType>
		</SV_ServiceIdentification></identificationInfo></MD_Metadata>`, facts{"serviceType": "WMS | view", "isService": "true"})
}

func TestWhatOnlySearchNeedsLeavesRoomForTheDataset(t *testing.T) {
	long := strings.Repeat("wörd ", 100)
	for _, text := range []string{
		inDataset("<dataTable><attributeList>" + strings.Repeat("<attribute><attributeName>"+long+"</attributeName></attribute>", 4000) + "</attributeList></dataTable><title>Ice</title>"),
		`{"@type": "Dataset", ` + strings.Repeat(`"alternateName": "`+long+`", `, 4000) + `"name": "Ice"}`,
	} {
		expectFields(t, text, facts{"title": "Ice"})
	}
}

type failingStorage struct {
	io.Reader
	io.Seeker
}

func TestWhatCannotBeIndexed(t *testing.T) {
	for _, text := range []string{"", "<html/>", "<eml>", "<collection><record/></collection>", `{"@type": "Person"}`, inDataset(strings.Repeat(" ", maxDocument))} {
		if _, err := readFields(text); !errors.Is(err, dataone.InvalidRequest) || !strings.Contains(err.Error(), "search") {
			t.Errorf("%.20q: %v", text, err)
		}
	}
	broken := errors.New("the disk is broken")
	_, err := ReadFields(failingStorage{iotest.ErrReader(broken), strings.NewReader("")}, new(dataone.SystemMetadata))
	if !errors.Is(err, broken) || errors.Is(err, dataone.InvalidRequest) {
		t.Errorf("got %v", err)
	}
}

var smallEML = `<?xml version="1.0" encoding="UTF-8"?>
<eml:eml xmlns:eml="https://eml.ecoinformatics.org/eml-2.2.0" packageId="pond.1" system="test"><dataset>
  <title>Weekly depth of the ice on North pond</title>` + strings.Repeat(`
  <creator><individualName><givenName>Ana</givenName><surName>Example</surName></individualName><organizationName>Pond Lab</organizationName></creator>`, 2) + `
  <pubDate>2020-03-01</pubDate>
  <abstract><para>` + strings.Repeat("The ice was measured by hand at three holes. ", 12) + `</para></abstract>
  <keywordSet><keyword>ice</keyword><keyword>pond</keyword><keyword>winter</keyword></keywordSet>
  <intellectualRights><para>Free to use.</para></intellectualRights>
  <coverage>` + emlBox("60", "10", "61", "11") + `
    <temporalCoverage><rangeOfDates><beginDate><calendarDate>2019-11-01</calendarDate></beginDate><endDate><calendarDate>2020-02-28</calendarDate></endDate></rangeOfDates></temporalCoverage>
  </coverage>
  <contact><organizationName>Pond Lab</organizationName></contact>
  <dataTable><entityName>ice.csv</entityName><attributeList>` + strings.Repeat(`
    <attribute><attributeName>depth</attributeName><attributeDefinition>Depth of the ice</attributeDefinition>
      <measurementScale><ratio><unit><standardUnit>meter</standardUnit></unit></ratio></measurementScale></attribute>`, 4) + `
  </attributeList></dataTable>
</dataset></eml:eml>`

func BenchmarkReadFields(b *testing.B) {
	for name, text := range map[string]string{"ASCII": smallEML, "accented": strings.ReplaceAll(smallEML, "Ana", "Åsa")} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := readFields(text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
