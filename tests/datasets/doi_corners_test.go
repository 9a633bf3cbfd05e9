package datasets

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func (a *agency) generate() string {
	return Parse[dataone.Identifier](a.T, a.Ok(a.Alice, a.MNs[0], "POST generate", "scheme", "DOI")).Value
}

func (a *agency) update(old, pid, title string, edits ...func(*Meta)) {
	a.T.Helper()
	m := testcluster.Metadata(pid, Alice, Titled(title))
	for _, edit := range append(edits, Science) {
		edit(m)
	}
	Must(a.T, a.Client(a.Alice, a.MNs[0]).Update(Ctx, old, m, bytes.NewReader(Titled(title))))
}

// storeMap returns once the map is in its dataset's record.
func (a *agency) storeMap(pid, metadata string, files []ore.Entry, edits ...func(*Meta)) {
	content := ore.Package{ID: pid, CN: a.CNs[0].URL(), Metadata: ore.Entry{ID: metadata}, Files: files}.XML()
	a.Store(a.MNs[0], pid, content, append(edits, Public, func(m *Meta) { m.FormatID = ore.Format })...)
	a.User(a.Alice).Prints("dataset", "show", metadata)
}

func (a *agency) endsWith(part string) {
	a.T.Helper()
	a.settles()
	if !strings.Contains(a.summary(), part) {
		a.T.Errorf("the agency lacks %q:\n%s", part, a.summary())
	}
}

func (a *agency) endsWithout(part string) {
	a.T.Helper()
	a.settles()
	if strings.Contains(a.summary(), part) {
		a.T.Errorf("the agency still has %q:\n%s", part, a.summary())
	}
}

func TestAWholesTombstoneKeepsNoOtherVersionsText(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	u.Lay("owls", OwlFiles())
	id := u.Prints(publishingUnderDOI("owls", "Nest at the mill", "--public")...)
	first := a.Dataset(id).Metadata.ID
	u.Prints("dataset", "edit", id, "--title", "Owls")
	a.endsWith(".v2 findable")
	u.Prints("dataset", "withdraw", id, "--version", "2", "--reason", "Wrong.")
	a.settles()
	a.Cairn(0, "delete", first, "--force", "--blank")
	a.endsWithout("Nest at the mill")
}

func TestAWholeWithoutASeriesKeepsNoPrivateText(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public)
	a.update("v1", "v2", "Nest at the mill", Public)
	u.Prints("dataset", "doi", "v2", "--mint")
	a.endsWith(".v2 findable")
	u.Prints("dataset", "withdraw", "v2", "--version", "1", "--reason", "Wrong.")
	u.Prints("dataset", "share", "v2", "--private")
	a.endsWithout("Nest at the mill")
}

func TestAnEarlierSeriesDOIIsHiddenToo(t *testing.T) {
	a := startWithAgency(t, 1)
	first, second := a.generate(), a.generate()
	a.Store(a.MNs[0], "v1", Titled("One"), Science, Public, Series(first))
	a.endsWith(".v1 findable")
	a.update("v1", "v2", "Two", Public, Series(second))
	a.settles()
	a.User(a.Alice).Prints("dataset", "share", "v2", "--private")
	a.endsWithout("findable")
}

func TestAnUpdateThatDropsTheSeriesKeepsTheDOI(t *testing.T) {
	a := startWithAgency(t, 1)
	u, first := a.User(a.Alice), a.generate()
	a.Store(a.MNs[0], "v1", Titled("One"), Science, Public, Series(first))
	a.update("v1", "v2", "Two", Public)
	a.endsWith(".v2 findable")
	if second := u.Prints("dataset", "doi", "v2", "--mint"); second != first {
		t.Errorf("the dataset had %s, and got %s too", first, second)
	}
	u.Prints("dataset", "share", "v2", "--private")
	a.endsWithout("findable")
}

