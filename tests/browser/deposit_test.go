package browser

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/access"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestADepositDescribedByTheForm(t *testing.T) {
	f, line := startWired(t, map[string]string{"doi-prefix": "10.12345"})
	owner, odd := f.User(f.Alice), strings.ReplaceAll(Markup, "/", " ")+".csv"
	files := OwlFiles().With(Folder{odd: "x", "nests[1].csv": "secret", "nests1.csv": "open", "constructor": "c"})
	for _, length := range []int{55, 56, 63, 64, 119} { // around the ends of SHA-256's blocks
		files[fmt.Sprint("raw data/", length)] = string(Noise(length))
	}
	owner.Lay("owls", files.With(Folder{"Thumbs.db": "litter", ".git/config": "hidden", ".cairn-dataset": "{}"}))
	d := openAs(f, f.Alice, "deposit")
	d.sees("#drop-zone", "Drop files")
	d.looksRight("deposit-empty")
	d.press("Save as private")
	d.sees("#save-notices", "Add at least one file")

	d.meddle("prepare/paths", failing)
	d.drop(filepath.Join(owner.Home, "owls"))
	d.sees("#file-notices", "cannot answer right now")
	d.press("Try again")
	d.sees("#progress", "13 files sent and checked")
	d.press("Left out: 2 hidden or system files")
	d.sees("#left-out", "Thumbs.db (left by a system or a program)")
	d.press("Restrict nests[1].csv")
	d.press("Save as private")
	d.sees("#problem-title", "needs a title")
	Equal(t, "the focus", d.Eval("document.activeElement.id"), "field-title")

	for _, button := range []string{"Add an organisation", "Period and place", "Funding", "Add a funder", "Related works", "Add a related work"} {
		d.press(button)
	}
	d.fill("#field-title", "title"+Markup, "#field-abstract", "abstract"+Markup, "#field-keywords", "owls, keyword"+Markup,
		"[data-part=given]", "Ana", "[data-part=family]", "family"+Markup, "[data-part=affiliations]", "Pond College; college"+Markup,
		"[data-part=orcid]", "0000-0002-1825-0098", "[data-part=name]", "Owl Lab", "#licence-choice", "CC-BY-4.0",
		"#field-from", "03/04/2020", "#field-to", "2021", "#field-place", "place"+Markup, "#field-box", "60, 10, 61, 11",
		"[data-part=funder]", "funder"+Markup, "[data-part=number]", "OT1234", "[data-part=identifier]", "10.5072/article",
		"#field-related [data-part=title]", "work"+Markup, "#field-publisher", "publisher"+Markup, "#field-version", "v"+Markup,
		"[value=embargo]", "", "#embargo-until", "2099-06-01", "[name=doi]", "")
	d.sees("#problem-from", "“From” \"03/04/2020\" may be")
	d.sees("#problem-creators", "0000-0002-1825-0098")
	d.fill("#field-from", "March 2019", "[data-part=orcid]", "0000-0002-1825-0097")

	sent := line.bytes.Load()
	d.reload()
	d.sees("#progress", "13 files sent and checked")
	Equal(t, "the title after a reload", d.value("#field-title"), "title"+Markup)
	d.looksRight("deposit-filled")
	d.press("Review and publish…")
	d.sees("#opens", "From 1 June 2099, and not before, its 12 files")
	Has(t, "what opens", d.Text("#opens"), odd)
	Equal(t, "what stays closed", d.Text("#stays pre"), "nests[1].csv")
	d.looksRight("deposit-disclosure")
	d.press("Cancel")
	Equal(t, "the objects before it is published", f.QuotaOf(Alice).Objects, 0)

	d.meddle("cn/v2/versions", losingTheReply)
	d.press("Review and publish…")
	d.press("Publish")
	d.press("Try again")
	saved := d.managed(f)
	Equal(t, "the bytes sent after the reload", line.bytes.Load(), sent)
	Equal(t, "the objects", f.QuotaOf(Alice).Objects, 15)
	SameFiles(t, "the files", owner.Fetch(saved.Identifier), files)
	Has(t, "the identifier", saved.Identifier, "doi:10.12345/")
	Equal(t, "what the public can read under the embargo", fmt.Sprint(access.IsPublic(saved.Metadata.Meta), f.OpenTo("", saved)), "true")
	for _, file := range saved.Files {
		Equal(t, file.Path+" is restricted", file.Restricted, file.Path == "nests[1].csv")
		Equal(t, file.Path+" is a table", file.Meta.FormatID == "text/csv", strings.HasSuffix(file.Path, ".csv"))
	}
	about := saved.Description
	Equal(t, "the description", strings.ReplaceAll(fmt.Sprintln(about.Title, about.Abstract, about.Keywords, about.Creators[0].FamilyFirst(),
		about.Creators[0].ORCID, about.Affiliations(), about.Creators[1].Name, about.Licenses[0].ID, about.Periods, about.Places[0].Name,
		about.Places[0].Box, about.Funding, about.Related[0].Relation, about.Related[0].Identifier, about.Related[0].Title,
		about.Publisher, about.Version), Markup, "*"),
		"title* abstract* [owls keyword*] family*, Ana https://orcid.org/0000-0002-1825-0097 [Pond College college*] Owl Lab CC-BY-4.0 "+
			"[2019-03/2021] place* 60 10 61 11 [funder*, award OT1234] IsSupplementTo 10.5072/article work* publisher* v*\n")
	line.sawOnlyTickets(t)

	d.press("Files and description") // whose form has all of it, and so finds nothing changed
	d.sees("#file-list", "counts.csv")
	d.fill("#field-title", "title"+Markup)
	d.press("Review the new version…")
	d.sees("#save-notices", "Nothing differs from version 1")
	d.fill("[data-part=given]", "Bo", "#field-related [data-part=title]", "Our paper", "#field-keywords", "", "#field-to", "")
	d.press("Review the new version…")
	d.press("Publish")
	d.sees("#notices", "Version 2 is saved")
	about.Creators[0].Name, about.Creators[0].Given, about.Related[0].Title = "Bo family"+Markup, "Bo", "Our paper"
	about.Keywords, about.Periods[0].End = nil, ".."
	want, _ := json.Marshal(about)
	got, _ := json.Marshal(f.Dataset(saved.Identifier).Description)
	Equal(t, "the edited description", string(got), string(want))
}

