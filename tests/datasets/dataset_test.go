package datasets

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestADatasetIsPublishedCorrectedCitedAndFetched(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner, coauthor, anyone := f.User(f.Alice), f.User(f.Bob), f.User("")
	first := owner.Publish(OwlFiles(), "--abstract", "Counted at dusk.", "--write", Bob)
	Equal(t, "what the public may read", f.Readable("", ObjectsOf(first)), 0)
	anyone.Says(4, "dataset", "get", Owls)
	Has(t, "a second run", owner.Says(0, Publishing()...), "No file has changed since version 1")
	owner.Prints(Publishing("--public")...)
	Equal(t, "what the public may read", f.Readable("", ObjectsOf(first)), 6)
	Equal(t, "versions", len(f.Dataset(Owls).Versions), 1)

	coauthor.Prints("dataset", "get", Owls, "--output", "owls")
	Has(t, "a fetched folder", coauthor.Says(0, Publishing()...), "No file has changed")
	corrected := Folder{"counts.csv": "site,owls\nnorth,4\n", "notes/naïve.txt": "hoo", "raw data/empty": "", "new.txt": "new"}
	coauthor.Lay("owls", corrected)
	Equal(t, "a dry run", coauthor.Prints(Publishing("--dry-run")...),
		"changed  counts.csv\nadded    new.txt\nrenamed  raw data/naïve 100%.txt -> notes/naïve.txt\nremoved  raw data/also empty")
	Equal(t, "versions after it", len(f.Dataset(Owls).Versions), 1)
	Has(t, "a co-author's grant", coauthor.Says(4, Publishing("--write", "CN=carol")...), "may not change who has access")
	Has(t, "the correction", coauthor.Says(0, Publishing()...), "version 2, with 2 new files")

	second := f.Dataset(Owls)
	Equal(t, "a renamed file", PIDOf(second, "notes/naïve.txt"), PIDOf(first, "raw data/naïve 100%.txt"))
	Equal(t, "a changed file follows", f.Meta(PIDOf(second, "counts.csv")).Obsoletes, PIDOf(first, "counts.csv"))
	Equal(t, "the map follows", second.Map.Meta.Obsoletes, first.Map.ID)
	for _, pid := range ObjectsOf(second) {
		Equal(t, "the rights holder of "+pid, f.Meta(pid).RightsHolder, Alice)
	}
	SameFiles(t, "the newest", anyone.Fetch(Owls), corrected)
	SameFiles(t, "the first, by number", anyone.Fetch(Owls, "--version", "1"), OwlFiles())
	SameFiles(t, "the first, by its map", anyone.Fetch(first.Map.ID), OwlFiles())
	Has(t, "an old version", anyone.Says(0, "dataset", "show", first.Metadata.ID), "a newer one exists")
	Has(t, "show", anyone.Prints("dataset", "show", Owls), "notes/naïve.txt")
	Equal(t, "what a word finds", strings.Count(anyone.Prints("search", "dusk"), "Tawny owls"), 1)
	Has(t, "the citation", anyone.Prints("dataset", "cite", Owls), "Tawny owls. Version 2.")
	Has(t, "BibTeX", anyone.Prints("dataset", "cite", Owls, "--format", "bibtex", "--version", "1"), "version = {1}")
	Has(t, "RIS", anyone.Prints("dataset", "cite", Owls, "--format", "ris"), "AN  - doi:10.5072/owls/2026\r\n")
	Has(t, "the sitemap", f.Ok("", f.CNs[0], "GET /sitemap.xml?part=0").Body, f.PageOf(Owls))
	for _, pid := range ObjectsOf(first, second) {
		f.Holders(pid, "mn1 mn2")
	}

	stranger := f.User(f.Token("CN=stranger"))
	stranger.Lay("owls", Folder{"mine.csv": "x"})
	Has(t, "a stranger's version", stranger.Says(4, Publishing()...), "may not publish versions")
}

