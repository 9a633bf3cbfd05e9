package datasets

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func write(u User, path, content string) { Must(u.T, WriteFile(u.Home+"/owls/"+path, content)) }

func TestCoAuthorsChangesMergeUnlessTheyClash(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, coAuthor := f.User(f.Alice), f.User(f.Bob)
	owner.Publish(Folder{"a": "1", "b": "1", "gone": "1"}, "--write", Bob)
	coAuthor.Prints("dataset", "get", Owls, "--output", "owls")
	write(owner, "a", "alice")
	write(owner, "added", "alice too")
	Must(t, os.Remove(owner.Home+"/owls/gone"))
	owner.Prints(Publishing("--title", "Barn owls")...)
	write(coAuthor, "b", "bob")
	coAuthor.Prints(Publishing()...)
	merged := Folder{"a": "alice", "added": "alice too", "b": "bob"}
	SameFiles(t, "both corrections", owner.Fetch(Owls), merged)
	Equal(t, "the title", f.Dataset(Owls).Title, "Barn owls")
	Has(t, "a folder that lacks others' changes", coAuthor.Says(0, Publishing()...), "No file has changed")

	write(coAuthor, "a", "bob too")
	refusal := coAuthor.Says(5, Publishing()...)
	Has(t, "a clash", refusal, "version 3: a. ")
	Has(t, "a clash", refusal, "--force")
	SameFiles(t, "after it", owner.Fetch(Owls), merged)
	coAuthor.Prints(Publishing("--force")...)
	SameFiles(t, "after --force", owner.Fetch(Owls), merged.With(Folder{"a": "bob too"}))

	document, err := os.ReadFile(coAuthor.Home + "/owls/metadata.xml")
	Must(t, err)
	write(coAuthor, "metadata.xml", strings.Replace(string(document), "Tawny", "Little", 1))
	Has(t, "stale metadata that was edited", coAuthor.Says(5, Publishing()...), "metadata.xml")

	owner.Prints("dataset", "get", Owls, "--version", "1", "--output", "first")
	owner.Prints("dataset", "publish", "first", "--id", Owls)
	SameFiles(t, "after going back", owner.Fetch(Owls), Folder{"a": "1", "b": "1", "gone": "1"})
}

func TestSearchAndPagesFollowAVersionsFiles(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	first := u.Publish(Folder{"removed.csv": "1", "misspelt.csv": "2"}, "--public")
	u.Publish(Folder{"tables/renamed.csv": "2"})
	Equal(t, "a removed file", u.Prints("search", "removed"), "")
	Has(t, "with --all", u.Prints("search", "removed", "--all"), PIDOf(first, "removed.csv"))
	Has(t, "a renamed file", f.User("").Prints("search", "renamed"), "tables/renamed.csv, in "+Owls)
	f.PageHas(PIDOf(first, "misspelt.csv"), 200, "tables/renamed.csv", "Tawny owls", Owls)

	u.Prints("dataset", "share", Owls, "--private")
	u.Prints("share", PIDOf(first, "misspelt.csv"), "--public")
	if found := f.User("").Prints("search", "--format", "data"); strings.Contains(found, Owls) || found == "" {
		t.Errorf("a public file of a private dataset is found as %q", found)
	}
}

func TestACitationFromTheReviewLeadsToWhatIsPublished(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	first := u.Publish(Folder{"counts.csv": "3"})
	words := strings.Fields(u.Prints("dataset", "cite", Owls))
	second := u.Publish(Folder{"counts.csv": "4"}, "--public")
	Equal(t, "the cited address", words[len(words)-1], f.PageOf(Owls))
	f.PageHas(Owls, 200, "version 2")
	f.PageHas(first.VersionID, 401, dataset.PagePath(second.VersionID))
}