func TestADepositGoesOnAfterInterruptions(t *testing.T) {
	const large = 20 << 20 // a piece and a quarter
	f, line := startWired(t, nil)
	owner, mn := f.User(f.Alice), f.MNs[0]
	dir := filepath.Join(owner.Home, "owls")
	files := Folder{"counts.csv": "site,owls\n", "calls.wav": string(Noise(large))}
	owner.Lay("owls", files)
	d := openAs(f, f.Alice, "deposit")

	line.limit.Store(17 << 20)
	d.chooseFolder(dir)
	d.sees("#files-waiting", "goes on by itself")
	d.sees("#progress", "1 of 2 files sent")
	d.looksRight("deposit-interrupted")
	mn.Kill()
	d.reload()
	mn.Start()
	d.sees("#files-absent", "calls.wav")
	line.limit.Store(noLimit)
	d.chooseFolder(dir)
	d.sees("#progress", "2 files sent and checked")
	if sent := line.bytes.Load(); sent > large+2<<20 {
		t.Errorf("%d bytes were sent for a file of %d", sent, large)
	}

	line.limit.Store(line.bytes.Load() + 1<<20)
	files["song.wav"] = string(Noise(2 << 20))
	Must(t, WriteFile(filepath.Join(dir, "song.wav"), files["song.wav"]))
	d.drop(filepath.Join(dir, "song.wav"))
	d.sees("#files-waiting", "goes on by itself")
	files["song.wav"] = "changed" + files["song.wav"][len("changed"):]
	Must(t, WriteFile(filepath.Join(dir, "song.wav"), files["song.wav"]))
	d.sees("#files-changed", "song.wav")
	line.limit.Store(noLimit)
	line.spoils.Store(true)
	files["notes.txt"] = "spoil me"
	Must(t, WriteFile(filepath.Join(dir, "notes.txt"), files["notes.txt"]))
	d.drop(filepath.Join(dir, "song.wav"), filepath.Join(dir, "notes.txt"))
	d.sees("#files-renewed", "song.wav")
	d.sees("#files-refused", "notes.txt")
	line.spoils.Store(false)
	d.press("Send again")
	d.sees("#progress", "4 files sent and checked")

	d.describeBriefly()
	files["counts.csv"] += "north,3\n"
	Must(t, WriteFile(filepath.Join(dir, "counts.csv"), files["counts.csv"]))
	d.press("Save as private")
	d.sees("#save-notices", "1 file needs your attention")
	d.sees("#files-changed", "counts.csv")
	d.meddle("prepare/drafts", hanging)
	d.drop(filepath.Join(dir, "counts.csv"))
	d.sees("#progress", "3 of 4 files sent")
	d.press("Save as private")
	d.sees("#save-notices", "as soon as all files have been sent")
	d.Eval("letGo()")
	saved := d.managed(f)
	SameFiles(t, "the files", owner.Fetch(saved.Identifier), files)
	Equal(t, "what the public can read", f.Readable("", ObjectsOf(saved)), 0)
	left := f.QuotaOf(Alice)
	Equal(t, "drafts and uploads left behind", left.Drafts+left.Uploads, 0)
	line.sawOnlyTickets(t)
}

