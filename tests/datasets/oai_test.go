package datasets

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

type oaiHeader struct {
	Status     string `xml:"status,attr"`
	Identifier string `xml:"identifier"`
	Datestamp  string `xml:"datestamp"`
}

type oaiAnswer struct {
	Error struct {
		Code string `xml:"code,attr"`
	} `xml:"error"`
	Headers []oaiHeader `xml:"ListIdentifiers>header"`
	body    string
}

// harvester keeps every answer, to check them against the schemas at the end.
type harvester struct {
	*Fed
	answers []string
}

func (h *harvester) ask(query string) (answer oaiAnswer) {
	h.T.Helper()
	answer.body = h.Ok("", h.CNs[0], "GET /oai?"+query).Body
	h.answers = append(h.answers, answer.body)
	Must(h.T, xml.Unmarshal([]byte(answer.body), &answer))
	return answer
}

func (h *harvester) lists(more, want string) {
	h.T.Helper()
	var items []string
	for _, header := range h.ask("verb=ListIdentifiers&metadataPrefix=oai_dc" + more).Headers {
		items = append(items, strings.TrimSpace(strings.TrimPrefix(header.Identifier, "oai:cairn:")+" "+header.Status))
	}
	Equal(h.T, "the catalogue", strings.Join(items, ", "), want)
}

func (h *harvester) validate() {
	schemas := testenv.Shared(h.T, "../publishing/schemas")
	args, dir := []string{"-nonet", "-noout", "-schema", filepath.Join(schemas, "oai-all.xsd")}, h.T.TempDir()
	for i, answer := range h.answers {
		args = append(args, filepath.Join(dir, fmt.Sprint(i, ".xml")))
		Must(h.T, WriteFile(args[len(args)-1], answer))
	}
	xmllint := exec.Command(testenv.Program(h.T, "xmllint"), args...)
	xmllint.Env = append(os.Environ(), "XML_CATALOG_FILES="+filepath.Join(schemas, "catalog.xml"))
	if output, err := xmllint.CombinedOutput(); err != nil {
		h.T.Errorf("xmllint: %v\n%s", err, regexp.MustCompile(`.* validates\n`).ReplaceAll(output, nil))
	}
}

func TestTheCatalogueHasWhatIsPublicAndRemembersWhatWas(t *testing.T) {
	h := &harvester{Fed: Start(t, Options{CNs: 1, MNs: 1})}
	u, mn := h.User(h.Alice), h.MNs[0]
	Has(t, "before any setting", h.ask("verb=Identify").body, "<deletedRecord>persistent</deletedRecord>")
	u.Publish(OwlFiles(), "--abstract", Markup+"\x01")
	h.Store(mn, "never", Titled("Never public"), Science)
	h.Create("data", Public)
	h.lists("", "")

	h.Store(mn, "naïve#1", Titled("Lake ice"), Science, Public)
	h.Store(mn, "broken", []byte("<eml"), Science, Public)
	u.Prints("dataset", "embargo", Owls, "--until", "2099-06-01")
	h.lists("", "na%C3%AFve%231, broken, "+Owls)
	owls := "verb=GetRecord&identifier=" + url.QueryEscape("oai:cairn:"+Owls) + "&metadataPrefix="
	Has(t, "under embargo", h.ask(owls+"oai_datacite").body, "embargoedAccess")
	Equal(t, "a retired DOI is a link", strings.Contains(h.ask(owls+"oai_dc").body, "doi.org"), false)

	u.Prints("share", "naïve#1", "--read", Bob)
	h.lists("", "na%C3%AFve%231, broken, "+Owls)
	u.Prints("share", "naïve#1", "--private")
	u.Prints("dataset", "embargo", Owls, "--lift")
	h.lists("", "broken, na%C3%AFve%231 deleted, "+Owls)
	Has(t, "after the embargo", h.ask(owls+"datacite").body, "openAccess")
	u.Prints("dataset", "edit", Owls, "--title", "Barn owls")
	Has(t, "a new version", h.ask(owls+"oai_dc").body, "Barn owls")
	u.Prints("dataset", "withdraw", Owls, "--version", "2", "--reason", "Wrong owl.")
	Has(t, "the version that stands", h.ask(owls+"oai_dc").body, "Tawny owls")
	u.Prints("dataset", "withdraw", Owls, "--reason", "No owls.")
	Must(t, h.TryUpdate(h.Alice, "broken", "mended", Science, Public))
	h.Ok(h.Admin, h.CNs[0], "DELETE object/never")
	h.lists("&set=node-mn1", "na%C3%AFve%231 deleted, "+Owls+" deleted, broken deleted, mended")
	h.lists("&set=node-mn2", "")

	last := h.ask("verb=ListIdentifiers&metadataPrefix=oai_dc&set=openaire_data").Headers[3].Datestamp
	Has(t, "both ends count", h.ask("verb=ListIdentifiers&metadataPrefix=oai_dc&from="+last+"&until="+last).body, "mended")
	Has(t, "a day counts whole", h.ask("verb=ListIdentifiers&metadataPrefix=oai_dc&until="+last[:10]).body, "mended")
	Has(t, "the sets", h.ask("verb=ListSets").body, "<setSpec>node-mn1</setSpec>")
	Has(t, "a form", h.Ok("", h.CNs[0], "POST /oai", "body", "verb=ListMetadataFormats").Body, "oai_datacite")
	const list = "verb=ListRecords&metadataPrefix=oai_dc"
	for query, code := range map[string]string{
		"": "badVerb", "verb=junk": "badVerb", "verb=Identify&verb=Identify": "badVerb", "verb=Identify&set=a": "badArgument",
		"verb=ListRecords": "badArgument", list + "&metadataPrefix=oai_dc": "badArgument", list + "&from=junk": "badArgument",
		list + "&from=2002-02-05&until=2002-02-06T05:35:00Z": "badArgument", list + "&from=2003-01-01&until=2002-01-01": "badArgument",
		list + "&from=2002-02-30": "badArgument", list + "&set=a/b": "badArgument", list + "&resumptionToken=x": "badArgument",
		"verb=GetRecord&metadataPrefix=oai_dc&identifier=a%22%3Cb": "badArgument",
		"verb=ListRecords&resumptionToken=junk%3C":                 "badResumptionToken", "verb=ListSets&resumptionToken=x": "badResumptionToken",
		"verb=ListRecords&metadataPrefix=marc": "cannotDisseminateFormat", owls + "marc": "cannotDisseminateFormat",
		"verb=GetRecord&metadataPrefix=oai_dc&identifier=oai:cairn:never": "idDoesNotExist",
		"verb=ListMetadataFormats&identifier=oai:cairn:data":              "idDoesNotExist",
		list + "&until=1969-01-01":                                        "noRecordsMatch", list + "&from=2999-01-01": "noRecordsMatch", list + "&from=1900-01-01": "",
	} {
		Equal(t, query, h.ask(query).Error.Code, code)
	}
	h.validate()
}