func TestANewMapAloneIsANewVersionAndKeepsItsProvenance(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u, cn := f.User(f.Alice), f.CNs[0].URL()
	first := u.Publish(Folder{"counts.csv": "3"}, "--public")
	counts := PIDOf(first, "counts.csv")
	f.Create("plot", Public)
	files := []ore.Entry{{ID: counts, Path: "counts.csv"}, {ID: "plot", Path: "plot.png"}}
	derivation := `<rdf:Description rdf:about="` + cn + `/v2/resolve/plot"><prov:wasDerivedFrom rdf:resource="` +
		cn + "/v2/resolve/" + dataone.EscapePath(counts) + `"/></rdf:Description></rdf:RDF>`
	content := ore.Package{ID: "by-r", CN: cn, Metadata: ore.Entry{ID: first.Metadata.ID}, Files: files}.XML()
	f.UpdateMap(first.Map.ID, "by-r", bytes.Replace(content, []byte("</rdf:RDF>"), []byte(derivation), 1))
	SameFiles(t, "the cited version", u.Fetch(first.VersionID), Folder{"counts.csv": "3"})
	Equal(t, "the newest version", f.Dataset(Owls).VersionID, "by-r")
	Equal(t, "its number", f.Dataset(Owls).Version, 2)

	third := u.Publish(Folder{"counts.csv": "4", "plot.png": string(ContentOf("plot"))})
	written, err := f.Read("", f.MNs[0], third.Map.ID)
	Must(t, err)
	Has(t, "the next map", string(written), `wasDerivedFrom rdf:resource="`+cn+"/v2/resolve/"+dataone.EscapePath(PIDOf(third, "counts.csv")))
	Has(t, "the next map", string(written), "<dcterms:creator>")
	Has(t, "the next map", string(written), "<dcterms:modified")
}

func TestADatasetIsAsHealthyAsItsWeakestFile(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	u := f.User(f.Alice)
	first := u.Publish(Folder{"old.csv": "1"}, "--public", "--replicas", "0", "--mn", f.MNs[0].ID)
	d := u.Publish(Folder{"counts.csv": "3", "nests.csv": "4"}, "--mn", f.MNs[0].ID)
	Must(t, os.Remove(BlobPath(f.MNs[0], PIDOf(d, "nests.csv"))))
	f.Cairn(7, "audit", PIDOf(d, "nests.csv"))
	Has(t, "replicas", f.Cairn(0, "replicas", Owls), "is lost. No object in it is less safe than nests.csv")
	f.PageHas(Owls, 200, ">lost<", "nests.csv has 0 of 1 copies")

	u.Prints("replicas", Owls, "--set", "1")
	for _, pid := range []string{first.Files[0].ID, PIDOf(d, "counts.csv"), d.Map.ID} {
		Equal(t, "the copies that "+pid+" is to have", *f.Meta(pid).ReplicationPolicy.NumberReplicas, 1)
	}
}

func TestTheVerbsForObjectsTakeADatasetAsAWhole(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	d := u.Publish(OwlFiles())
	u.Prints("share", Owls, "--public", "--manage", Alice)
	Equal(t, "public objects", f.Readable("", ObjectsOf(d)), len(ObjectsOf(d)))
	u.Prints("owner", Owls, Bob, "--force")
	u.Prints("archive", Owls)
	for _, pid := range ObjectsOf(d) {
		Equal(t, "the owner of "+pid, f.Meta(pid).RightsHolder, Bob)
		Equal(t, pid+" is archived", f.Meta(pid).Archived, true)
	}
}

func TestAScriptPublishesFromAListAndADescription(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	Must(t, f.Client(f.Alice, f.MNs[0]).SaveDraft(Ctx, Describe("upload"), bytes.NewReader(ContentOf("upload"))))
	post := func(outcome, body string) (done dataset.Published) {
		t.Helper()
		_ = json.Unmarshal([]byte(f.Want(outcome, f.Alice, f.CNs[0], "POST versions", "body", body).Body), &done) // a refusal leaves it empty
		return done
	}
	const files = `"files":[{"id":"upload","path":"data/a.csv"}]`
	const description = `"description":{"title":"Owls & <bats>","creators":["Owl Lab"]}`
	post("InvalidRequest", `{"files":[{"id":"upload","path":"../a.csv"}],`+description+`}`)
	post("InvalidRequest", `{`+files+`}`)
	first := post("ok", `{"identifier":"owls","versionIdentifier":"owls-1",`+files+`,`+description+`}`)
	Equal(t, "a repeated request", post("ok", `{"identifier":"owls","versionIdentifier":"owls-1",`+files+`,`+description+`}`).Version, 1)
	Equal(t, "the title", f.Dataset("owls").Title, "Owls & <bats>")
	SameFiles(t, "the files", f.User(f.Alice).Fetch("owls"), Folder{"data/a.csv": string(ContentOf("upload"))})
	post("IdentifierNotUnique", `{"identifier":"owls",`+files+`,`+description+`}`)

	next := `{"base":"` + first.VersionID + `","files":[{"id":"upload","path":"b.csv"}]}`
	f.Want("NotAuthorized", f.Bob, f.CNs[0], "POST versions", "body", next)
	Equal(t, "the next version", post("ok", next).Version, 2)
	Equal(t, "its title", f.Dataset("owls").Title, "Owls & <bats>")
	post("VersionMismatch", next)
	post("ok", `{"base":"`+f.Dataset("owls").VersionID+`","description":{"title":"Owls"}}`)
	Equal(t, "the files after a change of the title alone", len(f.Dataset("owls").Files), 1)
}

