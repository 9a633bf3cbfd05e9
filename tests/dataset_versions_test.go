package tests

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

func (u user) write(path, content string) { must(u.t, writeFile(u.home+"/owls/"+path, content)) }

func TestCoAuthorsChangesMergeUnlessTheyClash(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, coAuthor := f.user(f.alice), f.user(f.bob)
	owner.publish(folder{"a": "1", "b": "1", "gone": "1"}, "--write", bob)
	coAuthor.prints("dataset", "get", owls, "--output", "owls")
	owner.write("a", "alice")
	owner.write("added", "alice too")
	must(t, os.Remove(owner.home+"/owls/gone"))
	owner.prints(publishing("--title", "Barn owls")...)
	coAuthor.write("b", "bob")
	coAuthor.prints(publishing()...)
	merged := folder{"a": "alice", "added": "alice too", "b": "bob"}
	sameFiles(t, "both corrections", owner.fetch(owls), merged)
	equal(t, "the title", f.dataset(owls).Title, "Barn owls")
	has(t, "a folder that lacks others' changes", coAuthor.says(0, publishing()...), "No file has changed")

	coAuthor.write("a", "bob too")
	refusal := coAuthor.says(5, publishing()...)
	has(t, "a clash", refusal, "version 3: a. ")
	has(t, "a clash", refusal, "--force")
	sameFiles(t, "after it", owner.fetch(owls), merged)
	coAuthor.prints(publishing("--force")...)
	sameFiles(t, "after --force", owner.fetch(owls), merged.with(folder{"a": "bob too"}))

	document, err := os.ReadFile(coAuthor.home + "/owls/metadata.xml")
	must(t, err)
	coAuthor.write("metadata.xml", strings.Replace(string(document), "Tawny", "Little", 1))
	has(t, "stale metadata that was edited", coAuthor.says(5, publishing()...), "metadata.xml")

	owner.prints("dataset", "get", owls, "--version", "1", "--output", "first")
	owner.prints("dataset", "publish", "first", "--id", owls)
	sameFiles(t, "after going back", owner.fetch(owls), folder{"a": "1", "b": "1", "gone": "1"})
}

func TestSearchAndPagesFollowAVersionsFiles(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	first := u.publish(folder{"removed.csv": "1", "misspelt.csv": "2"}, "--public")
	u.publish(folder{"tables/renamed.csv": "2"})
	equal(t, "a removed file", u.prints("search", "removed"), "")
	has(t, "with --all", u.prints("search", "removed", "--all"), pidOf(first, "removed.csv"))
	has(t, "a renamed file", f.user("").prints("search", "renamed"), "tables/renamed.csv, in "+owls)
	f.pageHas(pidOf(first, "misspelt.csv"), 200, "tables/renamed.csv", "Tawny owls", owls)

	u.prints("dataset", "share", owls, "--private")
	u.prints("share", pidOf(first, "misspelt.csv"), "--public")
	if found := f.user("").prints("search", "--format", "data"); strings.Contains(found, owls) || found == "" {
		t.Errorf("a public file of a private dataset is found as %q", found)
	}
}

func TestACitationFromTheReviewLeadsToWhatIsPublished(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	first := u.publish(folder{"counts.csv": "3"})
	words := strings.Fields(u.prints("dataset", "cite", owls))
	second := u.publish(folder{"counts.csv": "4"}, "--public")
	equal(t, "the cited address", words[len(words)-1], f.CNs[0].URL()+"/v2/views/default/"+dataone.EscapePath(owls))
	f.pageHas(owls, 200, "version 2")
	f.pageHas(first.VersionID, 401, dataone.EscapePath(second.VersionID))
}

// updateMap does what R does when only files change.
func (f *fed) updateMap(old, pid string, content []byte) {
	f.t.Helper()
	m := testcluster.Metadata(pid, alice, content)
	m.FormatID, m.AccessPolicy = ore.Format, allow(dataone.Read, dataone.Public)
	must(f.t, f.Client(f.alice, f.MNs[0]).Update(ctx, old, m, bytes.NewReader(content)))
}