func TestADepositDescribedByADocumentAndHeldUpByItsQuota(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	dir := filepath.Join(owner.Home, "owls")
	citation := "cff-version: 1.2.0\nmessage: Cite it\ntitle: 'title" + Markup + "'\nauthors:\n  - family-names: Example\n"
	files := Folder{"CITATION.cff": "title: [", "data.json": "{}", "calls.wav": string(Noise(2 << 20)), "a.csv": string(Noise(900 << 10))}
	owner.Lay("owls", files)
	f.Cairn(0, "quota", Alice, "--set", "500KiB")
	f.Ok(f.Bob, f.CNs[0], "POST reserve", "id", "taken")
	d := openAs(f, f.Alice, "deposit")
	d.chooseFolder(dir)
	d.sees("#document", "Mend the file and choose it again")
	d.sees("#files-refused", "There is no room in your quota")
	d.sees("#files-refused", "calls.wav")
	d.sees("#files-refused", "a.csv")
	Must(t, os.WriteFile(filepath.Join(dir, "CITATION.cff"), []byte(citation), 0o644))
	files["CITATION.cff"] = citation
	f.Cairn(0, "quota", Alice, "--set", "1GiB")
	d.drop(filepath.Join(dir, "CITATION.cff"))
	d.sees("#document", "title"+Markup)
	d.looksRight("deposit-document")
	d.press("Send again")
	d.sees("#progress", "4 files sent and checked")

	d.reload()
	d.sees("#document", "title"+Markup)
	d.fill("[name=identifier]", "taken")
	d.press("Save as private")
	d.sees("#save-notices", "The identifier taken is taken")
	d.fill("[name=identifier]", Owls)
	d.press("Save as private")
	saved := d.managed(f)
	Equal(t, "the dataset", saved.Identifier+" "+saved.Metadata.Path+" "+saved.Title, Owls+" CITATION.cff title"+Markup)
	SameFiles(t, "the files", owner.Fetch(Owls), files)

	Must(t, os.WriteFile(filepath.Join(dir, "CITATION.cff"), []byte(strings.Replace(citation, "'title", "'second", 1)), 0o644))
	d.press("Files and description")
	d.sees("#source", "CITATION.cff, as it is")
	d.chooseFolder(dir)
	d.sees("#document", "second"+Markup)
	d.press("Review the new version…")
	d.sees("#changes", "Changes the description")
	Equal(t, "the changes", d.Text("#changes li"), "Changes the description.")
	d.press("Save")
	d.sees("h1", "second"+Markup)
	Equal(t, "drafts left behind", f.QuotaOf(Alice).Drafts, 0)

	d.Visit(SiteURL(f.CNs[0]) + "deposit")
	d.drop(filepath.Join(dir, "a.csv"))
	d.sees("#progress", "1 file sent and checked")
	d.press("Discard…")
	d.Leaves(func() { d.press("Discard") })
	d.sees("#drop-zone", "Drop files")
	Equal(t, "what is left of a discarded deposit", fmt.Sprint(d.Text("#file-list li, #resumed"), f.QuotaOf(Alice).Drafts), "0")
}

func TestADepositRemembersWhatWasLeftOutAndAsksForWhatWasDropped(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	dir := filepath.Join(owner.Home, "store")
	files := Folder{"counts/0.0": "123", "counts/.zarray": "{}"}
	owner.Lay("store", files)
	d := openAs(f, f.Alice, "deposit")
	d.chooseFolder(dir)
	d.sees("#progress", "1 file sent and checked")
	d.describeBriefly()

	owner.Prints("quota", "--clear-drafts")
	d.reload()
	d.sees("#files-absent", "counts/0.0")
	d.press("Left out: 1 hidden or system file")
	d.press("Add these too")
	d.sees("#files-absent", "counts/.zarray")
	d.press("Save as private")
	d.sees("#save-notices", "2 files need your attention")
	d.chooseFolder(dir)
	d.sees("#progress", "2 files sent and checked")
	d.press("Save as private")
	SameFiles(t, "the files", owner.Fetch(d.managed(f).Identifier), files)
}

func TestAnUploadWaitsForItsNodeBeforeItMovesToAnother(t *testing.T) {
	line := new(wire)
	line.limit.Store(17 << 20)
	f := StartProcesses(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Name == "mn1" {
			n.Flags = append(n.Flags, "--url", line.leadTo(t, n)+"/mn")
		}
	}})
	owner := f.User(f.Alice)
	files := Folder{"calls.wav": string(Noise(20 << 20))}
	owner.Lay("owls", files)
	d := openAs(f, f.Alice, "deposit")
	d.chooseFolder(filepath.Join(owner.Home, "owls"))
	d.ComesTo("the upload to wait or to end", `!document.querySelector("#files-waiting").hidden ||
		document.querySelector("#progress").innerText.includes("1 file sent and checked")`, "true")
	Has(t, "the progress while the first node is waited for", d.Text("#progress-text"), "0 of 1 file sent")

	d.Eval(`(now => { let skipped = 0; Date.now = () => now() + (skipped += 121_000); })(Date.now)`) // past its patience
	d.sees("#progress", "1 file sent and checked")
	d.describeBriefly()
	d.press("Save as private")
	SameFiles(t, "the files", owner.Fetch(d.managed(f).Identifier), files)
	Equal(t, "uploads left behind", f.QuotaOf(Alice).Uploads, 0)
}
