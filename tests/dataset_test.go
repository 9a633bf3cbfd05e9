package tests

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
)

func TestADatasetIsPublishedCorrectedCitedAndFetched(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner, coauthor, anyone := f.user(f.alice), f.user(f.bob), f.user("")
	first := owner.publish(owlFiles(), "--abstract", "Counted at dusk.", "--write", bob)
	equal(t, "what the public may read", f.readable("", objectsOf(first)), 0)
	anyone.says(4, "dataset", "get", owls)
	has(t, "a second run", owner.says(0, publishing()...), "No file has changed since version 1")
	owner.prints(publishing("--public")...)
	equal(t, "what the public may read", f.readable("", objectsOf(first)), 6)
	equal(t, "versions", len(f.dataset(owls).Versions), 1)

	coauthor.prints("dataset", "get", owls, "--output", "owls")
	has(t, "a fetched folder", coauthor.says(0, publishing()...), "No file has changed")
	corrected := folder{"counts.csv": "site,owls\nnorth,4\n", "notes/naïve.txt": "hoo", "raw data/empty": "", "new.txt": "new"}
	coauthor.lay("owls", corrected)
	equal(t, "a dry run", coauthor.prints(publishing("--dry-run")...),
		"changed  counts.csv\nadded    new.txt\nrenamed  raw data/naïve 100%.txt -> notes/naïve.txt\nremoved  raw data/also empty")
	equal(t, "versions after it", len(f.dataset(owls).Versions), 1)
	has(t, "a co-author's grant", coauthor.says(4, publishing("--write", "CN=carol")...), "may not change who has access")
	has(t, "the correction", coauthor.says(0, publishing()...), "version 2, with 2 new files")

	second := f.dataset(owls)
	equal(t, "a renamed file", pidOf(second, "notes/naïve.txt"), pidOf(first, "raw data/naïve 100%.txt"))
	equal(t, "a changed file follows", f.meta(pidOf(second, "counts.csv")).Obsoletes, pidOf(first, "counts.csv"))
	equal(t, "the map follows", second.Map.Meta.Obsoletes, first.Map.ID)
	for _, pid := range objectsOf(second) {
		equal(t, "the rights holder of "+pid, f.meta(pid).RightsHolder, alice)
	}
	sameFiles(t, "the newest", anyone.fetch(owls), corrected)
	sameFiles(t, "the first, by number", anyone.fetch(owls, "--version", "1"), owlFiles())
	sameFiles(t, "the first, by its map", anyone.fetch(first.Map.ID), owlFiles())
	has(t, "an old version", anyone.says(0, "dataset", "show", first.Metadata.ID), "a newer one exists")
	has(t, "show", anyone.prints("dataset", "show", owls), "notes/naïve.txt")
	equal(t, "what a word finds", strings.Count(anyone.prints("search", "dusk"), "Tawny owls"), 1)
	has(t, "the citation", anyone.prints("dataset", "cite", owls), "Tawny owls. Version 2.")
	has(t, "BibTeX", anyone.prints("dataset", "cite", owls, "--format", "bibtex", "--version", "1"), "version = {1}")
	has(t, "RIS", anyone.prints("dataset", "cite", owls, "--format", "ris"), "DO  - 10.5072/owls/2026\r\n")
	has(t, "the sitemap", f.ok("", f.CNs[0], "GET /sitemap.xml?part=0").body, "views/default/")
	for _, pid := range objectsOf(first, second) {
		f.holders(pid, "mn1 mn2")
	}

	stranger := f.user(f.Token("CN=stranger"))
	stranger.lay("owls", folder{"mine.csv": "x"})
	has(t, "a stranger's version", stranger.says(4, publishing()...), "may not publish versions")
}

