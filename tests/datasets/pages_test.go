package datasets

import (
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// pages is a federation with a public address, and an owner.
type pages struct {
	*agency
	owner User
}

func (p pages) get(token, path string, headers ...string) Reply {
	p.T.Helper()
	return p.Call(token, p.CNs[0], "GET "+path, headers...)
}

func hasAll(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		Has(t, what, text, part)
	}
}

func hasNone(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		Equal(t, what+" has "+part, strings.Contains(text, part), false)
	}
}

func TestLandingPages(t *testing.T) {
	a := startWithAgency(t, 1)
	p := pages{a, a.User(a.Alice)}
	u := p.owner
	u.Lay("owls", Folder{"counts.csv": "site,owls\nnorth,3\n", "nests.csv": "secret"})
	id := u.Prints(publishingUnderDOI("owls", "Secret draft", "--restrict", "nests.csv")...)
	draft, path, link := a.Dataset(id), "/d/"+id, "https://doi.org/"+bare(id)
	Equal(t, "the DOIs in the JSON", draft.DOI+" "+draft.VersionDOI, id+" ")
	Equal(t, "a private citation", strings.HasSuffix(u.Prints("dataset", "cite", id), "data.example.org. Dataset. "+link), true)
	Has(t, "a reviewer's link", u.Prints("dataset", "link", id), portal+path+"#token=")
	Has(t, "the owner's page", p.get(a.Alice, path).Body, "reserved, and registered once it is public")
	for _, form := range []string{"", "datacite", "schema.org", "ris", "linkset"} {
		refused := p.get("", path+"?format="+form)
		Equal(t, "a private "+form, fmt.Sprint(refused.Status, refused.Header["Link"]), "401 []")
		hasNone(t, "a private "+form, refused.Body, "Secret", "counts.csv")
	}

	u.Prints("dataset", "edit", id, "--title", `Owls "at" </script> dusk`, "--creator", "Ana Example 0000-0002-1825-0097",
		"--creator", "University of California, Irvine", "--creator", "Owl Lab", "--license", "CC0-1.0", "--abstract", "Short.")
	u.Prints("dataset", "share", id, "--public")
	a.settles()
	d := a.Dataset(id)
	Equal(t, "the version's DOI", d.VersionDOI, id+".v2")
	page := p.get("", path)
	hasAll(t, "the page", page.Body, `<link rel="canonical" href="`+portal+path+`">`, `href="`+link+`"`, `href="`+link+`.v2"`,
		`<meta name="citation_title" content="Owls &#34;at&#34; &lt;/script&gt; dusk">`,
		`<meta name="citation_doi" content="`+bare(id)+`">`, `<meta name="DC.creator" content="Example, Ana">`,
		`"identifier": "`+link+`"`, `"contentSize": "18"`, `"version": "2"`, `"datePublished"`, `"@vocab"`)
	hasAll(t, "the links", page.Header.Get("Link"), "<"+link+`>; rel="cite-as"`, `0097>; rel="author"`, `rel="license"`,
		`?name=counts.csv>; rel="item"; type="text/csv"`, "<"+portal+path+`?format=linkset>; rel="linkset"`)
	everything := page.Body + page.Header.Get("Link") + p.get("", "/robots.txt").Body + p.get("", "/sitemap.xml").Body +
		p.get("", "/sitemap.xml?part=0").Body + p.get("", "views/dublin-core/"+Esc(id)).Body
	for _, form := range []string{"schema.org", "datacite", "linkset", "linkset-json"} {
		everything += p.get("", path+"?format="+form).Body + p.get("", path+".v2?format="+form).Body
	}
	hasNone(t, "what the public gets", everything, strings.TrimSuffix(a.CNs[0].URL(), "/cn"), "Secret", "Registration",
		draft.VersionID, PIDOf(d, "nests.csv"))
	Has(t, "the owner's record", p.get(a.Alice, path+"?format=datacite").Body, draft.VersionID)

	p.leadsToItsFiles(path)
	p.negotiates(path)
	for _, spelling := range []string{Esc(id), bare(id), strings.ToUpper(id), Esc(link)} {
		Has(t, spelling, p.get("", "/d/"+spelling).Body, `rel="canonical" href="`+portal+path+`"`)
	}
	hasAll(t, "the version's page", p.get("", path+".v2").Body, `rel="canonical" href="`+d.Page+`"`, `"@id": "`+link+`.v2"`)
	Equal(t, "the command's CSL", u.Prints("dataset", "cite", id, "--format", "csl-json")+"\n", p.get("", path+"?format=csl-json").Body)
	t.Run("the schema", func(t *testing.T) {
		validateDataCite(t, p.get("", path+"?format=datacite").Body, p.get(a.Alice, "/d/"+draft.VersionID+"?format=datacite").Body)
	})
	t.Run("citation-js", func(t *testing.T) {
		for form, university := range map[string]string{
			"bibtex": "University of California, Irvine", "csl-json": "University of California, Irvine",
			"ris": "University of California Irvine",
		} {
			want := "Example/Ana; " + university + "; Owl Lab; " + bare(id)
			Equal(t, form, readByCitationJS(t, p.get("", path+"?format="+form).Body), want)
		}
	})

	u.Prints("dataset", "withdraw", id, "--reason", "Miscounted.")
	gone := p.get("", path, "Accept:", "application/x-bibtex")
	Equal(t, "a withdrawn dataset", gone.Status, 410)
	Has(t, "its tombstone", gone.Body, "data.example.org. Dataset. "+link)

	p.linksToNoRetiredDOI()
	p.listsManyFiles()
}

