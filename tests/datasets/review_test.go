package datasets

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

const waits = "waits for a curator"

// outside returns all that the public can learn without knowing an identifier.
func outside(f *Fed) string {
	cn := f.CNs[0]
	_, records, _ := strings.Cut(f.Call("", cn, "GET /oai?verb=ListRecords&metadataPrefix=oai_dc").Body, "</responseDate>")
	return fmt.Sprint(records, f.User("").Prints("search", "owls"), f.Search("", cn, "-obsoletedBy:* +formatType:METADATA").Values("id"),
		f.Search("", cn, "current:true", "fl", "id,datasetPath", "sort", "id asc").Values("datasetPath"),
		strings.Count(f.Ok("", cn, "GET /sitemap.xml?part=0").Body, "<loc>"))
}

func TestADatasetAndEachNewVersionWaitForACurator(t *testing.T) {
	a := startWithAgency(t, 1)
	curator, owner, files := a.AppointCurator(), a.User(a.Alice), Folder{"counts.csv": "3", "nests.csv": "secret"}
	nothing := outside(a.Fed)
	owner.Lay("owls", files)
	Has(t, "publish", owner.Says(0, Described("--public", "--restrict", "nests.csv", "--doi")...), waits)
	first := a.Dataset(Owls)
	Equal(t, "the state in the JSON", first.Review.State, dataset.Waiting)
	Equal(t, "public objects", a.Readable("", ObjectsOf(first))+a.Readable(a.Bob, ObjectsOf(first)), 0)
	Equal(t, "what the public finds", outside(a.Fed), nothing)
	a.settles()
	Equal(t, "what DataCite has", a.summary(), "")

	Equal(t, "the curator's files", a.OpenTo(curator.Bearer, first), "counts.csv")
	a.Finds(curator.Bearer, a.CNs[0], "*:*", "")
	curator.Says(4, "dataset", "share", Owls, "--read", Bob)
	owner.Says(4, "dataset", "approve", Owls)
	owner.Says(4, "dataset", "queue")
	Has(t, "the queue", curator.Prints("dataset", "queue"), "Tawny owls")
	Has(t, "approve", curator.Prints("dataset", "approve", Owls), "version 1")
	Equal(t, "the public's files", a.OpenTo("", first), "counts.csv")
	Equal(t, "the queue afterwards", curator.Prints("dataset", "queue"), "")
	curator.Says(3, "dataset", "approve", Owls)
	Eventually(t, "the DOI", func() error { return Contains(a.summary(), "findable [{Tawny owls}]") })
	a.ComesToFind("", a.CNs[0], "title:tawny", first.VersionID)
	a.settles()

	approved, registered := outside(a.Fed), a.summary()
	Has(t, "an edit", owner.Says(0, "dataset", "edit", Owls, "--title", "Barn owls"), waits)
	Has(t, "what waits", curator.Prints("dataset", "queue", Owls), "version 2")
	third := owner.Publish(Folder{"renamed.csv": "3", "nests.csv": "secret", "people.csv": "names"})
	a.settles()
	Equal(t, "what the public finds meanwhile", outside(a.Fed), approved)
	Equal(t, "what DataCite has meanwhile", a.summary(), registered)
	a.PageHas(Owls, 200, "counts.csv")
	Has(t, "the files by path", a.Ok("", a.CNs[0], "GET files/"+Esc(Owls)+"/").Body, "counts.csv")
	for _, n := range []*Node{a.CNs[0], a.MNs[0]} {
		Equal(t, "the series on "+n.Name, Parse[Meta](t, a.Ok("", n, "GET meta/"+Esc(Owls))).Identifier, first.VersionID)
	}
	Has(t, "resolve", a.User("").Prints("resolve", Owls), Esc(first.VersionID))
	Has(t, "approving what was not seen", curator.Says(5, "dataset", "approve", Owls), "changed since you looked")
	curator.Says(5, "dataset", "approve", Owls)
	Has(t, "a second look", curator.Prints("dataset", "queue", Owls), "people.csv")

	const reason = "people.csv has <b>names</b>."
	curator.Says(2, "dataset", "return", Owls)
	curator.Prints("dataset", "return", Owls, "--reason", reason)
	Equal(t, "the curator's files after that", a.OpenTo(curator.Bearer, third), "renamed.csv")
	Equal(t, "what the public finds after that", outside(a.Fed), approved)
	Has(t, "show", owner.Prints("dataset", "show", Owls), reason)
	Equal(t, "the reason in the JSON", a.Dataset(Owls).Review.Reason, reason)
	if strings.Contains(a.Ok(a.Bob, a.CNs[0], "GET datasets/"+Esc(Owls)).Body, "names") {
		t.Error("a stranger is told the reason")
	}

	fourth := owner.Publish(Folder{"renamed.csv": "3", "nests.csv": "secret"})
	Equal(t, "a correction", fourth.Review.State, dataset.Waiting)
	curator.Prints("dataset", "approve", Owls)
	a.PageHas(Owls, 200, "renamed.csv")
	a.PageHas(third.VersionID, 401)
	Equal(t, "the returned version's files", a.OpenTo("", third), "renamed.csv")
	a.ComesToFind("", a.CNs[0], "-obsoletedBy:* title:owls", fourth.VersionID)
	a.Finds("", a.CNs[0], "+current:true +title:*", fourth.VersionID)
	a.Finds("", a.CNs[0], "datasetPath:renamed.csv", PIDOf(fourth, "renamed.csv"))
}