func TestAChangeOfADatasetCoversItsVersionsAndNothingElse(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	first := owner.Publish(OwlFiles())
	second := owner.Publish(OwlFiles().With(Folder{"counts.csv": "4"}))
	all := ObjectsOf(first, second)
	Has(t, "a grant", owner.Says(0, "dataset", "share", Owls, "--public"), "1 older version stays")
	Equal(t, "public objects", f.Readable("", all), len(ObjectsOf(second)))
	owner.Prints("dataset", "share", first.Metadata.ID, "--read", "CN=carol")
	Equal(t, "an older version alone", f.Readable(f.Token("CN=carol"), ObjectsOf(first)), len(ObjectsOf(first)))
	owner.Prints("dataset", "share", Owls, "--public", "--read", Bob, "--all-versions")
	Equal(t, "public objects", f.Readable("", all), len(all))
	f.User(f.Bob).Says(4, "dataset", "share", Owls, "--private")
	owner.Prints("dataset", "share", Owls, "--revoke", "public")
	Equal(t, "public objects", f.Readable("", all), 0)
	Equal(t, "Bob's objects", f.Readable(f.Bob, all), len(all))
	Has(t, "the verb for files", owner.Says(0, "share", second.Metadata.ID, "--read", "CN=carol"), "`cairn dataset share` is for the whole")

	owner.Prints("share", PIDOf(second, "counts.csv"), "--private")
	third := owner.Publish(OwlFiles().With(Folder{"counts.csv": "5"}))
	Equal(t, "a closed file's next version", f.Readable(f.Bob, []string{PIDOf(third, "counts.csv")}), 0)
	Has(t, "a reader of the rest", f.User(f.Bob).Says(4, "dataset", "get", Owls), "counts.csv (restricted)")

	owner.Prints("dataset", "owner", Owls, Bob, "--force")
	Equal(t, "the old owner's objects", f.Readable(f.Alice, ObjectsOf(first, second, third)), 0)
	heir := f.User(f.Bob)
	heir.Prints("dataset", "archive", Owls)
	for _, pid := range ObjectsOf(first, second, third) {
		Equal(t, pid+" is archived", f.Meta(pid).Archived, true)
	}
	Has(t, "get", heir.Says(0, "dataset", "get", Owls, "--output", "owls"), "is archived")
	Must(t, WriteFile(heir.Home+"/owls/late.csv", "x"))
	Has(t, "publish", heir.Says(2, Publishing()...), "takes no new version")
}

func TestAReviewersLinkReadsOneDatasetUntilItEnds(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	d := owner.Publish(OwlFiles())
	f.Create("other")
	f.Create("for-users", func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, dataone.AuthenticatedUser) })
	link := func(ttl string) (l dataset.Link) {
		Must(t, json.Unmarshal([]byte(owner.Prints("dataset", "link", Owls, "--ttl", ttl, "--json")), &l))
		return l
	}
	kept, revoked, brief := link("7d"), link("7d"), link("1s")
	SameFiles(t, "a reviewer's copy", f.User(kept.Token).Fetch(Owls), OwlFiles())
	Equal(t, "other objects", f.Readable(kept.Token, []string{"other", "for-users"}), 0)
	f.Want("NotAuthorized", kept.Token, f.CNs[0], "POST reserve", "id", "mine")
	Is(t, "a reviewer's upload", f.TryCreate(kept.Token, f.MNs[0], "mine"), dataone.NotAuthorized)
	f.User(kept.Token).Says(4, "dataset", "link", Owls)
	Equal(t, "links listed", strings.Count(owner.Prints("dataset", "link", Owls, "--list"), "\n"), 3)

	owner.Prints("dataset", "link", Owls, "--revoke", revoked.Subject)
	Equal(t, "after revoking", f.Readable(revoked.Token, ObjectsOf(d)), 0)
	Eventually(t, "a link to expire", func() error {
		return Expect(f.Call(brief.Token, f.CNs[0], "GET meta/"+Esc(Owls)).Outcome(), "InvalidToken")
	})
	next := owner.Publish(Folder{"answer.txt": "to the review"})
	Equal(t, "the next version", f.Readable(kept.Token, ObjectsOf(next)), 3)
	owner.Prints("dataset", "link", d.Metadata.ID, "--revoke", "all")
	Equal(t, "after revoking by an older version", f.Readable(kept.Token, ObjectsOf(d, next)), 0)
	Has(t, "too long", owner.Says(2, "dataset", "link", Owls, "--ttl", "3000d"), "730 days")
}