func TestRecordsOfEveryStandardAreValid(t *testing.T) {
	h := &harvester{Fed: Start(t, Options{CNs: 1, MNs: 1})}
	var documents []string
	for _, pattern := range []string{"search/corpus/*.xml", "search/corpus/*.jsonld", "inputs/*.xml", "inputs/typed/*.xml"} {
		found, err := filepath.Glob(filepath.Join(testenv.Shared(t, ".."), pattern))
		Must(t, err)
		documents = append(documents, found...)
	}
	InParallel(t, len(documents), func(i int) error {
		content, err := os.ReadFile(documents[i])
		if err == nil {
			h.Store(h.MNs[0], fmt.Sprint("doi:10.12345/", i), content, Science, Public)
		}
		return err
	})
	for _, format := range []string{"oai_dc", "oai_datacite", "datacite"} {
		page := h.ask("verb=ListRecords&metadataPrefix=" + format).body
		Equal(t, "there are many records in "+format, strings.Count(page, "<metadata>") > 20, true)
	}
	h.validate()
}

// The proxy sends each page to the next CN. Before each, it has datasets change on either side of the harvester's place.
func TestAHarvestMissesNothingWhileDatasetsChangeAndACNDies(t *testing.T) {
	harvest, datasets := testenv.Program(t, "oai_pmh"), testenv.Bulk(2000, 220)
	f := Start(t, Options{CNs: 3, MNs: 1})
	name := func(i int) string { return fmt.Sprint("dataset-", i) }
	InParallel(t, datasets, func(i int) error {
		f.Store(f.MNs[0], name(i)+"-v1", Titled("First"), Science, Public, Series(name(i)))
		return nil
	})
	want := map[string]string{}
	for i := range datasets {
		want[name(i)] = "First"
	}
	asked, goOn, pages := make(chan struct{}), make(chan *Node), new(atomic.Int64)
	proxy := httptest.NewServer(&httputil.ReverseProxy{ErrorLog: QuietLog, Rewrite: func(r *httputil.ProxyRequest) {
		cn := f.CNs[0]
		if r.In.URL.Query().Has("resumptionToken") {
			asked <- struct{}{}
			cn = <-goOn
		}
		r.SetURL(&url.URL{Scheme: "http", Host: cn.Address})
	}})
	defer proxy.Close()
	var output []byte
	ended := make(chan error)
	go func() {
		var err error
		output, err = exec.CommandContext(t.Context(), harvest, "-X", "ListRecords", "--metadataPrefix", "oai_dc", proxy.URL+"/oai").Output()
		ended <- err
	}()
	for isHarvesting := true; isHarvesting; {
		select {
		case <-asked:
			page := int(pages.Add(1))
			if page == 1 {
				f.Leader().Kill()
				f.Ready(f.Running()...)
			}
			changeTwo(f, want, name(page), name(datasets-page))
			goOn <- f.Running()[page%2]
		case err := <-ended:
			Must(t, err)
			isHarvesting = false
		case <-time.After(5 * time.Minute):
			t.Fatal("the harvest hangs")
		}
	}
	got := map[string]string{}
	for _, found := range regexp.MustCompile(`(?s)identifier: oai:cairn:(\S+)\s.*?(?:status: (deleted)|<dc:title>(\w+))`).FindAllStringSubmatch(string(output), -1) {
		got[found[1]] = found[2] + found[3] // the last word on each counts
	}
	Equal(t, "there were several pages", pages.Load() > 0, true)
	Equal(t, "datasets", len(got), len(want))
	for _, id := range slices.Sorted(maps.Keys(want)) {
		Equal(t, id, got[id], want[id])
	}
}

func changeTwo(f *Fed, want map[string]string, corrected, closed string) {
	content := Titled("Second")
	m := testcluster.Metadata(corrected+"-v2", Alice, content)
	for _, edit := range []func(*Meta){Science, Public, Series(corrected)} {
		edit(m)
	}
	Eventually(f.T, "a new version", func() error {
		if _, err := f.Client("").SystemMetadata(Ctx, m.Identifier); err == nil {
			return nil
		}
		return f.Client(f.Alice, f.MNs[0]).Update(Ctx, corrected+"-v1", m, bytes.NewReader(content))
	})
	f.User(f.Alice).Prints("share", closed+"-v1", "--private")
	want[corrected], want[closed] = "Second", "deleted"
}