func TestAChangeOfADatasetCoversItsVersionsAndNothingElse(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	first := owner.publish(owlFiles())
	second := owner.publish(owlFiles().with(folder{"counts.csv": "4"}))
	all := objectsOf(first, second)
	has(t, "a grant", owner.says(0, "dataset", "share", owls, "--public"), "1 older version stays")
	equal(t, "public objects", f.readable("", all), len(objectsOf(second)))
	owner.prints("dataset", "share", first.Metadata.ID, "--read", "CN=carol")
	equal(t, "an older version alone", f.readable(f.Token("CN=carol"), objectsOf(first)), len(objectsOf(first)))
	owner.prints("dataset", "share", owls, "--public", "--read", bob, "--all-versions")
	equal(t, "public objects", f.readable("", all), len(all))
	f.user(f.bob).says(4, "dataset", "share", owls, "--private")
	owner.prints("dataset", "share", owls, "--revoke", "public")
	equal(t, "public objects", f.readable("", all), 0)
	equal(t, "Bob's objects", f.readable(f.bob, all), len(all))
	has(t, "the verb for files", owner.says(0, "share", second.Metadata.ID, "--read", "CN=carol"), "`cairn dataset share` is for the whole")

	owner.prints("share", pidOf(second, "counts.csv"), "--private")
	third := owner.publish(owlFiles().with(folder{"counts.csv": "5"}))
	equal(t, "a closed file's next version", f.readable(f.bob, []string{pidOf(third, "counts.csv")}), 0)
	has(t, "a reader of the rest", f.user(f.bob).says(4, "dataset", "get", owls), "counts.csv (restricted)")

	owner.prints("dataset", "owner", owls, bob, "--force")
	equal(t, "the old owner's objects", f.readable(f.alice, objectsOf(first, second, third)), 0)
	heir := f.user(f.bob)
	heir.prints("dataset", "archive", owls)
	for _, pid := range objectsOf(first, second, third) {
		equal(t, pid+" is archived", f.meta(pid).Archived, true)
	}
	has(t, "get", heir.says(0, "dataset", "get", owls, "--output", "owls"), "is archived")
	must(t, writeFile(heir.home+"/owls/late.csv", "x"))
	has(t, "publish", heir.says(2, publishing()...), "takes no new version")
}

func TestAReviewersLinkReadsOneDatasetUntilItEnds(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	d := owner.publish(owlFiles())
	f.create("other")
	f.create("for-users", func(m *meta) { m.AccessPolicy = allow(dataone.Read, dataone.AuthenticatedUser) })
	link := func(ttl string) (l dataset.Link) {
		must(t, json.Unmarshal([]byte(owner.prints("dataset", "link", owls, "--ttl", ttl, "--json")), &l))
		return l
	}
	kept, revoked, brief := link("7d"), link("7d"), link("1s")
	sameFiles(t, "a reviewer's copy", f.user(kept.Token).fetch(owls), owlFiles())
	equal(t, "other objects", f.readable(kept.Token, []string{"other", "for-users"}), 0)
	f.want("NotAuthorized", kept.Token, f.CNs[0], "POST reserve", "id", "mine")
	is(t, "a reviewer's upload", f.tryCreate(kept.Token, f.MNs[0], "mine"), dataone.NotAuthorized)
	f.user(kept.Token).says(4, "dataset", "link", owls)
	equal(t, "links listed", strings.Count(owner.prints("dataset", "link", owls, "--list"), "\n"), 3)

	owner.prints("dataset", "link", owls, "--revoke", revoked.Subject)
	equal(t, "after revoking", f.readable(revoked.Token, objectsOf(d)), 0)
	eventually(t, "a link to expire", func() error {
		return expect(f.call(brief.Token, f.CNs[0], "GET meta/"+esc(owls)).outcome(), "InvalidToken")
	})
	next := owner.publish(folder{"answer.txt": "to the review"})
	equal(t, "the next version", f.readable(kept.Token, objectsOf(next)), 3)
	owner.prints("dataset", "link", d.Metadata.ID, "--revoke", "all")
	equal(t, "after revoking by an older version", f.readable(kept.Token, objectsOf(d, next)), 0)
	has(t, "too long", owner.says(2, "dataset", "link", owls, "--ttl", "3000d"), "730 days")
}

func TestAnInterruptedPublishShowsNothingAndResumes(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner, mn, files := f.user(f.alice), f.MNs[0], folder{}
	for i := range 30 {
		files[fmt.Sprint(i, ".txt")] = fmt.Sprint("the file numbered ", i)
	}
	owner.lay("owls", files)
	var allowed, stored atomic.Int64
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: mn.Address})
	proxy.ErrorLog = quietLog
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
	cut := exec.Command(testcluster.Binary(t), described("--public", "--mn", gate.URL+"/mn")...)
	cut.Dir, cut.Env = owner.home, owner.env()
	equal(t, "the first run fails", cut.Run() != nil, true)
	f.want("NotFound", f.alice, f.CNs[0], "GET meta/"+esc(owls))
	equal(t, "objects listed", parse[dataone.ObjectList](t, f.ok(f.Admin, f.CNs[0], "GET object")).Total, 0)
	equal(t, "objects on the node", parse[dataone.ObjectList](t, f.ok(f.Admin, mn, "GET object")).Total, 0)
	rival := f.user(f.bob)
	rival.lay("owls", owlFiles())
	has(t, "a rival", rival.says(5, described()...), "reserved by someone else")

	must(t, mn.Stop())
	drafts, _ := filepath.Glob(filepath.Join(mn.Dir, "objects", "*", "*"))
	flip(t, drafts[0])
	must(t, os.Remove(drafts[1]))
	logged := len(mn.Log())
	f.Ready(mn.Start())
	eventually(t, "the node to account for its drafts", func() error { return contains(mn.Log()[logged:], "the CNs agree") })
	allowed.Store(100)
	stored.Store(0)
	owner.prints(described("--public", "--mn", gate.URL+"/mn")...)
	equal(t, fmt.Sprint("the second run sent only the rest, not ", stored.Load()), stored.Load() <= 32-12+2, true) // 8 may have been on their way
	sameFiles(t, "the dataset", f.user("").fetch(owls), files)
	f.cairn(0, "audit")
}

