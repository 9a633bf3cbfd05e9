package scimeta

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// facts is a dataset as text that a table can state.
type facts map[string]string

func factsOf(d *Dataset) facts {
	join := func(texts []string) string { return strings.Join(texts, "; ") }
	var creators, places, periods, files []string
	for _, p := range d.Creators {
		creators = append(creators, tidy(p.thing().Type+" "+p.Name+" "+p.ORCID))
	}
	for _, p := range d.Places {
		if p.Box.Known {
			p.Name += " " + p.Box.String()
		}
		places = append(places, tidy(p.Name))
	}
	for _, p := range d.Periods {
		periods = append(periods, p.String())
	}
	for _, f := range d.Files {
		files = append(files, tidy(f.Name+" "+f.URL+" "+f.Format))
	}
	return facts{
		"title": d.Title, "abstract": d.Abstract.String(), "publisher": d.Publisher, "published": d.Published, "language": d.Language,
		"license": join(mapped(d.Licenses, func(l License) string { return l.URL })), "rights": d.Rights, "version": d.Version,
		"spdx": join(mapped(d.Licenses, func(l License) string { return l.ID })), "cited": join(mapped(d.Creators, Party.String)),
		"funding": join(mapped(d.Funding, Award.String)), "related": join(mapped(d.Related, RelatedWork.String)),
		"creators": join(creators), "places": join(places), "periods": join(periods), "files": join(files),
		"bounds": d.Bounds().String(), "span": d.Span().String(),
	}
}

func expect(t *testing.T, name, document string, want facts) {
	t.Helper()
	d, err := read(document)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	got := factsOf(d)
	for fact, value := range want {
		if found, known := got[fact]; !known || found != value {
			t.Errorf("%s: %s is %q, want %q", name, fact, found, value)
		}
	}
}

func TestOrdinaryDocuments(t *testing.T) {
	for name, want := range map[string]facts{
		"eml-references.xml": {"creators": "Person Ana Example", "publisher": "Pond Lab"},
		"eml-two-sites-two-seasons.xml": {
			"places": "North pond 60 10 61 11; South pond 50 20 51 21", "bounds": "50 10 61 21",
			"periods": "2019-05-01/2019-09-30; 2021-05-01/2021-09-30", "span": "2019-05-01/2021-09-30",
		},
		"jsonld-graph.jsonld":             {"creators": "Person Ana Example", "publisher": "Pond Lab", "places": "North pond 60 10 61 11"},
		"iso-dates-and-roles.xml":         {"published": "2020-06-15", "creators": "Person Ana Example", "publisher": "Pond Data Centre"},
		"fgdc-month-dates.xml":            {"published": "2004-03", "periods": "2001-05/..", "creators": "Organization Pond Lab"},
		"datacite3-coverage.xml":          {"places": "60 10 61 11", "periods": "2019-05-01/2019-09-30"},
		"jsonld-dataset-after-16k.jsonld": {},
		"qualified-dc.xml":                {"creators": "Person Ana Example"},
		"iso-19115-3.xml":                 {},
		"dryad-package.xml":               {"creators": "Person Example, Ana"},
	} {
		want["title"] = "Pond levels"
		expect(t, name, string(testenv.ReadShared(t, "../inputs/"+name)), want)
	}
}

const (
	ana = "Person Ana Example https://orcid.org/0000-0002-1825-0097"
	cc0 = "https://creativecommons.org/publicdomain/zero/1.0/"
)

