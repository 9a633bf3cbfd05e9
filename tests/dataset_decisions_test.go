package tests

import (
	"bytes"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/testcluster"
)

// page returns the status and the text of a landing page, as a browser gets them.
func (f *fed) page(token, id string) (status int, body string) {
	f.t.Helper()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, f.CNs[0].URL()+"/v2/views/default/"+esc(id), nil)
	must(f.t, err)
	request.Header.Set("Accept", "text/html")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	must(f.t, err)
	defer func() { _ = response.Body.Close() }()
	var text bytes.Buffer
	_, err = text.ReadFrom(response.Body)
	must(f.t, err)
	return response.StatusCode, text.String()
}

func (f *fed) pageHas(id string, status int, parts ...string) (body string) {
	f.t.Helper()
	got, body := f.page("", id)
	equal(f.t, "the status of the page of "+id, got, status)
	_, body, _ = strings.Cut(body, "<body>")
	for _, part := range parts {
		has(f.t, "the page of "+id, body, part)
	}
	return body
}

// openTo lists the paths of a version's files whose bytes a caller gets from the first member node.
func (f *fed) openTo(token string, d *dataset.Dataset) string {
	var open []string
	for _, file := range d.Files {
		if _, err := f.read(token, f.MNs[0], file.ID); err == nil {
			open = append(open, file.Path)
		}
	}
	return strings.Join(open, " ")
}

func TestARestrictionCoversEveryVersionAndWhatComesLater(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, files := f.user(f.alice), folder{"counts.csv": "3", "raw/nests.csv": "secret"}
	first := owner.publish(files, "--public", "--write", bob)
	second := owner.publish(files.with(folder{"raw/nests.csv": "more secret"}))
	has(t, "a slip", owner.says(3, "dataset", "restrict", owls, "raw", "nets.csv"), `no file at "nets.csv"`)
	f.user(f.bob).says(4, "dataset", "restrict", owls, "raw")
	equal(t, "restrict", owner.prints("dataset", "restrict", owls, "./raw/"), "Restricted 2 files.")
	equal(t, "the first version", f.openTo(f.bob, first), "counts.csv")
	equal(t, "the second version", f.openTo(f.bob, second), "counts.csv")
	f.pageHas(owls, 200, "raw/nests.csv", "restricted")

	coAuthor := f.user(f.bob)
	coAuthor.says(4, "dataset", "get", owls, "--output", "owls")
	for name, content := range (folder{"raw/new.csv": "new", "copy.csv": "secret", "notes.txt": "open"}) {
		must(t, writeFile(coAuthor.home+"/owls/"+name, content))
	}
	has(t, "publish", coAuthor.says(0, publishing()...), "3 files are restricted: copy.csv, raw/nests.csv, raw/new.csv")
	third := f.dataset(owls)
	equal(t, "the third version", f.openTo("", third), "counts.csv notes.txt")
	equal(t, "the file that was closed to its author", pidOf(third, "raw/nests.csv"), pidOf(second, "raw/nests.csv"))

	owner.prints("dataset", "restrict", owls, "raw", "--lift")
	equal(t, "after lifting", f.openTo("", third), "counts.csv notes.txt raw/nests.csv raw/new.csv")
	equal(t, "the first version then", f.openTo("", first), "counts.csv")
	has(t, "a slip in publish", owner.says(2, publishing("--restrict", "*.xlsx")...), "matches no file")
}

func TestAnEmbargoEndsByItselfAndLeavesRestrictedFiles(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	owner.publish(folder{"counts.csv": "3", "nests.csv": "secret"}, "--embargo", "2099-06-01", "--restrict", "nests.csv", "--read", bob)
	f.pageHas(owls, 200, "Tawny owls", "under embargo", "1 Jun 2099")
	has(t, "search", f.user("").prints("search", "tawny"), "under embargo until 2099-06-01")
	owner.prints("dataset", "share", owls, "--public")
	d := owner.publish(folder{"counts.csv": "4", "nests.csv": "secret"}, "--public")
	equal(t, "the public's files", f.openTo("", d), "")
	equal(t, "a named reader's files", f.openTo(f.bob, d), "counts.csv")
	has(t, "a time gone by", owner.says(2, "dataset", "embargo", owls, "--until", "2020-01-01"), "give a time in the future")

	owner.prints("dataset", "embargo", owls, "--until", time.Now().Add(4*time.Second).Format(time.RFC3339))
	testcluster.Eventually(t, "the embargo ends", func() error { return expect(f.openTo("", d), "counts.csv") })
	if body := f.pageHas(owls, 200); strings.Contains(body, "embargo") {
		t.Error("the page still speaks of an embargo")
	}
}