func TestAJoinedRecordsDOIIsHiddenToo(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	a.Store(a.MNs[0], "v1", Titled("One"), Science, Public)
	a.Store(a.MNs[0], "v2", Titled("Two"), Science, Public)
	u.Prints("dataset", "doi", "v2", "--mint")
	a.endsWith(".v1 findable")
	for _, link := range []struct {
		pid  string
		edit func(*Meta)
	}{{"v2", func(m *Meta) { m.Obsoletes = "v1" }}, {"v1", func(m *Meta) { m.ObsoletedBy = "v2" }}} {
		m := a.Meta(link.pid)
		link.edit(m)
		a.Ok(a.Alice, a.MNs[0], "PUT meta", "pid", link.pid, "sysmeta", XMLOf(m))
	}
	u.Prints("dataset", "share", "v2", "--private")
	a.endsWithout("findable")
}

func TestAMapsDOIFollowsTheDeletionOfItsMetadata(t *testing.T) {
	a := startWithAgency(t, 1)
	id := a.generate()
	a.Create("data", Public)
	a.Store(a.MNs[0], "v1", Titled("Nest at the mill"), Science, Public)
	a.storeMap(id, "v1", []ore.Entry{{ID: "data"}})
	a.comesToHave(id, "D findable [{Nest at the mill}] []")
	a.settles()
	a.Cairn(0, "delete", "v1", "--force", "--blank")
	a.endsWithout("Nest at the mill")
}

func TestAMapsDOIIsRegisteredWhenItsMetadataOpensLast(t *testing.T) {
	a := startWithAgency(t, 1)
	id := a.generate()
	a.Create("data", Public)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science)
	a.storeMap(id, "v1", []ore.Entry{{ID: "data"}})
	a.settles()
	a.Share("v1", Allow(dataone.Read, dataone.Public))
	a.endsWith("findable [{Owls}]")
}

func TestMetadataAndMapMayEachHaveADOI(t *testing.T) {
	a := startWithAgency(t, 1)
	metadata, resourceMap := a.generate(), a.generate()
	a.Create("data", Public)
	a.Store(a.MNs[0], metadata, Titled("Owls"), Science, Public)
	a.storeMap(resourceMap, metadata, []ore.Entry{{ID: "data"}})
	a.endsWith(bare(resourceMap) + " findable [{Owls}]")
	a.User(a.Alice).Prints("dataset", "share", metadata, "--private")
	a.endsWithout("findable")
}

func TestAMapsSeriesMayBeADOI(t *testing.T) {
	a := startWithAgency(t, 1)
	id := a.generate()
	a.Create("data", Public)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public)
	a.storeMap("map", "v1", []ore.Entry{{ID: "data"}}, Series(id))
	a.endsWith(bare(id) + " findable")
}

func TestADeletedVersionIsHiddenAfterAnotherTookItsPlace(t *testing.T) {
	a := startWithAgency(t, 1)
	id := a.generate()
	a.Store(a.MNs[0], "v1", Titled("One"), Science, Public, Series(id))
	a.update("v1", "v2", "Nest at the mill", Public, Series(id))
	a.endsWith(".v2 findable")
	a.failWith(unavailable)
	a.Cairn(0, "delete", "v2", "--force", "--blank")
	a.update("v1", "v3", "Three", Public, Series(id))
	a.failWith(nil)
	a.endsWithout("Nest at the mill")
}

func TestAnOlderVersionsDOIFollowsItsFiles(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	d := u.Publish(OwlFiles())
	id := Parse[dataone.Identifier](t, a.Ok(a.Alice, a.MNs[0], "PUT publish/"+Esc(d.Metadata.ID))).Value
	u.Prints("dataset", "edit", Owls, "--title", "Three")
	u.Prints("dataset", "edit", Owls, "--title", "Four")
	a.endsWith("findable")
	u.Prints("dataset", "embargo", Owls, "--until", "2099-06-01")
	a.settles()
	Has(t, "the rights", a.attribute(id, "rightsList"), "embargoedAccess")
}

func TestAFilesDOIFollowsItsDatasetsCreators(t *testing.T) {
	a := startWithAgency(t, 1)
	u, id := a.User(a.Alice), a.generate()
	a.Create(id, Public)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public, Series("owls"))
	a.storeMap("map", "v1", []ore.Entry{{ID: id}})
	a.settles()
	u.Prints("dataset", "edit", "owls", "--metadata", "none", "--title", "Owls", "--creator", "Ana Example")
	a.settles()
	Has(t, "the creators", a.attribute(id, "creators"), "Example")
}