func TestEML(t *testing.T) {
	expect(t, "EML", `<eml><dataset><title><value xml:lang="en">CO<subscript>2</subscript> per m<superscript>-2</superscript></value><value>Hiili</value></title>
		<creator><references>late</references></creator><creator><references>nobody</references></creator>
		<abstract><para>V<subscript>max</subscript> is 10<superscript><emphasis>3</emphasis></superscript>.</para></abstract>
		<intellectualRights><para>Free under <ulink url="`+cc0+`">CC0</ulink>.</para></intellectualRights>
		<coverage><geographicCoverage><references>site</references></geographicCoverage>
			<temporalCoverage><singleDateTime><calendarDate>2001</calendarDate></singleDateTime><singleDateTime><calendarDate>2003</calendarDate></singleDateTime></temporalCoverage></coverage>
		<project><personnel id="late"><individualName><givenName>Ana</givenName><surName>Example</surName></individualName>
			<userId directory="https://orcid.org">0000-0002-1825-0097</userId></personnel>
			<studyAreaDescription><coverage><geographicCoverage id="site"><geographicDescription>Pond</geographicDescription></geographicCoverage></coverage></studyAreaDescription></project>
		<dataTable><entityName>Levels</entityName><physical><objectName>levels.csv</objectName><distribution><online><url>https://example.org/levels.csv</url></online></distribution></physical></dataTable>
		<otherEntity><entityName>Map</entityName><physical><distribution><online><url>javascript:alert(1)</url></online></distribution></physical></otherEntity></dataset></eml>`,
		facts{
			"title": "CO₂ per m⁻²", "abstract": "V_(max) is 10³.", "creators": ana, "license": cc0, "places": "Pond",
			"periods": "2001; 2003", "files": "levels.csv https://example.org/levels.csv; Map",
		})
}

func TestISO19115Part3(t *testing.T) {
	party := func(role, who string) string {
		return `<CI_Responsibility><role><CI_RoleCode codeListValue="` + role + `"/></role><party>` + who + `</party></CI_Responsibility>`
	}
	expect(t, "ISO 19115-3", `<MD_Metadata xmlns:x="x"><contact>`+party("pointOfContact", `<CI_Individual><name>Carl Cataloguer</name></CI_Individual>`)+`</contact>
		<identificationInfo><MD_DataIdentification><citation><CI_Citation>
		<title><CharacterString>Pond levels</CharacterString><PT_FreeText><textGroup><LocalisedCharacterString>Niveaux</LocalisedCharacterString></textGroup></PT_FreeText></title>
		<citedResponsibleParty>`+party("funder", `<CI_Organisation><name>Pond Fund</name></CI_Organisation>`)+`</citedResponsibleParty></CI_Citation></citation>
		<pointOfContact>`+party("principalInvestigator", `<CI_Organisation><name>Pond Lab</name><individual><CI_Individual>
			<name><Anchor x:href="http://orcid.org/0000-0002-1825-0097">Ana Example</Anchor></name></CI_Individual></individual></CI_Organisation>`)+`</pointOfContact>
		<extent><EX_Extent><temporalElement><EX_TemporalExtent><extent><TimePeriod><beginPosition>2001-05-01</beginPosition><endPosition indeterminatePosition="now"/>
			</TimePeriod></extent></EX_TemporalExtent></temporalElement></EX_Extent></extent>
		<resourceConstraints><MD_LegalConstraints><otherConstraints><Anchor x:href="`+cc0+`">CC0</Anchor></otherConstraints></MD_LegalConstraints></resourceConstraints>
		<defaultLocale><PT_Locale><language><LanguageCode codeListValue="eng"/></language></PT_Locale></defaultLocale></MD_DataIdentification></identificationInfo></MD_Metadata>`,
		facts{"title": "Pond levels", "creators": ana, "publisher": "", "periods": "2001-05-01/..", "license": cc0, "language": "eng"})
}

func TestDataCite4(t *testing.T) {
	expect(t, "DataCite 4", `<resource><creators><creator><creatorName>Ana Example</creatorName><nameIdentifier nameIdentifierScheme="ORCID">0000-0002-1825-0097</nameIdentifier></creator>
		<creator><creatorName nameType="Organizational">Pond Watch</creatorName><nameIdentifier nameIdentifierScheme="ISNI">0000-0001-2146-438X</nameIdentifier></creator></creators>
		<titles><title titleType="TranslatedTitle">Niveaux</title><title>Pond levels</title></titles><publicationYear>2020</publicationYear>
		<dates><date dateType="Updated">2022</date><date dateType="Issued">2020-06-15</date></dates>
		<rightsList><rights rightsURI="info:eu-repo/semantics/openAccess"/><rights rightsURI="`+cc0+`"/></rightsList>
		<descriptions><description descriptionType="Methods">By hand.</description><description descriptionType="Abstract">Weekly.</description></descriptions>
		<geoLocations><geoLocation><geoLocationPlace>Pond</geoLocationPlace><geoLocationPoint><pointLongitude>10</pointLongitude><pointLatitude>60</pointLatitude></geoLocationPoint></geoLocation></geoLocations></resource>`,
		facts{
			"title": "Pond levels", "abstract": "Weekly.", "creators": ana + "; Organization Pond Watch", "published": "2020-06-15",
			"license": cc0, "places": "Pond 60 10 60 10", "periods": "",
		})
}

