package scimeta

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// formatOf gives the one format that is not known by its content.
func formatOf(text string) string {
	if strings.Contains(text, "cff-version") {
		return formatlist.CitationFile
	}
	return ""
}

func check(text string) (said string) {
	doubts, err := Check(strings.NewReader(text), &dataone.SystemMetadata{FormatID: formatOf(text), Size: int64(len(text))})
	if err != nil {
		return "refused: " + dataone.Describe(err)
	}
	return strings.Join(doubts, "\n")
}

func TestDocumentsThatWereMisread(t *testing.T) {
	for name, want := range map[string]facts{
		"inputs/typed/eml-namesakes.xml":    {"cited": "Example, Wei (Pond University); Example, Wei (Lake Institute)"},
		"inputs/typed/datacite-version.xml": {"version": "4.2"},
		"inputs/typed/datacite-funded.xml": {
			"cited": "Example, Ana (Pond University)", "funding": "Pond Trust, award PT998877", "related": "Is supplement to: DOI 10.5072/article",
		},
		"inputs/typed/ro-crate-metadata.json":   {"title": "Pond levels", "cited": "Example, Ana", "published": "2020-06-15"},
		"search/corpus/eml210-peggym.130.4.xml": {"cited": "SANParks; Garcia, Freddy (SANParks); Freeman, Gordon (SANParks); The Awesome Store"},
		"search/corpus/dc-oai.xml":              {"cited": "figshare admin Cary Institute; Nieves, Jen"},
		"search/corpus/dryad-package.xml":       {"related": "References: https://doi.org/10.1111/j.1558-5646.2012.01709.x"},
	} {
		expect(t, name, string(testenv.ReadShared(t, "../"+name)), want)
	}
}

const (
	fullAbstract = "Weekly, by [hand](https://example.org/hand).\n\n- north\n- south"
	fullCFF      = `cff-version: 1.2.0
title: Pond levels
abstract: |
  Weekly, by [hand](https://example.org/hand).

  - north
  - south
authors:
  - &ana {given-names: Ana, name-particle: de, family-names: Example, name-suffix: Jr., affiliation: Pond University,
          orcid: "https://orcid.org/0000-0002-1825-0097"}
contact: [*ana]
version: 4.10
date-released: 2020-06-15
license: CC-BY-4.0
references: [{title: Ponds, doi: 10.12345/article}]
`
)