func TestANewMapAloneIsANewVersionAndKeepsItsProvenance(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u, cn := f.user(f.alice), f.CNs[0].URL()
	first := u.publish(folder{"counts.csv": "3"}, "--public")
	counts := pidOf(first, "counts.csv")
	f.create("plot", public)
	files := []ore.Entry{{ID: counts, Path: "counts.csv"}, {ID: "plot", Path: "plot.png"}}
	derivation := `<rdf:Description rdf:about="` + cn + `/v2/resolve/plot"><prov:wasDerivedFrom rdf:resource="` +
		cn + "/v2/resolve/" + dataone.EscapePath(counts) + `"/></rdf:Description></rdf:RDF>`
	content := ore.Package{ID: "by-r", CN: cn, Metadata: ore.Entry{ID: first.Metadata.ID}, Files: files}.XML()
	f.updateMap(first.Map.ID, "by-r", bytes.Replace(content, []byte("</rdf:RDF>"), []byte(derivation), 1))
	sameFiles(t, "the cited version", u.fetch(first.VersionID), folder{"counts.csv": "3"})
	equal(t, "the newest version", f.dataset(owls).VersionID, "by-r")
	equal(t, "its number", f.dataset(owls).Version, 2)

	third := u.publish(folder{"counts.csv": "4", "plot.png": string(contentOf("plot"))})
	written, err := f.read("", f.MNs[0], third.Map.ID)
	must(t, err)
	has(t, "the next map", string(written), `wasDerivedFrom rdf:resource="`+cn+"/v2/resolve/"+dataone.EscapePath(pidOf(third, "counts.csv")))
	has(t, "the next map", string(written), "<dcterms:creator>")
	has(t, "the next map", string(written), "<dcterms:modified")
}

func TestADatasetIsAsHealthyAsItsWeakestFile(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	u := f.user(f.alice)
	first := u.publish(folder{"old.csv": "1"}, "--public", "--replicas", "0", "--mn", f.MNs[0].ID)
	d := u.publish(folder{"counts.csv": "3", "nests.csv": "4"}, "--mn", f.MNs[0].ID)
	must(t, os.Remove(blobPath(f.MNs[0], pidOf(d, "nests.csv"))))
	f.cairn(7, "audit", pidOf(d, "nests.csv"))
	has(t, "replicas", f.cairn(0, "replicas", owls), "is lost. No object in it is less safe than nests.csv")
	f.pageHas(owls, 200, ">lost<", "nests.csv has 0 of 1 copies")

	u.prints("replicas", owls, "--set", "1")
	for _, pid := range []string{first.Files[0].ID, pidOf(d, "counts.csv"), d.Map.ID} {
		equal(t, "the copies that "+pid+" is to have", *f.meta(pid).ReplicationPolicy.NumberReplicas, 1)
	}
}

func TestTheVerbsForObjectsTakeADatasetAsAWhole(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	d := u.publish(owlFiles())
	u.prints("share", owls, "--public", "--manage", alice)
	equal(t, "public objects", f.readable("", objectsOf(d)), len(objectsOf(d)))
	u.prints("owner", owls, bob, "--force")
	u.prints("archive", owls)
	for _, pid := range objectsOf(d) {
		equal(t, "the owner of "+pid, f.meta(pid).RightsHolder, bob)
		equal(t, pid+" is archived", f.meta(pid).Archived, true)
	}
}

func TestAScriptPublishesFromAListAndADescription(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	must(t, f.Client(f.alice, f.MNs[0]).SaveDraft(ctx, describe("upload"), bytes.NewReader(contentOf("upload"))))
	post := func(outcome, body string) (done dataset.Published) {
		t.Helper()
		_ = json.Unmarshal([]byte(f.want(outcome, f.alice, f.CNs[0], "POST versions", "body", body).body), &done) // a refusal leaves it empty
		return done
	}
	const files = `"files":[{"id":"upload","path":"data/a.csv"}]`
	const description = `"description":{"title":"Owls & <bats>","creators":["Owl Lab"]}`
	post("InvalidRequest", `{"files":[{"id":"upload","path":"../a.csv"}],`+description+`}`)
	post("InvalidRequest", `{`+files+`}`)
	first := post("ok", `{"identifier":"owls","versionIdentifier":"owls-1",`+files+`,`+description+`}`)
	equal(t, "a repeated request", post("ok", `{"identifier":"owls","versionIdentifier":"owls-1",`+files+`,`+description+`}`).Version, 1)
	equal(t, "the title", f.dataset("owls").Title, "Owls & <bats>")
	sameFiles(t, "the files", f.user(f.alice).fetch("owls"), folder{"data/a.csv": string(contentOf("upload"))})
	post("IdentifierNotUnique", `{"identifier":"owls",`+files+`,`+description+`}`)

	next := `{"base":"` + first.VersionID + `","files":[{"id":"upload","path":"b.csv"}]}`
	f.want("NotAuthorized", f.bob, f.CNs[0], "POST versions", "body", next)
	equal(t, "the next version", post("ok", next).Version, 2)
	equal(t, "its title", f.dataset("owls").Title, "Owls & <bats>")
	post("VersionMismatch", next)
	post("ok", `{"base":"`+f.dataset("owls").VersionID+`","description":{"title":"Owls"}}`)
	equal(t, "the files after a change of the title alone", len(f.dataset("owls").Files), 1)
}