func TestPublishChecksTheMetadataFirst(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	for complaint, c := range map[string]struct {
		files folder
		flags []string
	}{
		"has no science metadata":  {},
		"eml.xml: ":                {files: folder{"eml.xml": smallEML[:len(smallEML)-9]}},
		"no title":                 {files: folder{"eml.xml": strings.Replace(smallEML, "Lake ice &lt;b&gt;", " ", 1)}},
		"both science metadata":    {files: folder{"a.xml": smallEML, "b.xml": smallEML}},
		"flags such as --title":    {folder{"eml.xml": smallEML}, []string{"--title", "Other"}},
		"is not science metadata":  {flags: []string{"--metadata", "counts.csv"}},
		"--place and --box":        {flags: []string{"--title", "T", "--place", "Wood"}},
		"must be degrees":          {flags: []string{"--title", "T", "--place", "Wood", "--box", "91,0,92,1"}},
		"ends (2019) before":       {flags: []string{"--title", "T", "--from", "2020", "--to", "2019"}},
		"the nearest is urn:node:": {flags: []string{"--title", "T", "--block", "nm1"}},
	} {
		owner.lay("owls", owlFiles().with(c.files))
		has(t, "the refusal", owner.says(2, publishing(c.flags...)...), complaint)
	}
	eventually(t, "no file to be stored", func() error { return expect(storedFiles(f.MNs[0].Dir), 0) })
	f.ok(f.bob, f.CNs[0], "POST reserve", "id", owls)
	f.ok(f.bob, f.CNs[0], "DELETE reserve/"+esc(owls))

	files := owlFiles().with(folder{"eml.xml": smallEML, "roads.shp": "x", "roads.shp.xml": smallEML, "parts/other.xml": smallEML})
	owner.lay("owls", files)
	owner.prints(publishing()...)
	sameFiles(t, "the folder", owner.fetch(owls), files)
	equal(t, "datasets found", strings.Count(owner.prints("search", "--format", "metadata"), "Lake ice"), 1)
	owner.lay("owls", owlFiles())
	owner.prints(publishing()...)
	sameFiles(t, "a folder without its document", owner.fetch(owls), owlFiles().with(folder{"eml.xml": smallEML}))
}

func TestFlagsWriteTheMetadataAndChangeIt(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	owner.publish(owlFiles(), "--creator", "Josiah Carberry 0000-0002-1825-0097", "--abstract", "One & <two>.", "--keyword", "Strix", "--license", "CC0-1.0",
		"--from", "2019", "--to", "2021-09-30", "--place", "North wood", "--box", "60,10,61,11")
	has(t, "a new title", owner.says(0, publishing("--title", "Barn owls")...), "version 2, with 0 new files")
	record := f.ok(f.alice, f.CNs[0], "GET views/schema.org/"+esc(owls)).body
	for _, fact := range []string{"Barn owls", "Owl Lab", "Carberry", "orcid.org/0000-0002-1825-0097", "Strix", "CC0-1.0", "2019/2021-09-30", "North wood", "60 10 61 11"} {
		has(t, "the record", record, fact)
	}

	unnamed := []string{"dataset", "publish", "owls", "--title", "Unnamed"}
	id := owner.prints(unnamed...)
	equal(t, "a second run without --id", owner.prints(unnamed...), id)
	has(t, "its creator", owner.prints("dataset", "cite", id), "alice")
	owner.prints("dataset", "publish", "owls", "--id", id, "--creator", "{Kew Gardens}", "--publisher", "Owl Press")
	has(t, "an organisation", owner.prints("dataset", "cite", id), "Kew Gardens (")
	has(t, "the publisher", owner.prints("dataset", "cite", id), "Owl Press")
	has(t, "the first folder again", owner.says(5, append(unnamed, "--public")...), "has newer ones")

	for _, spelling := range []string{"10.5072/owls/2026", "https://doi.org/10.5072/OWLS/2026", f.pageOf(owls)} {
		has(t, spelling, owner.prints("dataset", "cite", spelling), "Barn owls")
		has(t, spelling, owner.says(5, "dataset", "publish", "owls", "--id", spelling), "another spelling")
	}
}