func TestAWithdrawnVersionLeavesATombstoneIfItWasPublic(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, files := f.user(f.alice), folder{"counts.csv": "3"}
	private := owner.publish(folder{"draft.csv": "1"})
	standing := owner.publish(files, "--public")
	wrong := owner.publish(files.with(folder{"people.csv": "names"}))
	const reason = "It has <b>names</b>."
	owner.says(2, "dataset", "withdraw", owls, "--version", "3")
	for _, number := range []string{"1", "3"} {
		owner.prints("dataset", "withdraw", owls, "--version", number, "--reason", reason)
	}
	equal(t, "what stays open", f.openTo("", wrong), "counts.csv")
	f.pageHas(wrong.VersionID, 410, "Owl Lab", "Tawny owls", "It has &lt;b&gt;names", time.Now().UTC().Format("2006"), esc(standing.VersionID))
	if body := f.pageHas(private.VersionID, 401); strings.Contains(body, "names") || strings.Contains(body, "withdrawn") {
		t.Error("a version that never was public says that it is withdrawn")
	}
	f.pageHas(owls, 200, "version 2")
	sameFiles(t, "what the dataset leads to", f.user("").fetch(owls), files)
	has(t, "get", f.user("").says(4, "dataset", "get", wrong.VersionID), reason)
	has(t, "search", f.user("").prints("search", "tawny"), standing.VersionID)

	owner.prints("dataset", "edit", owls, "--abstract", "Counted at dusk.")
	equal(t, "after an edit", f.openTo("", wrong), "counts.csv")
	owner.prints("dataset", "withdraw", owls, "--reason", "Retracted.")
	equal(t, "after all is withdrawn", f.openTo("", wrong), "")
	f.pageHas(owls, 410, "Retracted.")
	has(t, "publish", owner.says(2, publishing("--title", "Other owls")...), "reinstate")
	has(t, "reinstate", owner.says(0, "dataset", "reinstate", owls), "Version 3 stays withdrawn")
	equal(t, "after that is undone", f.openTo("", wrong), "counts.csv")
	owner.prints("dataset", "reinstate", owls, "--version", "3")
	equal(t, "after the version is reinstated", f.openTo("", wrong), "counts.csv people.csv")
}

func TestADeletedVersionLeavesATombstoneThatMayBeBlank(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	private := owner.publish(folder{"counts.csv": "1"})
	var versions []string
	for _, count := range []string{"2", "3", "4"} {
		versions = append(versions, owner.publish(folder{"counts.csv": count}, "--public").VersionID)
		owner.prints("dataset", "withdraw", versions[len(versions)-1], "--reason", "Mislabelled.")
	}
	owner.prints("dataset", "reinstate", versions[2])
	f.cairn(0, "delete", private.VersionID, versions[0], versions[2], "--force")
	f.cairn(0, "delete", versions[1], "--force", "--blank")
	f.pageHas(private.VersionID, 404)
	f.pageHas(versions[0], 410, "was deleted", "Tawny owls", "Mislabelled.")
	for _, id := range []string{versions[1], versions[2], owls} {
		if body := f.pageHas(id, 410, "was deleted"); strings.Contains(body, "Tawny") || strings.Contains(body, "Mislabelled") {
			t.Errorf("the page of %s is not blank", id)
		}
	}
}

func TestClosingAPackageObjectByObjectClosesAllOfIt(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, node := f.user(f.alice), f.Client(f.alice, f.MNs[0])
	first := owner.publish(folder{"old.csv": "1"}, "--public")
	second := owner.publish(folder{"new.csv": "2"})
	var loaded []*meta // as an editor has them before its first request
	for _, pid := range []string{second.Metadata.ID, second.Map.ID, second.Files[0].ID} {
		loaded = append(loaded, f.meta(pid))
	}
	stale := *loaded[2]
	for i, m := range loaded {
		m.AccessPolicy = nil
		must(t, node.UpdateSystemMetadata(ctx, m))
		equal(t, "public objects", f.readable("", objectsOf(first, second)), 0)
		if i == 0 {
			is(t, "a document from before, which is public", node.UpdateSystemMetadata(ctx, &stale), dataone.InvalidRequest)
		}
	}
	owner.prints("dataset", "share", owls, "--public")
	equal(t, "after it is shared again", f.openTo("", second), "new.csv")
}