func TestAFolderWhoseVersionIsGoneLosesNoWork(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, coAuthor := f.User(f.Alice), f.User(f.Bob)
	owner.Publish(Folder{"a": "1", "b": "1"}, "--write", Bob)
	coAuthor.Prints("dataset", "get", Owls, "--output", "owls")
	write(owner, "b", "alice")
	write(owner, "raw/x", "alice too")
	owner.Prints(Publishing()...)
	write(coAuthor, "raw", "a file where she has a folder")
	Has(t, "a file over a folder", coAuthor.Says(5, Publishing()...), "raw/x")
	Must(t, os.Remove(coAuthor.Home+"/owls/raw"))
	write(coAuthor, "a", "bob")
	coAuthor.Prints(Publishing()...)
	f.Cairn(0, "delete", Owls, "--force")
	Has(t, "publish", coAuthor.Says(5, Publishing()...), "--force")
	coAuthor.Prints(Publishing("--force")...)
	SameFiles(t, "the next version", owner.Fetch(Owls), Folder{"a": "bob", "b": "alice", "raw/x": "alice too"})
}

func TestOpeningTheMetadataAloneOpensNoLaterFile(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u, files := f.User(f.Alice), Folder{"counts.csv": "3"}
	f.Share(u.Publish(files).Metadata.ID, Allow(dataone.Read, dataone.Public))
	write(u, "added.csv", "4")
	Has(t, "publish", u.Says(0, Publishing()...), "2 of the files are less open")
	Equal(t, "public files", f.OpenTo("", f.Dataset(Owls)), "")
}

func TestAPublishThatWasRefusedLateCanBeRepeated(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	const request = `{"identifier":"owls","versionIdentifier":"owls-1","files":[{"id":"upload"}],"description":{"title":"Owls","creators":["Lab"]}}`
	f.Want("InvalidRequest", f.Alice, f.CNs[0], "POST versions", "body", request)
	Must(t, f.Client(f.Alice, f.MNs[0]).SaveDraft(Ctx, Describe("upload"), bytes.NewReader(ContentOf("upload"))))
	f.Ok(f.Alice, f.CNs[0], "POST versions", "body", request)
}

func TestASlipOpensNothing(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	d := u.Publish(Folder{"counts.csv": "3", "people.csv": "names"}, "--public")
	u.Lay("diary", Folder{"diary.txt": "private"})
	u.Prints("dataset", "publish", "diary", "--id", "diary", "--title", "Diary", "--creator", "Alice")
	Has(t, "another dataset's folder", u.Says(5, "dataset", "publish", "diary", "--id", Owls), "correct --id")
	f.Want("InvalidRequest", f.Alice, f.CNs[0], "POST withdrawals/"+Esc(Owls), "body", `{"reason":"Names.","versions":1}`)

	u.Prints("dataset", "withdraw", Owls, "--version", "1", "--reason", "Names.")
	write(u, "notes.txt", "more")
	Has(t, "a folder that corrects nothing", u.Says(5, Publishing()...), "people.csv")
	Has(t, "an edit", u.Says(5, "dataset", "edit", Owls, "--title", "Owls"), "people.csv")
	Must(t, os.Remove(u.Home+"/owls/people.csv"))
	Has(t, "a corrected folder", u.Says(0, Publishing()...), "opens its description, counts.csv.")
	Equal(t, "what is open", f.OpenTo("", d), "counts.csv")
}