func TestAnInterruptedPublishShowsNothingAndResumes(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, mn, files := f.User(f.Alice), f.MNs[0], Folder{}
	for i := range 30 {
		files[fmt.Sprint(i, ".txt")] = fmt.Sprint("the file numbered ", i)
	}
	owner.Lay("owls", files)
	var allowed, stored atomic.Int64
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: mn.Address})
	proxy.ErrorLog = QuietLog
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet { // for the node's name
			proxy.ServeHTTP(w, r)
			return
		}
		if strings.Contains(r.URL.Path, "/batch/") || allowed.Add(-1) < 0 { // so the files go one by one
			http.Error(w, "cut off", http.StatusTeapot)
			return
		}
		stored.Add(1)
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(gate.Close)
	allowed.Store(20)
	cut := exec.Command(testcluster.Binary(t), Described("--public", "--mn", gate.URL+"/mn")...)
	cut.Dir, cut.Env = owner.Home, owner.Env()
	Equal(t, "the first run fails", cut.Run() != nil, true)
	f.Want("NotFound", f.Alice, f.CNs[0], "GET meta/"+Esc(Owls))
	Equal(t, "objects listed", Parse[dataone.ObjectList](t, f.Ok(f.Admin, f.CNs[0], "GET object")).Total, 0)
	Equal(t, "objects on the node", Parse[dataone.ObjectList](t, f.Ok(f.Admin, mn, "GET object")).Total, 0)
	rival := f.User(f.Bob)
	rival.Lay("owls", OwlFiles())
	Has(t, "a rival", rival.Says(5, Described()...), "reserved by someone else")

	Must(t, mn.Stop())
	drafts, _ := filepath.Glob(filepath.Join(mn.Dir, "objects", "*", "*"))
	Flip(t, drafts[0])
	Must(t, os.Remove(drafts[1]))
	logged := len(mn.Log())
	f.Ready(mn.Start())
	Eventually(t, "the node to account for its drafts", func() error { return Contains(mn.Log()[logged:], "the CNs agree") })
	allowed.Store(100)
	stored.Store(0)
	owner.Prints(Described("--public", "--mn", gate.URL+"/mn")...)
	Equal(t, fmt.Sprint("the second run sent only the rest, not ", stored.Load()), stored.Load() <= 32-12+2, true) // 8 may have been on their way
	SameFiles(t, "the dataset", f.User("").Fetch(Owls), files)
	f.Cairn(0, "audit")
}

func TestPublishChecksTheMetadataFirst(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	for complaint, c := range map[string]struct {
		files Folder
		flags []string
	}{
		"has no science metadata":  {},
		"eml.xml: ":                {files: Folder{"eml.xml": SmallEML[:len(SmallEML)-9]}},
		"no title":                 {files: Folder{"eml.xml": strings.Replace(SmallEML, "Lake ice &lt;b&gt;", " ", 1)}},
		"both science metadata":    {files: Folder{"a.xml": SmallEML, "b.xml": SmallEML}},
		"flags such as --title":    {Folder{"eml.xml": SmallEML}, []string{"--title", "Other"}},
		"is not science metadata":  {flags: []string{"--metadata", "counts.csv"}},
		"--place and --box":        {flags: []string{"--title", "T", "--place", "Wood"}},
		"must be degrees":          {flags: []string{"--title", "T", "--place", "Wood", "--box", "91,0,92,1"}},
		"ends (2019) before":       {flags: []string{"--title", "T", "--from", "2020", "--to", "2019"}},
		"the nearest is urn:node:": {flags: []string{"--title", "T", "--block", "nm1"}},
	} {
		owner.Lay("owls", OwlFiles().With(c.files))
		Has(t, "the refusal", owner.Says(2, Publishing(c.flags...)...), complaint)
	}
	Eventually(t, "no file to be stored", func() error { return Expect(StoredFiles(f.MNs[0].Dir), 0) })
	f.Ok(f.Bob, f.CNs[0], "POST reserve", "id", Owls)
	f.Ok(f.Bob, f.CNs[0], "DELETE reserve/"+Esc(Owls))

	files := OwlFiles().With(Folder{"eml.xml": SmallEML, "roads.shp": "x", "roads.shp.xml": SmallEML, "parts/other.xml": SmallEML})
	owner.Lay("owls", files)
	owner.Prints(Publishing()...)
	SameFiles(t, "the folder", owner.Fetch(Owls), files)
	Equal(t, "datasets found", strings.Count(owner.Prints("search", "--format", "metadata"), "Lake ice"), 1)
	owner.Lay("owls", OwlFiles())
	owner.Prints(Publishing()...)
	SameFiles(t, "a folder without its document", owner.Fetch(Owls), OwlFiles().With(Folder{"eml.xml": SmallEML}))
}

func TestFlagsWriteTheMetadataAndChangeIt(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Publish(OwlFiles(), "--creator", "Josiah Carberry 0000-0002-1825-0097", "--abstract", "One & <two>.", "--keyword", "Strix", "--license", "CC0-1.0",
		"--from", "2019", "--to", "2021-09-30", "--place", "North wood", "--box", "60,10,61,11")
	Has(t, "a new title", owner.Says(0, Publishing("--title", "Barn owls")...), "version 2, with 0 new files")
	record := f.Ok(f.Alice, f.CNs[0], "GET views/schema.org/"+Esc(Owls)).Body
	for _, fact := range []string{"Barn owls", "Owl Lab", "Carberry", "orcid.org/0000-0002-1825-0097", "Strix", "CC0-1.0", "2019/2021-09-30", "North wood", "60 10 61 11"} {
		Has(t, "the record", record, fact)
	}

	unnamed := []string{"dataset", "publish", "owls", "--title", "Unnamed"}
	id := owner.Prints(unnamed...)
	Equal(t, "a second run without --id", owner.Prints(unnamed...), id)
	Has(t, "its creator", owner.Prints("dataset", "cite", id), "alice")
	owner.Prints("dataset", "publish", "owls", "--id", id, "--creator", "{Kew Gardens}", "--publisher", "Owl Press")
	Has(t, "an organisation", owner.Prints("dataset", "cite", id), "Kew Gardens (")
	Has(t, "the publisher", owner.Prints("dataset", "cite", id), "Owl Press")
	Has(t, "the first folder again", owner.Says(5, append(unnamed, "--public")...), "has newer ones")
}