func TestEveryStandardGivesTheWholeDescription(t *testing.T) {
	const (
		orcid   = "https://orcid.org/0000-0002-1825-0097"
		license = "http://creativecommons.org/licenses/by/4.0/"
		html    = `<p>Weekly, by <a href='https://example.org/hand'>hand</a>.</p><ul><li>north</li><li><p>south</p></li></ul>`
	)
	escaped, quoted := strings.ReplaceAll(html, "<", "&lt;"), fmt.Sprintf("%q", fullAbstract)
	party := func(role, who string) string {
		return `<citedResponsibleParty><P>` + who + `<role><C codeListValue="` + role + `"/></role></P></citedResponsibleParty>`
	}
	for document, other := range map[string]facts{
		`<eml><dataset><title>Pond levels</title><creator><individualName><givenName>Ana</givenName><surName>de Example, Jr.</surName></individualName>
		<organizationName>Pond University</organizationName><userId directory="ORCID">0000000218250097</userId></creator><pubDate>2020-06-15</pubDate>
		<abstract><para>Weekly,
			by <ulink url="https://example.org/hand"><citetitle>hand</citetitle></ulink>.<itemizedlist><listitem><para>north</para></listitem>
		<listitem><para>south</para></listitem></itemizedlist></para></abstract><licensed><licenseName>CC BY 4.0</licenseName></licensed>
		<project><award><funderName>Pond Trust</funderName><awardNumber>PT998877</awardNumber></award></project>
		<literatureCited><bibtex>@article{a, booktitle = {No}, title = {{P}onds}, doi = "10.12345/article"}</bibtex></literatureCited></dataset>
		<additionalMetadata><metadata><version>4.10</version></metadata></additionalMetadata></eml>`: {"related": "Cites: Ponds https://doi.org/10.12345/article"},

		`<resource><creators><creator><creatorName>de Example, Ana, Jr.</creatorName><givenName>Ana</givenName><familyName>de Example</familyName>
		<nameIdentifier>` + orcid + `</nameIdentifier><affiliation>Pond University</affiliation></creator></creators><titles><title>Pond levels</title></titles>
		<dates><date dateType="Issued">2020-06-15</date></dates><version>4.10</version><rightsList><rights rightsIdentifier="cc-by-4.0"/></rightsList>
		<descriptions><description>` + escaped + `</description></descriptions>
		<contributors><contributor contributorType="Funder"><contributorName>Pond Trust</contributorName>
		<nameIdentifier>info:eu-repo/grantAgreement/PT/1/PT998877</nameIdentifier></contributor></contributors>
		<relatedItems><relatedItem relationType="References"><relatedItemIdentifier relatedItemIdentifierType="DOI">10.12345/article</relatedItemIdentifier>
		<titles><title>Ponds</title></titles></relatedItem></relatedItems></resource>`: {},

		`<MD_Metadata><identificationInfo><I><citation><C><title>Pond levels</title><edition>4.10</edition><date><D><date>2020-06-15</date></D></date>` +
			party("author", `<individualName><Anchor href="`+orcid+`">Ana de Example Jr.</Anchor></individualName><organisationName>Pond University</organisationName>`) +
			party("originator", `<individualName><Anchor href="`+orcid+`">Ana de Example Jr.</Anchor></individualName><organisationName>Pond University</organisationName>`) +
			party("funder", `<organisationName>Pond Trust</organisationName>`) + `</C></citation><abstract><S>` + fullAbstract + `</S></abstract>
		<resourceConstraints><L><otherConstraints>CC BY 4.0</otherConstraints></L></resourceConstraints>
		<aggregationInfo><A><aggregateDataSetName><CI_Citation><title>Ponds</title><identifier><I><code>doi:10.12345/article</code></I></identifier></CI_Citation>
		</aggregateDataSetName><associationType><T codeListValue="crossReference"/></associationType></A></aggregationInfo></I></identificationInfo></MD_Metadata>`: {
			"funding": "Pond Trust",
		},

		`<metadata><idinfo><citation><citeinfo><origin>Ana de Example, Jr. (Pond University) ` + orcid + `</origin><title>Pond levels</title>
		<pubdate>20200615</pubdate><edition>Version 4.10</edition></citeinfo></citation><descript><abstract>` + fullAbstract + `</abstract></descript>
		<useconst>` + license + `</useconst><crossref><citeinfo><title>Ponds</title><onlink>https://doi.org/10.12345/article</onlink></citeinfo></crossref>
		</idinfo></metadata>`: {"funding": "", "related": "Related to: Ponds https://doi.org/10.12345/article"},

		`<DryadDataPackage><title>Pond levels</title><creator>de Example, Ana, Jr. (Pond University), ` + orcid + `</creator><issued>2020-06-15</issued>
		<description>` + escaped + `</description><license>` + license + `</license><fundingEntity>PT998877@Pond Trust</fundingEntity>
		<references>doi:10.12345/article</references></DryadDataPackage>`: {"version": "", "related": "References: https://doi.org/10.12345/article"},

		`{"@type": "Dataset", "name": "Pond levels", "description": "` + html + `", "version": 4.10, "datePublished": "15/06/2020", "license": "` + license + `",
		"identifier": "doi:10.5072/self", "creator": {"@type": "Person", "@id": "` + orcid + `", "givenName": "Ana", "familyName": "de Example",
		"honorificSuffix": "Jr.", "affiliation": "Pond University"}, "author": "Ana de Example Jr.", "funder": {"name": "Pond Trust"},
		"funding": {"@type": "MonetaryGrant", "identifier": "PT998877", "funder": {"name": "Pond Trust"}},
		"citation": ["Example (2020). https://doi.org/10.5072/self.", {"name": "Ponds", "@id": "https://doi.org/10.12345/article"}]}`: {},

		`{"@graph": [{"@id": "north/", "@type": "Dataset", "name": "A folder"}, {"@id": "./", "@type": ["Dataset"], "name": "Pond levels",
		"description": ` + quoted + `, "version": "4.10", "datePublished": "6/15/2020", "license": {"@id": "` + license + `"}, "author": [{"@id": "` + orcid + `"}],
		"funding": {"@id": "#g"}, "citation": {"@id": "https://doi.org/10.12345/article"}}, {"@id": "#u", "name": "Pond University"},
		{"@id": "` + orcid + `", "@type": "Person", "name": "Ana de Example Jr.", "affiliation": {"@id": "#u"}},
		{"@id": "#g", "@type": "Grant", "identifier": "PT998877", "funder": {"@id": "#t"}}, {"@id": "#t", "name": "Pond Trust"},
		{"@id": "https://doi.org/10.12345/article", "name": "Ponds"}, {"@id": "ro-crate-metadata.json", "about": {"@id": "./"}}]}`: {},

		`{"name": "pond", "title": {"": "Pond levels", "es": "Niveles"}, "description": "Weekly, by [*hand*](https://example.org/hand).\n* north\n* south", "version": "4.10",
		"created": "2020-06-15", "licenses": [{"name": "CC-BY-4.0"}], "sources": [{"title": "Ponds", "path": "https://doi.org/10.12345/article"}],
		"contributors": [{"title": "Bo Sample", "role": "wrangler"}, {"title": "Pond Trust", "roles": ["funder"]},
		{"title": "Ana de Example Jr.", "role": "author", "path": "` + orcid + `", "organization": "Pond University"}], "resources": [{"path": "a.csv"}]}`: {
			"funding": "Pond Trust", "related": "Is derived from: Ponds https://doi.org/10.12345/article",
		},

		fullCFF: {"funding": ""},
	} {
		want := facts{
			"title": "Pond levels", "abstract": fullAbstract, "cited": "de Example, Ana, Jr. (Pond University) " + orcid, "version": "4.10",
			"published": "2020-06-15", "spdx": "CC-BY-4.0", "rights": "", "funding": "Pond Trust, award PT998877",
			"related": "References: Ponds https://doi.org/10.12345/article",
		}
		for fact, value := range other {
			want[fact] = value
		}
		name := clip(document, 20)
		expect(t, name, document, want)
		if d, _ := read(document); d != nil {
			expect(t, name+" as JSON-LD", string(d.jsonLD()), want)
			expect(t, name+" as Dublin Core", string(d.DublinCore()), facts{"funding": want["funding"], "version": want["version"], "spdx": want["spdx"]})
		}
		fields := facts{"edition": want["version"], "title": "Pond levels"}
		if strings.Contains(want["funding"], "PT998877") {
			fields["awardNumber"], fields["funderName"] = "PT998877", "Pond Trust"
		}
		expectFields(t, document, fields)
	}
}