func TestAHarvestHasTheDOIThatMetacatUIGave(t *testing.T) {
	a := startWithAgency(t, 1)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public, Series("owls"))
	id := Parse[dataone.Identifier](t, a.Ok(a.Alice, a.MNs[0], "PUT publish/v1")).Value
	Has(t, "the record", a.Ok("", a.CNs[0], "GET /oai?verb=ListRecords&metadataPrefix=datacite").Body, bare(id))
}

func TestAClosedDOINamesNoVersionThatWasNeverPublic(t *testing.T) {
	a := startWithAgency(t, 1)
	u := a.User(a.Alice)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public)
	id := u.Prints("dataset", "doi", "v1", "--mint")
	a.endsWith(".v1 findable")
	u.Prints("dataset", "share", "v1", "--private")
	a.update("v1", "nest-at-the-mill", "Two")
	r := a.Call("", a.CNs[0], "GET views/default/"+Esc(id))
	Equal(t, "the private version is named", strings.Contains(r.Body+r.Header.Get("Location"), "nest-at-the-mill"), false)
}

func TestANodesObjectDoesNotTakeADatasetsDOI(t *testing.T) {
	a := startWithAgency(t, 1)
	a.Store(a.MNs[0], "v1", Titled("Owls"), Science, Public)
	id := a.User(a.Alice).Prints("dataset", "doi", "v1", "--mint")
	a.endsWith(".v1 findable")
	other := Describe(id, Public, OwnedBy(Bob))
	other.AuthoritativeMemberNode, other.Submitter = a.MNs[0].ID, Bob
	a.Want("IdentifierNotUnique", a.NodeToken(a.MNs[0].ID), a.CNs[0], "POST meta", "pid", id, "sysmeta", XMLOf(other))
	Has(t, "what the DOI leads to", a.User("").Prints("dataset", "show", id), "Owls")
}

func TestWhatWasDeletedBeforeARestoreIsHiddenAndListedAsDeleted(t *testing.T) {
	a := startWithAgency(t, 1)
	a.Cairn(0, "backup", "backup")
	id := a.generate()
	a.Store(a.MNs[0], "v1", Titled("Nest at the mill"), Science, Public, Series(id))
	a.endsWith(".v1 findable")
	a.failWith(unavailable)
	a.Cairn(0, "delete", "v1", "--force", "--blank")
	a.RestoreCN()
	a.failWith(nil)
	a.AllHaveReported()
	a.endsWithout("Nest at the mill")
	(&harvester{Fed: a.Fed}).lists("", id+" deleted")
}

func TestAPortalIsNoDatasetToAHarvester(t *testing.T) {
	h := &harvester{Fed: Start(t, Options{CNs: 1, MNs: 1})}
	h.Store(h.MNs[0], "portal", []byte(owlPortal), Public, func(m *Meta) { m.FormatID = "https://purl.dataone.org/portals-1.1.0" })
	h.lists("", "")
}

func TestARewindBringsTheCatalogueBack(t *testing.T) {
	h := &harvester{Fed: StartProcesses(t, Options{CNs: 1, MNs: 1})}
	cn := h.CNs[0]
	restart := func(flags ...string) {
		Must(t, cn.Stop())
		cn.Flags = flags
		h.Ready(cn.Start())
	}
	restart("--clock-offset", "720h")
	Eventually(t, "a dataset from the future", func() error { return h.TryCreate(h.Alice, h.MNs[0], "ahead", Science, Public) })
	restart()
	tomorrow, tries := time.Now().Add(24*time.Hour), 0
	Eventually(t, "the rewind", func() error {
		tries++
		pid := fmt.Sprint("probe", tries)
		if err := h.TryCreate(h.Alice, h.MNs[0], pid); err != nil {
			return err
		}
		return Expect(h.Meta(pid).DateUploaded.Std().Before(tomorrow), true)
	})
	Eventually(t, "a harvest until tomorrow", func() error {
		return Expect(len(h.ask("verb=ListIdentifiers&metadataPrefix=oai_dc&until="+tomorrow.Format(time.DateOnly)).Headers), 1)
	})
}