func TestNamesStayInsideTheFolder(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	exact := Folder{"at 9.41\u202fPM.png": "1", `back\slash.txt`: "2", strings.Repeat("n", 251) + ".csv": "3", ` it's "so" `: "4", "a.zarr/.zarray": "5", "A.txt": "6", "a.txt": "7"}
	if runtime.GOOS == "darwin" { // where case tells no names apart
		delete(exact, "A.txt")
	}
	owner.Lay("owls", exact.With(Folder{"line\nbreak": "8"}))
	Has(t, "a name that cannot be kept", owner.Says(0, Described("--hidden")...), `will come back as "line_break"`)
	SameFiles(t, "the names", owner.Fetch(Owls), exact.With(Folder{"line_break": "8"}))
	Has(t, "hidden files that were published stay", owner.Says(0, Publishing()...), "No file has changed")

	storePackage(f, "hostile", map[string]string{"1": "../../escape", "2": "/etc/passwd", "3": "same", "4": "same", "5": "same/below", "6": ".git/config"})
	Has(t, "get", owner.Says(0, "dataset", "get", "hostile", "--output", "deep/down/copy"), "is saved as")
	Equal(t, "files in the folder", len(ReadFolder(t, owner.Home+"/deep/down/copy")), 7)
	Equal(t, "files around it", len(ReadFolder(t, owner.Home+"/deep")), 7)

	outside := t.TempDir()
	Must(t, os.MkdirAll(owner.Home+"/linked", 0o700))
	Must(t, os.Symlink(outside, owner.Home+"/linked/a.zarr"))
	owner.Says(1, "dataset", "get", Owls, "--output", "linked")
	Equal(t, "files through a link", len(ReadFolder(t, outside)), 0)
	owner.Lay("used", Folder{"a.txt": "mine"})
	Has(t, "another file of that name", owner.Says(5, "dataset", "get", Owls, "--output", "used"), "--force")
	SameFiles(t, "the folder then", ReadFolder(t, owner.Home+"/used"), Folder{"a.txt": "mine"})
	owner.Prints("dataset", "get", Owls, "--output", "used", "--force")
}

// storePackage does as other clients do: it creates each object, and then a map. Paths are by PID.
func storePackage(f *Fed, id string, paths map[string]string) {
	f.T.Helper()
	p := ore.Package{ID: id + "-map", CN: "https://cn.example.org/cn", Metadata: ore.Entry{ID: id}}
	for pid, path := range paths {
		f.Create(pid, Public)
		p.Files = append(p.Files, ore.Entry{ID: pid, Path: path})
	}
	f.Store(f.MNs[0], id, []byte(SmallEML), Public, Science)
	f.Store(f.MNs[0], p.ID, p.XML(), Public, func(m *Meta) { m.FormatID = ore.Format })
}

func TestAnotherClientsPackageIsADataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	storePackage(f, "theirs", map[string]string{"a": "a.csv", "b": ""})
	owner.Prints("dataset", "get", "theirs", "--output", "copy")
	Must(t, WriteFile(owner.Home+"/copy/a.csv", "corrected"))
	next := owner.Prints("dataset", "publish", "copy", "--id", "theirs")
	Equal(t, "its next version", f.Meta("theirs").ObsoletedBy, next)
	Equal(t, "its next map", f.Meta("theirs-map").ObsoletedBy, f.Dataset(next).Map.ID)
	SameFiles(t, "the files", f.User("").Fetch(next), ReadFolder(t, owner.Home+"/copy"))

	planted := ore.Package{ID: "planted", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "theirs"}, Files: []ore.Entry{{ID: "b"}}}.XML()
	m := testcluster.Metadata("planted", Bob, planted)
	m.FormatID, m.AccessPolicy = ore.Format, Allow(dataone.Read, dataone.Public)
	Must(t, f.Client(f.Bob, f.MNs[0]).Create(Ctx, m, bytes.NewReader(planted)))
	Equal(t, "the map after a stranger's", f.Dataset("theirs").Map.ID, "theirs-map")

	owner.Prints("dataset", "archive", next)
	Equal(t, "the files of an archived package", len(f.Dataset("theirs").Files), 2)
	Equal(t, "its old file is archived", f.Meta("a").Archived, true)
}