func TestJSONLDLinks(t *testing.T) {
	var files strings.Builder // enough to use up the allowance for nodes
	for n := range maxFound {
		fmt.Fprintf(&files, `{"@id": "#f%d", "@type": "DataDownload", "name": "f"},`, n)
	}
	expect(t, "JSON-LD", `{"@graph": [`+files.String()+`{"type": "Dataset", "name": [{"@value": "Pond levels", "@language": "en"}, {"@value": "Niveaux"}],
		"creator": [{"@type": "Role", "creator": "_:a"}, {"@id": "_:nobody"}], "publisher": {"@id": "#lab"}, "distribution": [{"@id": "#f1"}, {"contentUrl": {"@id": "https://example.org/all.zip"}}],
		"license": {"name": "CC0", "url": "`+cc0+`"}, "spatialCoverage": [{"geo": {"latitude": 60, "longitude": 10}}, "Pond"]},
		{"@id": "_:a", "@type": "Person", "givenName": "Ana", "familyName": "Example", "affiliation": {"@id": "#lab", "name": "Pond Lab"},
		"identifier": {"propertyID": "ORCID", "value": "0000-0002-1825-0097"}}]}`,
		facts{"title": "Pond levels", "creators": ana, "publisher": "Pond Lab", "license": cc0, "places": "60 10 60 10; Pond", "files": "f; https://example.org/all.zip"})
}

func TestOtherSpellings(t *testing.T) {
	dataset := func(keys string) string { return `{"@type": "Dataset", "name": "Ice", ` + keys + "}" }
	for document, want := range map[string]facts{
		dataset(`"type": "Tabular"`):                                                                                {"title": "Ice"},
		`{"@type": "WebPage", "mainEntity": ` + dataset(`"version": 1`) + "}":                                       {"title": "Ice"},
		dataset(`"spatialCoverage": {"name": "Lake", "geo": {"box": "1 2 3 4"}, "containsPlace": {"name": "Bay"}}`): {"places": "Lake 1 2 3 4; Bay"},
		dataset(`"publisher": {"givenName": "Ana", "familyName": "Example"}`):                                       {"publisher": "Ana Example"},
		dataset(`"publisher": {"@id": "https://example.org/lab"}`):                                                  {"publisher": "https://example.org/lab"},
		dataset(`"creator": {"@id": "#a", "name": "Ana Example"}, "maintainer": {"@id": "#a", "url": "https://example.org", "sameAs": "https://orcid.org/0000-0002-1825-0097"}`): {"creators": ana},
		`<resource><rightsList><rights rightsURI="http://purl.org/coar/access_right/c_abf2"/><rights rightsURI="` + cc0 + `"/></rightsList></resource>`:                          {"license": cc0},
		`<eml><dataset><title><value>Kelp</value>Algas <emphasis>pardas</emphasis></title><dataTable><entityName>a</entityName><physical><distribution><online><url function="information">http://example.org/about</url></online>
			<online><url>ecogrid://knb/a</url></online><online><url>http://example.org/a</url></online></distribution></physical></dataTable></dataset></eml>`: {"title": "Kelp", "files": "a http://example.org/a"},
		`<dc><date>n.d.</date><date>2004</date><coverage>1990 to 2000</coverage><coverage>Census of 1990</coverage></dc>`: {"published": "2004", "periods": "1990/2000", "places": "Census of 1990"},
	} {
		expect(t, document, document, want)
	}
}