// leadsToItsFiles follows the page's own link, at the CN that served it.
func (p pages) leadsToItsFiles(path string) {
	href := regexp.MustCompile(`href="([^"]*)">counts.csv`).FindStringSubmatch(p.get("", path).Body)[1]
	base, _ := url.Parse(path)
	target, err := base.Parse(html.UnescapeString(href))
	Must(p.T, err)
	file := p.get(p.Alice, target.String())
	Has(p.T, "the file", file.Body, "north,3")
	Equal(p.T, "its link back", file.Header.Get("Link"), "<"+portal+path+`>; rel="collection"; type="text/html"`)
}

func (p pages) negotiates(path string) {
	const bibtex, ris, page = "application/x-bibtex", "application/x-research-info-systems", "text/html"
	cases := map[string]string{
		"": page, "*/*": page, "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": page, "text/turtle": page,
		bibtex + ";q=0.5, " + ris: ris, "*/*, " + bibtex: bibtex, bibtex + ";q=0, */*": page, "text/html;q=0.1, " + ris: ris,
	}
	for mediaType := range strings.FieldsSeq(`application/ld+json application/vnd.schemaorg.ld+json text/x-bibliography
		application/vnd.datacite.datacite+xml application/vnd.datacite.datacite+json application/vnd.citationstyles.csl+json
		application/linkset application/linkset+json`) {
		cases[mediaType] = mediaType
	}
	for accept, want := range cases {
		for _, method := range []string{"GET ", "HEAD "} {
			reply := p.Call("", p.CNs[0], method+path, "Accept:", accept)
			got, _, _ := strings.Cut(reply.Header.Get("Content-Type"), ";")
			Equal(p.T, method+accept, fmt.Sprint(reply.Status, " ", got), "200 "+want)
			Has(p.T, "Vary", reply.Header.Get("Vary"), "Accept")
			if method == "GET " && strings.HasSuffix(want, "json") {
				Equal(p.T, want+" is JSON", json.Valid([]byte(reply.Body)), true)
			}
		}
	}
	Has(p.T, "an unknown form", p.get("", path+"?format=pdf").Body, "use one of schema.org")
}

func (p pages) linksToNoRetiredDOI() {
	p.owner.Publish(Folder{"a.csv": "1"}, "--public", "--related", "IsSupplementTo 10.5072/article",
		"--abstract", "See https://doi.org/10.5072/notes for more.")
	for _, form := range []string{"", "schema.org", "bibtex", "ris", "csl-json", "citation", "linkset"} {
		reply := p.get("", "/d/"+Owls+"?format="+form)
		Has(p.T, "the "+form, reply.Body, portal+"/d/")
		hasNone(p.T, "the "+form, reply.Body+reply.Header.Get("Link"), "doi.org/10.5072/owls", "doi.org/10.5072/article",
			`href="https://doi.org`, "doi = ", "DO  -", `"DOI"`, "citation_doi")
	}
}

// listsManyFiles has more of them than a header holds and, unless it is cut short, than a page shows.
func (p pages) listsManyFiles() {
	count := testenv.Bulk(205, 30)
	files := Folder{}
	for i := range count {
		files[fmt.Sprintf("<naïve>, %d.csv", i)] = fmt.Sprint(i)
	}
	p.owner.Publish(files)
	header := p.get("", "/d/"+Owls).Header.Get("Link")
	Equal(p.T, "a short header with link sets", len(header) < 4<<10 && strings.Contains(header, `rel="linkset"`), true)
	var set struct {
		LinkSet []struct{ Item, Collection []struct{ Href string } }
	}
	Must(p.T, json.Unmarshal([]byte(p.get("", "/d/"+Owls+"?format=linkset-json").Body), &set))
	Equal(p.T, "items in JSON", len(set.LinkSet[0].Item), count)
	Equal(p.T, "a link back", set.LinkSet[len(set.LinkSet)-1].Collection[0].Href, portal+"/d/"+Owls)
	Equal(p.T, "items as text", strings.Count(p.get("", "/d/"+Owls+"?format=linkset").Body, `rel="item"`), count)
}

func validateDataCite(t *testing.T, documents ...string) {
	schema := testenv.Shared(t, "../publishing/schemas/datacite/kernel-4.7/metadata.xsd")
	for _, document := range documents {
		xmllint := exec.Command(testenv.Program(t, "xmllint"), "-nonet", "-noout", "-schema", schema, "-")
		xmllint.Stdin = strings.NewReader(document)
		if output, err := xmllint.CombinedOutput(); err != nil {
			t.Errorf("xmllint: %v\n%s", err, output)
		}
	}
}

// readByCitationJS returns the authors and the DOI that it finds in a citation.
func readByCitationJS(t *testing.T, citation string) string {
	command := exec.Command(testenv.Program(t, "citation-js"), "--output-type", "json")
	command.Stdin = strings.NewReader(citation)
	output, err := command.Output()
	Must(t, err)
	var items []struct {
		DOI    string
		Author []struct{ Family, Given, Literal string }
	}
	Must(t, json.Unmarshal(output, &items))
	var found []string
	for _, item := range items {
		for _, name := range item.Author {
			found = append(found, strings.TrimSuffix(name.Literal+name.Family+"/"+name.Given, "/"))
		}
		found = append(found, item.DOI)
	}
	return strings.Join(found, "; ")
}
