package datasets

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestMakingAWithdrawnDatasetPrivateHidesItsCitation(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	u.Lay("owls", OwlFiles())
	id := u.Prints(publishingUnderDOI("owls", "Nest at the mill", "--public")...)
	metadata := a.Dataset(id).Metadata.ID
	a.endsWith(".v1 findable")
	page := func() string {
		reply := a.Call("", a.CNs[0], "GET views/default/"+Esc(metadata))
		Equal(t, "the page's status", reply.Status, http.StatusGone)
		Has(t, "the reason", reply.Body, "Wrong.")
		return reply.Body
	}
	u.Prints("dataset", "withdraw", id, "--reason", "Wrong.")
	Has(t, "the tombstone", page(), "Nest at the mill")
	a.endsWith("registered [{Nest at the mill}]")

	u.Prints("dataset", "share", id, "--private")
	Equal(t, "cited when private", strings.Contains(page(), "Nest at the mill"), false)
	a.endsWithout("Nest at the mill")
	a.Cairn(0, "delete", metadata, "--force")
	Equal(t, "cited when deleted", strings.Contains(page(), "Nest at the mill"), false)
}

func TestANewPortalReachesHiddenDOIsAndHarvesters(t *testing.T) {
	a := startWithAgency(t, 1)
	u, cn := a.User(a.Alice), a.CNs[0]
	u.Lay("owls", OwlFiles())
	id := u.Prints(publishingUnderDOI("owls", "Owls", "--public")...)
	a.endsWith(".v1 findable")
	u.Prints("dataset", "withdraw", id, "--reason", "Wrong.")
	a.Store(a.MNs[0], "ice", Titled("Lake ice"), Science, Public)
	a.settles()
	h := &harvester{Fed: a.Fed}
	since := time.Now().Truncate(time.Second).Add(time.Second)
	Eventually(t, "the next second", func() error {
		if time.Now().Before(since) {
			return fmt.Errorf("it is not %v yet", since)
		}
		return nil
	})

	Must(t, cn.Stop())
	before := cn.CN
	cn.CN = func(cfg *node.CNConfig) { before(cfg); cfg.PortalURL = "https://new.example.org" }
	a.Ready(cn.Start())
	Eventually(t, "the new address", func() error {
		changed := h.ask("verb=ListRecords&metadataPrefix=oai_dc&from=" + since.UTC().Format(time.RFC3339)).body
		for _, text := range []string{changed, a.attribute(id, "url"), a.attribute(id+".v1", "url")} {
			if !strings.Contains(text, "https://new.example.org/d/") {
				return fmt.Errorf("it is not in %s", text)
			}
		}
		return nil
	})
}

func TestADatasetIsFoundAndCountedUnderItsOtherDOIs(t *testing.T) {
	a := startWithAgency(t, 1)
	u, cn := a.User(a.Alice), a.CNs[0]
	u.Publish(OwlFiles(), "--public")
	second := u.Prints("dataset", "doi", Owls, "--mint")
	a.endsWith(".v1 findable")
	for _, name := range []string{second, "https://doi.org/" + bare(second) + ".v1"} {
		Has(t, "the search for "+name, u.Prints("search", name), Owls)
	}

	a.Call("", cn, "GET views/default/"+Esc(Owls), "User-Agent:", BrowserAgent)
	u.Prints("dataset", "edit", Owls, "--title", "Other owls")
	u.Prints("dataset", "withdraw", Owls, "--version", "2", "--reason", "Wrong.")
	for _, name := range []string{Owls, second} {
		request := `{"metrics":["views"],"filterBy":[{"filterType":"dataset","values":["` + name + `"],"interpretAs":"list"}],"groupBy":["month"]}`
		Eventually(t, "the views of "+name, func() error {
			if body := a.Ok("", cn, "GET metrics?metricsRequest="+url.QueryEscape(request)).Body; !regexp.MustCompile(`"views":\[[0,]*[1-9]`).MatchString(body) {
				return fmt.Errorf("the answer is %s", body)
			}
			return nil
		})
	}
}

func TestACoAuthorWhoAsksForADOIPublishesNothing(t *testing.T) {
	a := startWithAgency(t, 1)
	a.User(a.Alice).Publish(OwlFiles(), "--write", Bob)
	Has(t, "the refusal", a.User(a.Bob).Says(4, "dataset", "edit", Owls, "--title", "Other owls", "--doi"), "only the owner and managers")
	Equal(t, "the version", a.Dataset(Owls).Version, 1)
}

func TestABagNamesMetadataThatIsNotXML(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	const described = `{"@context": "https://schema.org/", "@type": "Dataset", "name": "Owls", "creator": {"@type": "Organization", "name": "Owl Lab"}}`
	u.Lay("owls", Folder{"counts.csv": "3", "about.jsonld": described})
	id := u.Prints("dataset", "publish", "owls", "--metadata", "owls/about.jsonld")
	bag := Unbag(t, f.Ok(f.Alice, f.MNs[0], packageOf(dataset.BagIt10, f.Dataset(id).Map.ID)).Body)
	Equal(t, "the metadata", bag["metadata/science-metadata.jsonld"], described)
}
