package datasets

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// The rules of reading have tables in internal/scimeta. These cases follow a description to wherever it is shown.
func TestDescriptions(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := describer{f.User(f.Alice)}
	documentInEveryView(t, u)
	flagsDescribe(t, u)
	eachKindDescribes(t, u)
	companionsGiveWay(t, u)
	faultsAreNamed(t, u)
	otherAddresses(t, u)
	apiTakesParts(t, u)
}

type describer struct{ User }

// publish returns what the command says.
func (u describer) publish(code int, id string, files Folder, flags ...string) string {
	u.T.Helper()
	u.Lay(id, files)
	return u.Says(code, append([]string{"dataset", "publish", id, "--id", id, "--public"}, flags...)...)
}

func (u describer) view(theme, id string) string {
	u.T.Helper()
	return u.Ok("", u.CNs[0], "GET views/"+theme+"/"+id).Body
}

func (u describer) showsEverywhere(id string, facts ...string) {
	u.T.Helper()
	u.PageHas(id, 200, facts...)
	shown := map[string]string{"dataset show": u.Prints("dataset", "show", id)}
	for _, theme := range []string{"dublin-core", "schema.org", "metacatui", "bibtex", "ris"} {
		shown[theme] = u.view(theme, id)
	}
	for where, text := range shown {
		for _, fact := range facts {
			Has(u.T, where, text, fact)
		}
	}
}

func typedInput(t *testing.T, name string) string {
	return string(testenv.ReadShared(t, "../inputs/typed/"+name))
}

func documentInEveryView(t *testing.T, u describer) {
	u.publish(0, "funded", Folder{"a.xml": typedInput(t, "datacite-funded.xml")})
	u.showsEverywhere("funded", "Pond University", "Pond Trust", "PT998877", "10.5072/article")
	u.ComesToFind("", u.CNs[0], "awardNumber:PT998877", u.Dataset("funded").Metadata.ID)
	u.publish(0, "versioned", Folder{"a.xml": typedInput(t, "datacite-version.xml")})
	Has(t, "the citation", u.Prints("dataset", "cite", "versioned"), "Example, Ana (2020). Pond levels. Version 4.2.")
}

func flagsDescribe(t *testing.T, u describer) {
	flags := []string{"--title", "Owls", "--creator", "John A. Sample Jr. (Wood College) ORCID: 0000-0002-1825-0097",
		"--creator", "Dee Roe, University of York", "--funder", "Owl Trust; OT1234", "--related", "IsSupplementTo 10.5072/owls",
		"--version-label", "4.2", "--published", "15 June 2020", "--license", "CC BY 4.0", "--from", "2019", "--to", "2021",
		"--box", "60 10 61 11", "--abstract", "By [hand](ftp://example.org/how).\n\n- north\n- <south>"}
	Has(t, "how a name was read", u.publish(0, "flagged", Folder{"a.csv": "1"}, flags...), `affiliation "University of York"`)
	Has(t, "the same flags again", u.publish(0, "flagged", Folder{"a.csv": "1"}, flags...), "No file has changed")
	u.showsEverywhere("flagged", "Wood College", "Owl Trust", "OT1234", "10.5072/owls", "4.2")
	u.PageHas("flagged", 200, "Sample, John A., Jr.; Roe, Dee (2020)", "https://spdx.org/licenses/CC-BY-4.0.html", "2019 to 2021",
		`<p>By <a href="ftp://example.org/how" rel="nofollow noreferrer">hand</a>.</p><ul><li>north</li><li>&lt;south&gt;</li></ul>`)
	u.ComesToFind("", u.CNs[0], "awardNumber:OT1234", u.Dataset("flagged").Metadata.ID)
	Has(t, "a search within the last year", u.Prints("search", "--from", "2021-06-01"), "flagged")

	u.Prints("dataset", "edit", "flagged", "--to", "present", "--funder", "none")
	page := u.PageHas("flagged", 200, "2019 onwards", "Wood College", "10.5072/owls")
	Equal(t, "the funder stays", strings.Contains(page, "Owl Trust"), false)
	Has(t, "two people", u.Says(2, "dataset", "edit", "flagged", "--creator", "Ana Example, Bo Sample"), "repeat the flag")
}

const (
	citationFile = "cff-version: 1.2.0\ntitle: Heron nests\nauthors:\n  - family-names: Example\n    given-names: Ana\n"
	dataPackage  = `{"title": "Crane flights", "contributors": [{"title": "Example, Ana"}], "resources": [{"path": "a.csv"}]}`
)