func TestNamesInDocuments(t *testing.T) {
	for creators, want := range map[string]string{
		"Wang, Y.</creator><creator>Wang, Y.": "Wang|Y. Wang|Y.",
		"Owl Lab</creator><creator>Owl Lab":   "{Owl Lab}",
		"Ana Example and Bo Sample":           "Example|Ana Sample|Bo",
		"Example, A.; Sample, B.":             "Example|A. Sample|B.",
		"Example, A., Sample, B.":             "{Example, A., Sample, B.}",
		"Ejemplo Muestra, José Luis":          "Ejemplo Muestra|José Luis",
		"Ana Example 0000-0002-1825-0098":     "Example|Ana",
	} {
		document := "<dc><creator>" + creators + "</creator></dc>"
		if d, err := read(document); err != nil || spaced(mapped(d.Creators, nameParts)...) != want {
			t.Errorf("%s: got %+v, %v", creators, d, err)
		}
		first, _, _ := strings.Cut(creators, "<")
		expectFields(t, document, facts{"origin": first})
	}
}

func TestCitationsHaveThePartsOfANameAndTheAuthorsVersion(t *testing.T) {
	d, _ := read(fullCFF)
	c := Citation{Creators: d.Creators, Title: d.Title, Year: "2020", Version: d.Version, Publisher: "Pond Lab"}
	for text, want := range map[string]string{
		c.String(): "de Example, Ana, Jr. (2020). Pond levels. Version 4.10. Pond Lab.",
		c.BibTeX(): "@misc{deexample2020pond-v4.10,\n  author = {de Example, Jr., Ana},",
		c.RIS():    "AU  - de Example, Ana, Jr.\r\n",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q lacks %q", text, want)
		}
	}
}