func TestPeriodsAreInISO8601(t *testing.T) {
	for written, want := range map[string]string{
		"200403": "2004-03", "20040301": "2004-03-01", "2004-3-1": "2004-03-01", "2004/03/01": "2004-03-01", "03/2004": "2004-03",
		"March 2004": "2004-03", "1 March 2004": "2004-03-01", "2004-03-01Z": "2004-03-01", "2004-03-01 10:00": "2004-03-01T10:00",
		"03/04/2004": "2004", "Spring 2004": "2004", "2004-02-31": "2004", "2000 BP": "", "-0500": "-0500", "Unknown": "",
		"2001-01-01 to 2010-12-31": "2001-01-01/2010-12-31", "January 2001 - March 2005": "2001-01/2005-03", "1998-99": "1998/1999", "1998-11": "1998-11",
		"2010-01-01/P1Y": "2010-01-01/2011-01-01", "2012-03-01/05-30": "2012-03-01/2012-05-30", "800/1200": "0800/1200", "Summers of 2003 and 2001": "2001/2003",
		"20040000": "2004", "19951200": "1995-12", "200000": "2000", "2000": "2000", "2019-05-06 10:00:00 +2000": "2019-05-06T10:00:00+2000",
		"2001-2003": "2001/2003", "2001-present": "2001/..", "2001/2003": "2001/2003", "../2003": "../2003", "2001-05/": "2001-05/..",
	} {
		if got := between(endsOf(written)).String(); got != want {
			t.Errorf("%q: got %q, want %q", written, got, want)
		}
	}
	for want, periods := range map[string][]Period{
		"2001/2003": {{"2001-05", "2003"}, {"2001", "2003-02"}},
		"../..":     {{"2001", ".."}, {"..", "2003"}},
	} {
		if got := (&Description{Periods: periods}).Span().String(); got != want {
			t.Errorf("%v: got %q, want %q", periods, got, want)
		}
	}
}

func TestABoxAroundOthers(t *testing.T) {
	for want, boxes := range map[string][]string{
		"0 -20 3 20":   {"0 -20 1 -10", "2 10 3 20"},
		"0 170 3 -150": {"0 170 1 -170", "2 -160 3 -150"},
		"0 170 1 -170": {"0 170 1 190"},
		"0 -180 1 180": {"1 0 0 360"},
		"0 0 1 1":      {"0 0 1 1", "95 0 96 1", "NaN 0 1 1"},
	} {
		var parsed []Box
		for _, box := range boxes {
			parsed = append(parsed, parseBox(box))
		}
		if got := around(parsed).String(); got != want {
			t.Errorf("%q: got %s, want %s", boxes, got, want)
		}
	}
}

func TestTheViewsKeepEveryFact(t *testing.T) {
	d := new(Dataset)
	d.Description = Description{
		Title: "Pond levels", Rights: "Cite us", Licenses: []License{{URL: cc0}},
		Creators: []Party{{Name: "Ana Example", IsPerson: true, ORCID: "https://orcid.org/0000-0002-1825-0097"}, {Name: "Pond Watch"}},
		Places:   []Place{{"North", parseBox("60 10 61 11")}, {"South", parseBox("50 20 51 21")}},
		Periods:  []Period{{"2019", "2019"}, {"2021-05", ".."}},
	}
	expect(t, "schema.org", string(d.jsonLD()), facts{
		"creators": ana + "; Organization Pond Watch", "license": cc0, "periods": "2019/..",
		"places": "North; South 50 10 61 21; North 60 10 61 11; South 50 20 51 21",
	})
	expect(t, "Dublin Core", string(d.DublinCore()), facts{
		"license": cc0, "periods": "2019; 2021-05/..", "places": "North; 60 10 61 11; South; 50 20 51 21",
	})
	var view struct {
		SpatialCoverage struct{ Geo struct{ Box string } }
	}
	if err := json.Unmarshal(d.jsonLD(), &view); err != nil || view.SpatialCoverage.Geo.Box != "50 10 61 21" {
		t.Errorf("got %+v, %v", view, err)
	}
}