func TestNamesStayInsideTheFolder(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	exact := folder{"at 9.41\u202fPM.png": "1", `back\slash.txt`: "2", strings.Repeat("n", 251) + ".csv": "3", ` it's "so" `: "4", "a.zarr/.zarray": "5", "A.txt": "6", "a.txt": "7"}
	if runtime.GOOS == "darwin" { // where case tells no names apart
		delete(exact, "A.txt")
	}
	owner.lay("owls", exact.with(folder{"line\nbreak": "8"}))
	has(t, "a name that cannot be kept", owner.says(0, described("--hidden")...), `will come back as "line_break"`)
	sameFiles(t, "the names", owner.fetch(owls), exact.with(folder{"line_break": "8"}))
	has(t, "hidden files that were published stay", owner.says(0, publishing()...), "No file has changed")

	f.storePackage("hostile", map[string]string{"1": "../../escape", "2": "/etc/passwd", "3": "same", "4": "same", "5": "same/below", "6": ".git/config"})
	has(t, "get", owner.says(0, "dataset", "get", "hostile", "--output", "deep/down/copy"), "is saved as")
	equal(t, "files in the folder", len(readFolder(t, owner.home+"/deep/down/copy")), 7)
	equal(t, "files around it", len(readFolder(t, owner.home+"/deep")), 7)

	outside := t.TempDir()
	must(t, os.MkdirAll(owner.home+"/linked", 0o700))
	must(t, os.Symlink(outside, owner.home+"/linked/a.zarr"))
	owner.says(1, "dataset", "get", owls, "--output", "linked")
	equal(t, "files through a link", len(readFolder(t, outside)), 0)
	owner.lay("used", folder{"a.txt": "mine"})
	has(t, "another file of that name", owner.says(5, "dataset", "get", owls, "--output", "used"), "--force")
	sameFiles(t, "the folder then", readFolder(t, owner.home+"/used"), folder{"a.txt": "mine"})
	owner.prints("dataset", "get", owls, "--output", "used", "--force")
}

// storePackage does as other clients do: it creates each object, and then a map. Paths are by PID.
func (f *fed) storePackage(id string, paths map[string]string) {
	f.t.Helper()
	p := ore.Package{ID: id + "-map", CN: "https://cn.example.org/cn", Metadata: ore.Entry{ID: id}}
	for pid, path := range paths {
		f.create(pid, public)
		p.Files = append(p.Files, ore.Entry{ID: pid, Path: path})
	}
	f.store(f.MNs[0], id, []byte(smallEML), public, science)
	f.store(f.MNs[0], p.ID, p.XML(), public, func(m *meta) { m.FormatID = ore.Format })
}

func TestAnotherClientsPackageIsADataset(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	f.storePackage("theirs", map[string]string{"a": "a.csv", "b": ""})
	owner.prints("dataset", "get", "theirs", "--output", "copy")
	must(t, writeFile(owner.home+"/copy/a.csv", "corrected"))
	next := owner.prints("dataset", "publish", "copy", "--id", "theirs")
	equal(t, "its next version", f.meta("theirs").ObsoletedBy, next)
	equal(t, "its next map", f.meta("theirs-map").ObsoletedBy, f.dataset(next).Map.ID)
	sameFiles(t, "the files", f.user("").fetch(next), readFolder(t, owner.home+"/copy"))

	planted := ore.Package{ID: "planted", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "theirs"}, Files: []ore.Entry{{ID: "b"}}}.XML()
	m := testcluster.Metadata("planted", bob, planted)
	m.FormatID, m.AccessPolicy = ore.Format, allow(dataone.Read, dataone.Public)
	must(t, f.Client(f.bob, f.MNs[0]).Create(ctx, m, bytes.NewReader(planted)))
	equal(t, "the map after a stranger's", f.dataset("theirs").Map.ID, "theirs-map")

	owner.prints("dataset", "archive", next)
	equal(t, "the files of an archived package", len(f.dataset("theirs").Files), 2)
	equal(t, "its old file is archived", f.meta("a").Archived, true)
}