func TestCheckSaysWhatIsWrongAndWhere(t *testing.T) {
	const (
		dataset = "{\"@context\": \"https://schema.org/\",\n\"@type\": \"Dataset\", \"creator\": \"Owl Lab\",\n"
		cff     = "cff-version: 1.2.0\ntitle: Ponds\n"
		byLab   = cff + "authors: [{name: Owl Lab}]\n"
	)
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	for document, want := range map[string]string{
		dataset + "\"name\": \"Ponds\",\n\n}":        "refused: the document cannot be read: line 3: a trailing comma",
		dataset + `"keywords": ["a", ]}`:             "line 3: a trailing comma",
		dataset + "\"name\": \"a\"\n\"url\": \"b\"}": "line 3: a comma or a colon is missing",
		dataset + `'name': 'Ponds'}`:                 "line 3: JSON takes only straight double quotes",
		dataset + `"name": “Ponds”}`:                 "line 3: JSON takes only straight double quotes",
		dataset + "// the title\n}":                  "line 3: JSON has no comments",
		dataset + "\"name\": \"Ponds\"\n":            "line 3: the JSON ends before",
		dataset + "\"name\": \"Po\nnds\"}":           `line 3: invalid character '\n' in string`,
		dataset + "\"name\": \"Pond\xe9\"}":          "line 3: ",
		"<eml>\n<dataset>\n<title>A & B</title>":     "line 3",
		`{"@graph": [{"@id": "ro-crate-metadata.json", "about": {"@id": "./"}}, {"@id": "a/", "@type": "Dataset", "name": "a"}]}`: `about "./"`,

		cff + "abstract: Ponds: a study":                                          "line 3: mapping values are not allowed",
		cff + "authors:\n\t- name: Owl Lab":                                       "line 4: found character that cannot start any token; indent with spaces",
		cff + "author:\n- name: Owl Lab":                                          `line 3: a citation file has no key "author"; write authors`,
		cff + "authors:\n- family-name: Example":                                  "line 4: a citation file has no key \"family-name\"; write family-names",
		cff + "authors:\n- Ana Example":                                           "line 4: an author needs family-names",
		cff + "authors:\n- name: A\n  name: B":                                    `line 5: the key "name" is given twice`,
		cff + "authors:\n- family-names: A\n  orcid: 0000-0002-1825-0098":         "The ORCID 0000-0002-1825-0098 of A was left out",
		byLab + "version:\u00a01.2":                                               "line 4: YAML does not take the invisible",
		byLab + "version: \x1b":                                                   "line 4: YAML does not take the invisible",
		`{"name": "pond", "resources": [{"path": "a"}]}`:                          `There is no title, so the name "pond"`,
		byLab + "date-released: 03/04/2020":                                       "line 4: date-released",
		byLab + "license: CC-BY-4":                                                "line 4: \"CC-BY-4\" is not on SPDX's list of licences; the nearest is CC-BY-4.0",
		byLab + "abstract: [a, b]":                                                "line 4: abstract must be one text",
		byLab + bomb:                                                              "with its aliases written out",
		byLab + "a: &a [*a]":                                                      "nests more than 200 deep",
		byLab + "a: " + strings.Repeat("[", 300) + strings.Repeat("]", 300):       "nests more than 200 deep",
		byLab + "# " + strings.Repeat("x", maxYAML):                               "up to 256 KiB",
		byLab + "colour: red":                                                     `The key "colour" on line 4 was left out`,
		dataset + `"name": "a", "datePublished": "03/04/2020"}`:                   `Only the year was taken from "03/04/2020"`,
		dataset + `"name": "a", "temporalCoverage": "the Holocene"}`:              `"the Holocene" was left out`,
		dataset + `"name": "a", "author": "Ana Maria Example"}`:                   `family name "Example", given name "Ana Maria"`,
		dataset + `"name": "a", "author": "A Example orcid:0000-0002-1825-0098"}`: "a digit is wrong",
		`<resource><titles><title>a</title></titles><rights rightsIdentifier="CC-BY-4.0" rightsURI="` + cc0 + `"/></resource>`: "its address is that of CC0-1.0",
	} {
		if said := check(document); !strings.Contains(said, want) {
			t.Errorf("%.150q: got %q, want %q", document, said, want)
		}
	}
	for _, sound := range []string{fullCFF, byLab, dataset + `"name": "a", "temporalCoverage": "2019-03/.."}`} {
		if said := check(sound); said != "" {
			t.Errorf("%q: %s", sound, said)
		}
	}
}

