package datasets

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestWhatStandardClientsMakePublicWaitsForACurator(t *testing.T) {
	a := startWithAgency(t, 1)
	cn, mn, owner := a.CNs[0], a.MNs[0], a.User(a.Alice)
	a.Create("old", Public, Series("series"))
	curator := a.AppointCurator()
	update := func(on *Node, pid string, edit func(*Meta)) {
		m := a.Meta(pid)
		edit(m)
		a.Ok(a.Alice, on, "PUT meta", "pid", pid, "sysmeta", XMLOf(m))
	}
	put := func(pid string, flags ...string) string {
		owner.Lay("files", Folder{pid: string(ContentOf(pid))})
		return owner.Says(0, append([]string{"put", "files/" + pid, "--id", pid}, flags...)...)
	}
	for pid, open := range map[string]func(pid string){
		"create":        func(pid string) { a.Create(pid, Public) },
		"authenticated": func(pid string) { a.Create(pid, ReadableBy(dataone.AuthenticatedUser)) },
		"writable":      func(pid string) { a.Create(pid, func(m *Meta) { m.AccessPolicy = Allow(dataone.Write, " public") }) },
		"holder":        func(pid string) { a.Create(pid, OwnedBy(dataone.Public)) },
		"update":        func(pid string) { Must(t, a.TryUpdate(a.Alice, "old", pid, Public, Series("series"))) },
		"policy":        func(pid string) { a.Create(pid); a.Share(pid, Allow(dataone.Read, dataone.Public)) },
		"metadata-mn":   func(pid string) { a.Create(pid); update(mn, pid, Public) },
		"metadata-cn":   func(pid string) { a.Create(pid); update(cn, pid, OwnedBy(dataone.AuthenticatedUser)) },
		"owner": func(pid string) {
			a.Create(pid)
			a.Ok(a.Alice, cn, "PUT owner/"+pid, "userId", dataone.Public, "serialVersion", "1")
		},
		"put":   func(pid string) { Has(t, "put", put(pid, "--public"), waits) },
		"share": func(pid string) { put(pid); Has(t, "share", owner.Says(0, "share", pid, "--public"), waits) },
	} {
		open(pid)
		Is(t, pid+" for a stranger", a.Reads(a.Bob, mn, pid), dataone.NotAuthorized)
		Equal(t, "the rights holder of "+pid, a.Meta(pid).RightsHolder, Alice)
		Must(t, a.Reads(curator.Bearer, mn, pid))
		if pid == "update" {
			content, err := a.Read("", mn, "series")
			Must(t, err)
			Equal(t, "the series meanwhile", string(content), string(ContentOf("old")))
			a.Finds("", cn, "seriesId:series -obsoletedBy:*", "old")
		}
		curator.Prints("dataset", "approve", pid)
		Must(t, a.Reads(a.Bob, mn, pid))
	}
	a.Finds("", cn, "seriesId:series -obsoletedBy:*", "update")

	a.Create("verified", ReadableBy(dataone.VerifiedUser))
	Has(t, "the queue", curator.Prints("dataset", "queue", "verified"), "all verified users")
	curator.Prints("dataset", "return", "verified", "--reason", "No licence.")
	Has(t, "share", owner.Says(0, "share", "verified"), "No licence.")
	a.Share("authenticated", Allow(dataone.Read, dataone.Public))
	Is(t, "widening", a.Reads("", mn, "authenticated"), dataone.NotAuthorized)
	Must(t, a.Reads(a.Bob, mn, "authenticated"))

	for pid, c := range map[string]struct {
		change func(pid string)
		code   int
	}{
		"renamed":  {func(pid string) { update(mn, pid, func(m *Meta) { m.FileName = "new.csv" }) }, 0},
		"a-reader": {func(pid string) { update(mn, pid, ReadableBy(Bob, Carol)) }, 0},
		"revoked":  {func(pid string) { owner.Prints("share", pid, "--revoke", Bob) }, 0},
		"private":  {func(pid string) { owner.Prints("share", pid, "--revoke", "public") }, 3},
		"emptied":  {func(pid string) { a.Share(pid, new(dataone.AccessPolicy)) }, 3},
		"restated": {func(pid string) { update(mn, pid, ReadableBy(Bob)) }, 3},
		"archived": {func(pid string) { owner.Prints("archive", pid) }, 3},
	} {
		a.Create(pid, ReadableBy(Bob, dataone.Public))
		c.change(pid)
		curator.Says(c.code, "dataset", "approve", pid)
		Equal(t, "whether "+pid+" is public", a.Reads("", mn, pid) == nil, c.code == 0)
	}

	// A package is one submission, and so is what MetacatUI's button makes of it.
	pack := func(name string, edits ...func(*Meta)) []string {
		a.Create(name+".csv", edits...)
		a.Store(mn, name, Titled(name), append(edits, Science)...)
		resourceMap := ore.Package{ID: name + ".map", CN: cn.URL(), Metadata: ore.Entry{ID: name}, Files: []ore.Entry{{ID: name + ".csv"}}}
		a.Store(mn, resourceMap.ID, resourceMap.XML(), append(edits, func(m *Meta) { m.FormatID = terms.MapFormat })...)
		Eventually(t, "the map is read", func() error { return Expect(len(a.Dataset(name).Files), 1) })
		return []string{name, name + ".csv", name + ".map"}
	}
	herons := pack("herons", Public)
	Equal(t, "public parts", a.Readable("", herons), 0)
	Has(t, "approving one file", curator.Says(5, "dataset", "approve", "herons.csv"), "more of its dataset waits")
	curator.Prints("dataset", "approve", "herons")
	Equal(t, "public parts once approved", a.Readable("", herons), 3)

	pack("storks", ReadableBy(Bob, dataone.Public))
	a.Share("storks", Allow(dataone.Read, Bob))
	if queue := curator.Prints("dataset", "queue"); strings.Contains(queue, "storks") {
		t.Error("a package whose metadata was closed still waits:", queue)
	}

	pack("cranes")
	doi := Parse[dataone.Identifier](t, a.Ok(a.Alice, mn, "PUT publish/cranes")).Value
	a.Ok(a.Alice, mn, "PUT publishIdentifier/"+Esc(doi))
	a.settles()
	Equal(t, "what is public of it", fmt.Sprint(a.Readable("", []string{doi, "cranes.csv"}), a.summary()), "0")
	curator.Prints("dataset", "approve", doi)
	Eventually(t, "its registration", func() error { return Contains(a.summary(), bare(doi)+" findable [{cranes}]") })
}

