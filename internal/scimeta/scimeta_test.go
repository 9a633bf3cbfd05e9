package scimeta

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/internal/text/prose"
)

func read(text string) (*Dataset, error) {
	return Read(strings.NewReader(text), &dataone.SystemMetadata{Identifier: "a/b", FormatID: formatOf(text), Size: int64(len(text))}, "http://cn")
}

func TestEachStandardGivesTheSameDataset(t *testing.T) {
	const title = "Ice &lt;/script&gt; depth"
	documents := map[string]string{
		"EML": `<e:eml xmlns:e="x"><dataset><title>` + title + `<value xml:lang="fi">Jää</value></title>
			<creator><organizationName>Lake Station</organizationName><address><city>Elsewhere</city></address></creator><pubDate>2020-03-01</pubDate>
			<abstract><para>Weekly.</para><para>By h<emphasis>and</emphasis>.</para></abstract><keywordSet><keyword>ice</keyword><keyword>lake</keyword></keywordSet>
			<coverage><geographicCoverage><boundingCoordinates><westBoundingCoordinate>2</westBoundingCoordinate><eastBoundingCoordinate>4</eastBoundingCoordinate>
			<northBoundingCoordinate>3</northBoundingCoordinate><southBoundingCoordinate>1</southBoundingCoordinate></boundingCoordinates></geographicCoverage></coverage></dataset></e:eml>`,
		"ISO": `<MD_Metadata><identificationInfo><MD_DataIdentification><citation><CI_Citation><title><CharacterString>` + title + `</CharacterString></title>
			<date><CI_Date><date><Date>2020-03-01</Date></date></CI_Date></date><citedResponsibleParty><CI_ResponsibleParty><organisationName><CharacterString>Lake Station</CharacterString>
			</organisationName></CI_ResponsibleParty></citedResponsibleParty></CI_Citation></citation><abstract><CharacterString>Weekly.

			By hand.</CharacterString></abstract>
			<descriptiveKeywords><MD_Keywords><keyword><CharacterString>ice</CharacterString></keyword><keyword><Anchor>lake</Anchor></keyword></MD_Keywords></descriptiveKeywords>
			<extent><EX_Extent><EX_GeographicBoundingBox><westBoundLongitude><Decimal>2</Decimal></westBoundLongitude><eastBoundLongitude><Decimal>4</Decimal></eastBoundLongitude><southBoundLatitude><Decimal>1</Decimal>
			</southBoundLatitude><northBoundLatitude><Decimal>3</Decimal></northBoundLatitude></EX_GeographicBoundingBox></EX_Extent></extent></MD_DataIdentification></identificationInfo></MD_Metadata>`,
		"FGDC": `<!DOCTYPE metadata SYSTEM "fgdc.dtd"><metadata><idinfo><citation><citeinfo><origin>Lake Station</origin><pubdate>20200301</pubdate><title>` + title + `</title></citeinfo></citation>
			<descript><abstract>Weekly.&#10;&#10;By&nbsp;hand.</abstract></descript><spdom><bounding><westbc>2</westbc><eastbc>4</eastbc><northbc>3</northbc><southbc>1</southbc></bounding></spdom>
			<keywords><theme><themekey>ice</themekey><themekey>lake</themekey><themekey>ice</themekey></theme></keywords></idinfo></metadata>`,
		"DataCite": `<resource><creators><creator><creatorName>Lake Station</creatorName></creator></creators><titles><title>` + title + `</title></titles>
			<publicationYear>2020-03-01</publicationYear><subjects><subject>ice</subject><subject>lake</subject></subjects><descriptions><description>Weekly.<br/>By hand.</description></descriptions>
			<geoLocations><geoLocation><geoLocationBox><westBoundLongitude>2</westBoundLongitude><eastBoundLongitude>4</eastBoundLongitude><southBoundLatitude>1</southBoundLatitude><northBoundLatitude>3</northBoundLatitude></geoLocationBox></geoLocation></geoLocations></resource>`,
		"schema.org": "\ufeff" + `{"@graph": [{"@type": "Person"}, {"@type": ["schema:Dataset"], "schema:name": {"@value": "Ice </script> depth"}, "description": "Weekly.\n\nBy hand.",
			"creator": {"@list": [{"name": "Lake Station"}]}, "keywords": "ice, lake", "datePublished": "2020-03-01", "spatialCoverage": {"geo": {"box": "1,2 3,4"}}}]}`,
	}
	want := Dataset{Identifier: "a/b", URL: "http://cn/v2/resolve/a%2Fb"}
	want.Description = Description{Title: "Ice </script> depth", Abstract: prose.FromPlain("Weekly.\n\nBy hand."),
		Creators: []Party{{Name: "Lake Station"}}, Keywords: []string{"ice", "lake"}, Published: "2020-03-01", Places: []Place{{Box: Box{1, 2, 3, 4, true}}}}
	documents["our own JSON-LD"] = string(want.jsonLD())
	for name, text := range documents {
		if got, err := read(text); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	if got, err := read(string(want.DublinCore())); err != nil || !reflect.DeepEqual(*got, want) {
		t.Errorf("Dublin Core: got %+v, %v", got, err)
	}
	if bytes.Contains(want.jsonLD(), []byte("<")) {
		t.Error("the JSON-LD could end its script element")
	}
}

func TestThePublicEMLSample(t *testing.T) {
	sample := testenv.ReadShared(t, "samples/scimeta_eml_valid.xml")
	var plain struct {
		Title    string   `xml:"dataset>title"`
		Surnames []string `xml:"dataset>creator>individualName>surName"`
	}
	d, err := read(string(sample))
	if err := errors.Join(err, xml.Unmarshal(sample, &plain)); err != nil {
		t.Fatal(err)
	}
	if d.Title != tidy(plain.Title) || !strings.Contains(d.Creators[0].Name, plain.Surnames[0]) || d.Abstract == nil || !json.Valid(d.jsonLD()) {
		t.Errorf("got %+v", d)
	}
}

func TestWhatHasNoView(t *testing.T) {
	for _, text := range []string{"", "a,b", "<html/>", "<eml>", `{"@type": "Person"}`, strings.Repeat("<eml>", 1000), strings.Repeat("[", 100_000)} {
		if _, err := read(text); !errors.Is(err, dataone.InvalidRequest) {
			t.Errorf("%.20q: %v", text, err)
		}
	}
}

func TestOnlyWhatAViewShowsIsKept(t *testing.T) {
	const many = 2 * maxValues
	for name, text := range map[string]string{
		"empty elements": "<eml><dataset>" + strings.Repeat("<a/><title/>", many) + "<title>Ice</title></dataset></eml>",
		"inline data":    "<eml><dataset><inline>" + strings.Repeat("1,2\n", maxText) + "</inline><title>Ice</title></dataset></eml>",
		"keywords":       "<eml><dataset><keywordSet>" + strings.Repeat("<keyword>k</keyword>", many) + "</keywordSet><title>Ice</title></dataset></eml>",
		"nested matches": "<dc><title>Ice</title>" + strings.Repeat("<subject>x", 190) + strings.Repeat("y", maxText) + strings.Repeat("</subject>", 190) + "</dc>",
		"Latin-1":        `<?xml version="1.0" encoding="ISO-8859-1"?><eml><dataset><a>` + strings.Repeat(" ", many) + "\xe9</a><title>Ice</title></dataset></eml>",
		"a long graph":   `{"@graph": [` + strings.Repeat(`{"name": "x"},[],`, many/2) + `{"@type": "Dataset", "name": "Ice"}]}`,
		"many files":     `{"distribution": [` + strings.Repeat(`{"name": "f", "contentUrl": "http://a/f"},`, many/10) + `{}], "@type": "Dataset", "name": "Ice"}`,
		"many links": `[{"@id": "a", "givenName": "` + strings.Repeat("x", maxText/2) + `"}, {"@type": "Dataset", "name": "Ice", "creator": [` +
			strings.Repeat(`"a",`, many) + `"a"]}]`,
		"many references": `<eml><dataset><title>Ice</title><contact id="a"><positionName>` + strings.Repeat("x", maxText/2) + "</positionName></contact>" +
			strings.Repeat("<creator><references>a</references></creator>", maxFound) + "</dataset></eml>",
		"many keywords": `{"keywords": [` + strings.Repeat(`"k",`, many) + `"k"], "@type": "Dataset", "name": "Ice"}`,
	} {
		if d, err := read(text); err != nil || d.Title != "Ice" || d.Size() > 2*maxText {
			t.Errorf("%s: got %.200v, %v", name, d, err)
		}
	}
}

func TestADeclaredEncodingIsObeyed(t *testing.T) {
	for title, want := range map[string]string{"J\xe4\xe4": "Jää", "\xc3\xa9": "Ã©"} {
		for _, padding := range []int{0, 9000} {
			d, err := read(`<?xml version="1.0" encoding="ISO-8859-1"?>` + strings.Repeat(" ", padding) + "<dc><title>" + title + "</title></dc>")
			if err != nil || d.Title != want {
				t.Errorf("%q: got %v, %v", title, d, err)
			}
		}
	}
}

// jsonLD writes the terms as a document that can be read back.
func (d *Description) jsonLD() []byte {
	text, _ := json.Marshal(struct {
		Context string `json:"@context"`
		Type    string `json:"@type"`
		SchemaOrgTerms
	}{"https://schema.org/", "Dataset", d.SchemaOrgTerms()})
	return text
}
