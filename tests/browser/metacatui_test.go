package browser

import (
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

const describedEML = `<eml:eml xmlns:eml="https://eml.ecoinformatics.org/eml-2.2.0" packageId="p" system="s"><dataset>
<title>title@</title><creator id="c"><organizationName>creator@</organizationName></creator><abstract><markdown>abstract@</markdown></abstract>
<keywordSet><keyword>keyword@</keyword></keywordSet><licensed><licenseName>licence@</licenseName><url>javascript:window.ran=1</url></licensed>
<coverage><geographicCoverage><geographicDescription>place@</geographicDescription><boundingCoordinates><westBoundingCoordinate>10</westBoundingCoordinate>
<eastBoundingCoordinate>11</eastBoundingCoordinate><northBoundingCoordinate>61.5</northBoundingCoordinate><southBoundingCoordinate>60</southBoundingCoordinate></boundingCoordinates></geographicCoverage>
<temporalCoverage><rangeOfDates><beginDate><calendarDate>2019</calendarDate></beginDate><endDate><calendarDate>2021</calendarDate></endDate></rangeOfDates></temporalCoverage>
<taxonomicCoverage><taxonomicClassification><taxonRankName>Genus</taxonRankName><taxonRankValue>genus@</taxonRankValue>
<taxonomicClassification><taxonRankValue>species@</taxonRankValue><commonName>common@</commonName></taxonomicClassification></taxonomicClassification></taxonomicCoverage></coverage>
<contact><organizationName>contact@</organizationName></contact>
<methods><methodStep><description><para>step@</para></description></methodStep><sampling><samplingDescription><para>sampling@</para></samplingDescription></sampling></methods>
<project><title>project@</title><funding><para>funding@</para></funding></project>
<dataTable id="ID"><entityName>table@</entityName><entityDescription>description@</entityDescription>
<physical><objectName>file@</objectName><distribution><online><url>https://cn.example.org/cn/v2/resolve/doi%3A10.5072%2Fcounts</url></online></distribution></physical>
<attributeList id="columns"><attribute><attributeName>column@</attributeName><attributeLabel>label@</attributeLabel><attributeDefinition>definition@</attributeDefinition>
<measurementScale><ratio><unit><customUnit>unit@</customUnit></unit></ratio></measurementScale><missingValueCode><code>-9</code><codeExplanation>missing@</codeExplanation></missingValueCode></attribute>
<attribute><attributeName>sex</attributeName><measurementScale><nominal><nonNumericDomain><enumeratedDomain><codeDefinition><code>f</code><definition>code@</definition></codeDefinition>
</enumeratedDomain></nonNumericDomain></nominal></measurementScale></attribute></attributeList></dataTable>
<otherEntity id="'@"><entityName>other@</entityName><attributeList><references>columns</references></attributeList></otherEntity>
</dataset></eml:eml>`

func TestTheMetacatUIViewShowsEverythingAsText(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Store(f.MNs[0], "record", []byte(strings.ReplaceAll(describedEML, "@", html.EscapeString(Markup))), Science)
	f.Want("NotAuthorized", f.Bob, f.MNs[0], "GET views/metacatui/record")
	fragment := f.Ok(f.Alice, f.MNs[0], "GET views/metacatui/record").Body
	Has(t, "what MetacatUI looks for", fragment, `id="Metadata"`)

	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { // with no policy, as a catalogue has none
		_, _ = io.WriteString(w, "<!doctype html><main>"+fragment)
	}))
	t.Cleanup(host.Close)
	b := OpenBrowser(t)
	b.Visit(host.URL)
	fields := regexp.MustCompile(`>(\w+)@`).FindAllStringSubmatch(describedEML, -1)
	Equal(t, "the document has fields with markup", len(fields) > 0, true)
	for _, field := range fields {
		Has(t, "the page", b.Eval("document.body.innerText"), field[1]+Markup)
	}
	b.Shows("2019 to 2021")
	for script, want := range map[string]string{
		`window.ran || document.querySelector("main img, main script, [href^=javascript], .markdown")`:                            "null",
		`document.querySelector(".geographicCoverage .northBoundingCoordinate").dataset.value`:                                    "61.5",
		`[...document.querySelectorAll(".entitydetails")].map(e => String(e.dataset.id) + e.querySelectorAll("tbody tr").length)`: "doi:10.5072/counts2,undefined2",
	} {
		Equal(t, script, b.Eval(script), want)
	}
}