func TestEveryDecisionThatOpensWaitsAndClosingCancelsIt(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	curator, owner := f.AppointCurator(), f.User(f.Alice)
	d := owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret"}, "--restrict", "nests.csv")
	// seen is what the public gets of the dataset.
	seen := func() string {
		var shown dataset.Dataset
		reply := f.Call("", f.CNs[0], "GET datasets/"+Esc(Owls))
		_ = json.Unmarshal([]byte(reply.Body), &shown) // a refusal leaves it empty
		isWithdrawn := strings.Contains(reply.Body, "Wrong.")
		return fmt.Sprintf("%t %t %.4s [%s]", shown.Metadata != nil, isWithdrawn, shown.Embargo.String(), f.OpenTo("", d))
	}
	run := func(line string) string {
		stdout, stderr := owner.Run(0, slices.Insert(strings.Fields("dataset "+line), 2, Owls)...)
		return stdout + stderr
	}
	for _, c := range []struct{ first, asks, cancels, curatorReads, then string }{
		{"", "share --public", "share --private", "counts.csv", "true false 1970 [counts.csv]"},
		{"", "restrict nests.csv --lift", "restrict nests.csv", "counts.csv nests.csv", "true false 1970 [counts.csv nests.csv]"},
		{"withdraw --reason Wrong.", "reinstate", "withdraw --reason Wrong.", "counts.csv nests.csv", "true false 1970 [counts.csv nests.csv]"},
		{"withdraw --version 1 --reason Wrong.", "reinstate --version 1", "withdraw --version 1 --reason Wrong.", "counts.csv nests.csv",
			"true false 1970 [counts.csv nests.csv]"},
		{"share --private", "embargo --until 2099-06-01", "share --revoke public", "counts.csv nests.csv", "true false 2099 []"},
		{"restrict nests.csv", "embargo --until 2098-06-01", "embargo --until 2099-06-01", "counts.csv", "true false 2098 []"},
		{"", "embargo --lift", "embargo --until 2098-06-01", "counts.csv", "true false 1970 [counts.csv]"},
	} {
		if c.first != "" {
			run(c.first)
		}
		before, curatorRead := seen(), f.OpenTo(curator.Bearer, d)
		Has(t, c.asks, run(c.asks), waits)
		Equal(t, "while "+c.asks+" waits", seen(), before)
		Equal(t, "what the curator reads for "+c.asks, f.OpenTo(curator.Bearer, d), c.curatorReads)
		run(c.cancels)
		curator.Says(3, "dataset", "approve", Owls)
		Equal(t, "what the curator reads after "+c.cancels, f.OpenTo(curator.Bearer, d), curatorRead)

		if c.asks = strings.Replace(c.asks, "embargo --until 2099-06-01", "share --public", 1); c.asks != "" {
			run(c.asks)
		}
		curator.Prints("dataset", "return", Owls, "--reason", "Not yet.")
		Equal(t, "once "+c.asks+" is returned", seen(), before)
		run(c.asks)
		curator.Prints("dataset", "approve", Owls)
		Equal(t, "once "+c.asks+" is approved", seen(), c.then)
	}

	run("embargo --until 2099-06-01")
	owner.Publish(Folder{"counts.csv": "4", "nests.csv": "secret"}, "--embargo", "2097-06-01")
	Equal(t, "a new version with a shorter embargo", seen(), "true false 2099 []")
	curator.Prints("dataset", "approve", Owls)
	Equal(t, "once that is approved", seen(), "true false 2097 []")
}