func TestWhoReviewsFollowsTheSettingAndAHarvestedNodeKeepsItsRules(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	const group = "CN=curators,DC=groups"
	Has(t, "a group that anyone could make", f.Cairn(2, "cluster", "settings", "curators="+group), "cairn group create")
	first, owner := f.AppointCurator(), f.User(f.Alice)
	d := owner.Publish(Folder{"counts.csv": "3"}, "--public")

	s := f.StandardMN("urn:node:theirs", "v2", nil)
	s.Put("harvested", nil)
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", s.Document(false, "0/2"))
	f.ComesToAnswer("ok", "", "GET meta/harvested")

	f.Ok(f.Admin, f.CNs[0], "POST groups", "group", Group(group, Bob))
	f.Cairn(0, "cluster", "settings", "curators="+group)
	Equal(t, "a former curator's files", f.OpenTo(first.Bearer, d), "")
	first.Says(4, "dataset", "approve", Owls)
	Equal(t, "a new curator's files", f.OpenTo(f.Bob, d), "counts.csv")

	f.Cairn(0, "cluster", "settings", "curators=none")
	second := owner.Publish(Folder{"counts.csv": "3", "more.csv": "4"})
	Equal(t, "public objects without curators", f.Readable("", ObjectsOf(d, second)), 0)
	Has(t, "the administrator's queue", f.Cairn(0, "dataset", "queue"), Owls)
	owner.Prints("dataset", "share", Owls, "--public")
	Equal(t, "once the owner asks again", f.OpenTo("", second), "counts.csv more.csv")
	Has(t, "what is left", f.Cairn(0, "dataset", "queue", Owls), "version 1")
	f.Cairn(0, "dataset", "approve", Owls)
	f.PageHas(d.VersionID, 200)
}