func TestADatasetWithBrokenJSONIsStillScienceMetadata(t *testing.T) {
	text := string(testenv.ReadShared(t, "../inputs/typed/jsonld-trailing-comma.jsonld"))
	if formats := Formats(io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))); len(formats) != 1 {
		t.Errorf("got %q", formats)
	}
}

func TestNothingIsLostFromADocumentInSilence(t *testing.T) {
	const cff = "cff-version: 1.2.0\ntitle: t\nauthors:\n- given-names: Ana\n  family-names: "
	dataset := func(more string) string { return `{"@type": "Dataset", "name": "t", ` + more + `}` }
	period := func(text string) string { return dataset(`"temporalCoverage": "` + text + `"`) }
	for document, want := range map[string]facts{
		cff + "Null": {"cited": "Null, Ana"},
		dataset(`"creator": {"@type": "Person", "name": "Ana Garden"}`):                          {"cited": "Garden, Ana"},
		dataset(`"contentLocation": {"name": "Pond", "geo": {"latitude": 60, "longitude": 10}}`): {"places": "Pond 60 10 60 10"},
		period("06/2019-08/2020"):       {"periods": "2019-06/2020-08"},
		period("2020-01-01-2020-06-30"): {"periods": "2020-01-01/2020-06-30"},
		period("15/06/2020-16/07/2020"): {"periods": "2020-06-15/2020-07-16"},
		period("March 2019-June 2020"):  {"periods": "2019-03/2020-06"},
	} {
		expect(t, document, document, want)
	}
	for document, want := range map[string]string{
		cff + "Example\n  affiliation: {name: Pond Lab}":                  "line 6: affiliation must be",
		strings.Replace(cff, "title: t", "title: Pond #3", 1) + "Example": `"#3" on line 2 was left out`,
		dataset(`"author": [{"@id": "#ana"}, "Example, Bo"]`):             `"#ana" was left out`,
	} {
		if said := check(document); !strings.Contains(said, want) {
			t.Errorf("of %s is said %q, want %q", document, said, want)
		}
	}
}