func TestReinstatingOpensOnlyWhatHadBeenApproved(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	curator, owner := f.AppointCurator(), f.User(f.Alice)
	approve := func() {
		curator.Prints("dataset", "queue", Owls)
		curator.Prints("dataset", "approve", Owls)
	}
	owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret"}, "--public", "--restrict", "nests.csv")
	approve()
	returned := owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret", "people.csv": "names"})
	curator.Prints("dataset", "queue", Owls)
	curator.Prints("dataset", "return", Owls, "--reason", "It has names.")
	owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret"})
	approve()
	waiting := owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret", "sites.csv": "north"})

	owner.Prints("dataset", "withdraw", Owls, "--reason", "Wrong.")
	owner.Prints("dataset", "restrict", Owls, "nests.csv", "--lift")
	owner.Prints("dataset", "reinstate", Owls)
	approve()
	Equal(t, "the returned version's files", f.OpenTo("", returned), "counts.csv")
	Equal(t, "the waiting version's files", f.OpenTo("", waiting), "counts.csv")
	f.PageHas(returned.VersionID, 401)
	f.PageHas(waiting.VersionID, 401)
	f.PageHas(Owls, 200, "version 3")

	queued := curator.Prints("dataset", "queue", Owls)
	for _, part := range []string{"version 4", "sites.csv", "nests.csv"} {
		Has(t, "what still waits", queued, part)
	}
	approve()
	Equal(t, "the files once they are approved", f.OpenTo("", waiting), "counts.csv nests.csv sites.csv")
	Equal(t, "the returned version's files then", f.OpenTo("", returned), "counts.csv nests.csv")
	f.PageHas(returned.VersionID, 401)

	owner.Prints("dataset", "embargo", Owls, "--until", "2099-06-01")
	owner.Prints("dataset", "withdraw", Owls, "--reason", "Wrong.")
	owner.Prints("dataset", "embargo", Owls, "--lift")
	owner.Prints("dataset", "reinstate", Owls)
	approve()
	Equal(t, "the files whose embargo was lifted meanwhile", f.OpenTo("", waiting), "")
	approve()
	Equal(t, "the files once that is approved", f.OpenTo("", waiting), "counts.csv nests.csv sites.csv")
}

func TestAPageDoesNotTellOfAVersionThatWasNeverApproved(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	curator, owner := f.AppointCurator(), f.User(f.Alice)
	first := owner.Publish(Folder{"counts.csv": "3"}, "--public")
	curator.Prints("dataset", "approve", Owls)
	tells := func(token string) bool {
		return strings.Contains(f.Ok(token, f.CNs[0], "GET /d/"+Esc(first.VersionID), "Accept:", "text/html").Body, "A newer version")
	}
	owner.Publish(Folder{"counts.csv": "4"})
	Equal(t, "whether the public is told while it waits", tells(""), false)
	Equal(t, "whether the owner is", tells(f.Alice), true)
	curator.Prints("dataset", "return", Owls, "--reason", "Miscounted.")
	Equal(t, "whether the public is told once it is returned", tells(""), false)

	owner.Publish(Folder{"counts.csv": "5"})
	curator.Prints("dataset", "approve", Owls)
	owner.Prints("dataset", "withdraw", Owls, "--version", "3", "--reason", "Miscounted again.")
	Equal(t, "whether the public is told of one that it could see", tells(""), true)
}

func TestACuratorsTotalsFollowWhatIsAsked(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, files := f.User(f.Alice), Folder{}
	for i := range 500 { // from which a version's totals are kept
		files[fmt.Sprint(i, ".txt")] = fmt.Sprint(i)
	}
	owner.Publish(files, "--embargo", "2099-06-01")
	curator := f.AppointCurator()
	isClosed := func() bool {
		return strings.Contains(f.Ok(curator.Bearer, f.CNs[0], "GET /d/"+Esc(Owls), "Accept:", "text/html").Body, "Not open to you")
	}
	Equal(t, "whether the files are closed under the embargo", isClosed(), true)
	owner.Prints("dataset", "embargo", Owls, "--lift")
	Equal(t, "whether they are while its end waits", isClosed(), false)
	curator.Prints("dataset", "return", Owls, "--reason", "Not yet.")
	Equal(t, "whether they are once that is returned", isClosed(), true)
}

func TestACuratorIsShownAllThatTheEndOfAnEmbargoOpens(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Publish(Folder{"a.csv": "1", "b.csv": "2", "c.csv": "3"}, "--embargo", "2131-01-01", "--restrict", "b.csv", "--restrict", "c.csv")
	curator := f.AppointCurator()
	shown := func() (opens []string) {
		one, err := GetJSON[dataset.Submission](f, curator.Bearer, "reviews/"+Esc(Owls))
		Must(t, err)
		for _, o := range one.Opens {
			opens = append(opens, o.Path+": "+o.Audience())
		}
		return append(opens, fmt.Sprint(one.Objects))
	}
	owner.Prints("dataset", "restrict", Owls, "b.csv", "--lift")
	owner.Prints("dataset", "embargo", Owls, "--until", "2130-01-01")
	Equal(t, "for a shorter one", fmt.Sprint(shown()),
		"[a.csv: the public, from 2130-01-01 00:00 UTC b.csv: the public, from 2130-01-01 00:00 UTC; restricted until now 2]")
	owner.Prints("dataset", "embargo", Owls, "--lift")
	Equal(t, "for none", fmt.Sprint(shown()), "[a.csv: the public b.csv: the public; restricted until now 2]")
	curator.Prints("dataset", "approve", Owls)
	Equal(t, "what opens", f.OpenTo("", f.Dataset(Owls)), "a.csv b.csv")
}