func TestTheUpgradeMakesRecordsAndOpensNothing(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) { n.Program = release }})
	u := f.user(f.alice)
	old := func(args ...string) {
		t.Helper()
		runProgram(t, release, u.home, u.env(), 0, args...)
	}
	var versions []*dataset.Dataset
	for _, name := range []string{"closed.csv", "older.csv", "newest.csv"} {
		u.lay("owls", folder{name: name, "nests.csv": "secret"})
		old(described("--public")...)
		versions = append(versions, f.dataset(owls))
	}
	old("share", pidOf(versions[0], "nests.csv"), "--private")
	old("dataset", "share", versions[0].Metadata.ID, "--private")
	f.whileStopped(f.CNs[0], func() error {
		f.CNs[0].Program = ""
		return nil
	})
	open := func() string {
		return f.openTo("", versions[0]) + "," + f.openTo("", versions[1]) + "," + f.openTo("", versions[2])
	}
	sameFiles(t, "before the upgrade", u.fetch(owls, "--version", "2"), folder{"older.csv": "older.csv", "nests.csv": "secret"})
	has(t, "a change before the upgrade", u.says(1, "dataset", "share", owls, "--private"), "cairn cluster upgrade")

	f.cairn(0, "cluster", "upgrade")
	u.prints("dataset", "share", owls, "--public", "--all-versions")
	equal(t, "what is open", open(), ",older.csv,newest.csv")
	u.lay("owls", folder{"again.csv": "secret", "newest.csv": "newest.csv"})
	u.prints(publishing()...)
	equal(t, "the next version, through the release's member node", f.openTo("", f.dataset(owls)), "newest.csv")
	equal(t, "its number", f.dataset(owls).Version, 4)
	u.prints("dataset", "share", owls, "--private")
	equal(t, "what is open after closing", open(), ",,")
}

func TestAFolderWhoseVersionIsGoneLosesNoWork(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, coAuthor := f.user(f.alice), f.user(f.bob)
	owner.publish(folder{"a": "1", "b": "1"}, "--write", bob)
	coAuthor.prints("dataset", "get", owls, "--output", "owls")
	owner.write("b", "alice")
	owner.write("raw/x", "alice too")
	owner.prints(publishing()...)
	coAuthor.write("raw", "a file where she has a folder")
	has(t, "a file over a folder", coAuthor.says(5, publishing()...), "raw/x")
	must(t, os.Remove(coAuthor.home+"/owls/raw"))
	coAuthor.write("a", "bob")
	coAuthor.prints(publishing()...)
	f.cairn(0, "delete", owls, "--force")
	has(t, "publish", coAuthor.says(5, publishing()...), "--force")
	coAuthor.prints(publishing("--force")...)
	sameFiles(t, "the next version", owner.fetch(owls), folder{"a": "bob", "b": "alice", "raw/x": "alice too"})
}

func TestOpeningTheMetadataAloneOpensNoLaterFile(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u, files := f.user(f.alice), folder{"counts.csv": "3"}
	f.share(u.publish(files).Metadata.ID, allow(dataone.Read, dataone.Public))
	u.write("added.csv", "4")
	has(t, "publish", u.says(0, publishing()...), "2 of the files are less open")
	equal(t, "public files", f.openTo("", f.dataset(owls)), "")
}

func TestAPublishThatWasRefusedLateCanBeRepeated(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	const request = `{"identifier":"owls","versionIdentifier":"owls-1","files":[{"id":"upload"}],"description":{"title":"Owls","creators":["Lab"]}}`
	f.want("InvalidRequest", f.alice, f.CNs[0], "POST versions", "body", request)
	must(t, f.Client(f.alice, f.MNs[0]).SaveDraft(ctx, describe("upload"), bytes.NewReader(contentOf("upload"))))
	f.ok(f.alice, f.CNs[0], "POST versions", "body", request)
}

func TestASlipOpensNothing(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	u := f.user(f.alice)
	d := u.publish(folder{"counts.csv": "3", "people.csv": "names"}, "--public")
	u.lay("diary", folder{"diary.txt": "private"})
	u.prints("dataset", "publish", "diary", "--id", "diary", "--title", "Diary", "--creator", "Alice")
	has(t, "another dataset's folder", u.says(5, "dataset", "publish", "diary", "--id", owls), "correct --id")
	f.want("InvalidRequest", f.alice, f.CNs[0], "POST withdrawals/"+esc(owls), "body", `{"reason":"Names.","versions":1}`)

	u.prints("dataset", "withdraw", owls, "--version", "1", "--reason", "Names.")
	u.write("notes.txt", "more")
	has(t, "a folder that corrects nothing", u.says(5, publishing()...), "people.csv")
	has(t, "an edit", u.says(5, "dataset", "edit", owls, "--title", "Owls"), "people.csv")
	must(t, os.Remove(u.home+"/owls/people.csv"))
	has(t, "a corrected folder", u.says(0, publishing()...), "opens its description, counts.csv.")
	equal(t, "what is open", f.openTo("", d), "counts.csv")
}