func eachKindDescribes(t *testing.T, u describer) {
	for name, c := range map[string]struct{ text, title string }{
		"CITATION.cff":           {citationFile, "Heron nests"},
		"datapackage.json":       {dataPackage, "Crane flights"},
		"ro-crate-metadata.json": {typedInput(t, "ro-crate-metadata.json"), "Pond levels"},
	} {
		files := Folder{name: c.text, "a.csv": "1", "CITATION": "as R has it"}
		u.publish(0, name, files)
		u.PageHas(name, 200, "<h1>"+c.title+"</h1>", "Example, Ana (")
		u.ComesToFind("", u.CNs[0], `+originText:ana +title:"`+c.title+`" +seriesId:`+name, u.Dataset(name).Metadata.ID)
		SameFiles(t, name, u.Fetch(name), files)
	}
}

func companionsGiveWay(t *testing.T, u describer) {
	files := Folder{"CITATION.cff": citationFile, "datapackage.json": dataPackage}
	Has(t, "two companions", u.publish(0, "two", files), "CITATION.cff is published as data")
	Equal(t, "their title", u.Dataset("two").Title, "Crane flights")
	u.publish(0, "three", files.With(Folder{"eml.xml": SmallEML}))
	Equal(t, "the title beside EML", u.Dataset("three").Title, "Lake ice <b>")
	Has(t, "flags", u.publish(0, "titled", files, "--title", "Mine", "--creator", "Owl Lab"), "described by the flags")
	u.publish(0, "titled", files.With(Folder{"ro-crate-metadata.json": typedInput(t, "ro-crate-metadata.json")}))
	Equal(t, "the title after a companion is added", u.Dataset("titled").Title, "Mine")
	Equal(t, "the datasets with a companion's title", strings.Count(u.Prints("search", "crane", "flights", "--format", "metadata"), "titled"), 0)
}

func faultsAreNamed(t *testing.T, u describer) {
	for complaint, files := range map[string]Folder{
		"line 1: a trailing comma": {"a.jsonld": typedInput(t, "jsonld-trailing-comma.jsonld")},
		"line 2: mapping values":   {"CITATION.cff": strings.Replace(citationFile, "Heron", "Heron:", 1)},
		"line 1: the JSON ends":    {"datapackage.json": dataPackage[:40]},
		`no "@type": "Dataset"`:    {"a.jsonld": `{"@context": "https://schema.org/", "@type": "dataset", "name": "a"}`},
		"under the name CITATION":  {"citation.yml": citationFile},
	} {
		Has(t, "the refusal", u.publish(2, "faulty", files), complaint)
	}
	ambiguous := `{"@context": "https://schema.org/", "@type": "Dataset", "name": "a", "datePublished": "03/04/2020"}`
	Has(t, "a doubt", u.publish(0, "doubtful", Folder{"a.jsonld": ambiguous}), `Only the year was taken from "03/04/2020"`)
}

func otherAddresses(t *testing.T, u describer) {
	u.publish(0, "nodc", Folder{"iso.xml": string(testenv.ReadShared(t, "../search/corpus/iso-nodc-9900233.xml"))})
	page := u.PageHas("nodc", 200, `href="http://accession.nodc.noaa.gov/download/9900233"`,
		`href="ftp://ftp.nodc.noaa.gov/nodc/archive/arc0001/9900233/"`)
	Equal(t, "the page counts no files", strings.Contains(page, "0 files"), false)
}

func apiTakesParts(t *testing.T, u describer) {
	var details scimeta.Details
	Must(t, json.Unmarshal([]byte(`{"title": "Parts", "from": "2019", "funding": [{"funder": "Ice Trust", "number": "7"}],
		"creators": ["Owl Lab", {"given": "José Luis", "family": "Ejemplo Muestra"}]}`), &details))
	request := dataset.NewVersion{Identifier: "parts", Description: &details}
	done, err := dataset.Post[dataset.Published](Ctx, u.Client(u.Alice), dataset.PathVersions, request)
	Must(t, err)
	Has(t, "how it was read", strings.Join(done.ReadAs, " "), "2019 onwards")
	described := u.Dataset("parts").Description
	Equal(t, "the family name", described.Creators[1].Family, "Ejemplo Muestra")
	Equal(t, "the award", described.Funding[0], scimeta.Award{Funder: "Ice Trust", Number: "7"})
}
