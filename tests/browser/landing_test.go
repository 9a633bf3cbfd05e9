package browser

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// markedName is a file's name with markup in it.
var markedName = strings.ReplaceAll(Markup, "/", " ") + ".csv"

const hostileReadme = "# Owls at dusk\n\n| site | owls |\n|---|--:|\n| north | 3 |\n\n![The wood](maps/wood.png) ![far](http://127.0.0.2:9/x.png)\n\n" +
	"[counts](counts.csv) [run](javascript:window.ran=1)\n\n</div></section><form id=filter></form>" + Markup + "\n"

func surveyFiles(t *testing.T) Folder {
	var picture bytes.Buffer
	Must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 600, 20))))
	files := OwlFiles().With(Folder{
		"README.md": hostileReadme, "maps/wood.png": picture.String(), markedName: "name;note\nx;" + Markup + "\n",
		"maps/run.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" onload="top.ran=1"/>`, "calls.wav": string(Noise(3 << 20)),
	})
	for day := range 230 {
		files[fmt.Sprintf("days/day %d.txt", day+1)] = fmt.Sprint("day ", day+1)
	}
	return files
}

// The journeys share one dataset, which goes from private to public.
func TestADatasetsPageInABrowser(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: soonDown})
	owner, b, meddler, files := f.User(f.Alice), OpenPhone(t), NewMeddler(t, f.CNs[0]), surveyFiles(t)
	flags := []string{"--from", "2019", "--to", "2021", "--box", "60,10,61,11"}
	fields := []string{"title", "creator", "abstract", "keyword", "license", "place"}
	for _, field := range fields {
		flags = append(flags, "--"+field, field+Markup)
	}
	first := owner.Publish(files, flags...)
	page := meddler.URL + "d/" + Owls

	b.Visit(f.PageOf("doi:10.5072/" + Markup))
	b.Shows("Nothing is published here")
	b.Sound("a missing page")
	b.Visit(page)
	b.Shows("This is private")
	b.Lacks("title<")

	_, token, _ := strings.Cut(owner.Prints("dataset", "link", Owls), "#")
	openALinkDespiteFailures(b, meddler, page+"#"+token)
	for _, field := range fields {
		b.Shows(field + Markup)
	}
	for _, text := range []string{markedName, "239 files", "2019 to 2021", "latitude 60 to 61", "private", "verified"} {
		b.Shows(text)
	}
	b.Reads("#manage", "")
	Equal(t, "the address", b.Eval("location.href"), page)
	readTheReadme(t, b)
	b.Sound("a reviewer's page")
	Equal(t, "a private file", b.Save("counts.csv"), files["counts.csv"])
	Equal(t, "a private zip", Unbag(t, b.Save("as a zip"))["data/raw data/naïve 100%.txt"], "hoo")
	Has(t, "BibTeX", b.Save("BibTeX"), "url = {"+f.PageOf(Owls)+"}")
	resumeADownload(t, b, meddler, files["calls.wav"])
	browseTheTree(t, b, meddler)
	browseWithoutScripts(t, b.NewTab(), page)

	owner.Prints("dataset", "link", Owls, "--revoke", "all")
	b.Visit(page)
	b.Shows("This is private")
	b.Visit(page + "#token=cut.short")
	b.Shows("was not copied whole")
	b.Visit(f.PageOf(strings.ToUpper(Owls))) // which the public cannot find
	b.SignIn("Bearer " + f.Alice)
	Equal(t, "where Manage leads", b.Eval(`document.querySelector("#manage").pathname`), "/manage/doi:10.5072%2Fowls%2F2026")
	lookAtPreviews(t, b, func(path string) string { return f.PageOf(PIDOf(first, path)) })
	leaveNoTrace(t, b)

	owner.Prints("dataset", "share", Owls, "--public")
	delete(files, "calls.wav")
	files["tables/"+markedName], files["counts.csv"], files["new.txt"] = files[markedName], "site,owls\nnorth,4\n", "new"
	delete(files, markedName)

	owner.Publish(files)
	b.Visit(f.PageOf(first.Metadata.ID))
	b.Shows("A newer version exists")
	Equal(t, "the JSON-LD", b.Eval(`JSON.parse(document.querySelector("script").textContent).name`), "title"+Markup)
	b.Follow("#versions .changed")
	b.Reads("#changed-files li", "new.txt|counts.csv|tables/"+markedName+" from "+markedName+"|calls.wav")
	b.Shows("Unchanged: 236 files")
	Has(t, "the edits", b.Text(".edit del, .edit ins"), "title"+Markup+"|Tawny owls")
	b.Sound("the changes")

	b.Visit(SiteURL(f.CNs[0]) + "cn/v2/files/" + Esc(Owls) + "/tables/")
	b.Shows(markedName)
	b.Shows("My datasets")
	b.Sound("a folder's listing")

	loseTheOnlyNode(t, f, b, PIDOf(first, "maps/wood.png"))
}

func openALinkDespiteFailures(b Tab, meddler *Meddler, link string) {
	meddler.Fail("link.js")
	b.Visit(link)
	b.Shows("Opening…")
	b.Lacks("private")

	meddler.Fail("portal/link")
	b.Visit(link)
	b.Shows("The repository cannot answer right now")
	b.Lacks("private")

	release := meddler.Hold("portal/link")
	b.Click("Try again")
	b.Shows("Working…")
	b.Lacks("cannot answer")
	b.Lacks("private")
	release()
}

func readTheReadme(t *testing.T, b Tab) {
	b.Reads("#readme h3", "Owls at dusk")
	b.Reads("#readme td", "north|3")
	b.Reads("#readme a", "[image far]|counts")
	b.Eval(`document.querySelector("#readme img").scrollIntoView()`)
	Eventually(t, "the README's image", func() error { return Expect(b.Eval(`document.querySelector("#readme img").naturalWidth`), "600") })
	Equal(t, "the page's forms", b.Eval("document.forms.length"), "2")
}

// cutAfter breaks an answer off after so many bytes.
type cutAfter struct {
	http.ResponseWriter
	left int
}

func (w *cutAfter) Write(data []byte) (int, error) {
	if w.left -= len(data); w.left < 0 {
		return 0, http.ErrAbortHandler
	}
	return w.ResponseWriter.Write(data)
}

func resumeADownload(t *testing.T, b Tab, meddler *Meddler, content string) {
	var wholes atomic.Int32
	meddler.Answer("calls.wav", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Range") == "" {
			wholes.Add(1)
		}
		meddler.Pass(&cutAfter{w, 2 << 20}, r) // so the file arrives only if an answer goes on from another
	})
	Equal(t, "a download that was cut off is whole", b.Save("calls.wav") == content, true)
	Equal(t, "how often it began", wholes.Load(), 1)
}

func browseTheTree(t *testing.T, b Tab, meddler *Meddler) {
	b.Reads("#tree summary .name", "days/|maps/|raw data/")
	meddler.Fail("only=rows")
	b.Keys("#tree summary", "")
	b.Shows("The repository cannot answer right now")
	meddler.Stop()
	b.Click("Try again")
	b.Shows("day 200.txt")
	b.Reads("#tree-notices", "")
	Has(t, "the order", b.Text("#tree .name"), "day 9.txt|day 10.txt")
	b.Keys("#tree details .more a", "")
	b.Shows("day 230.txt")
	Equal(t, "the keyboard's place", b.Eval("document.activeElement.innerText"), "day 201.txt")

	release := meddler.Hold("filter=day")
	b.Keys("#filter input[type=search]", "day")
	b.Shows("Working…")
	b.Keys("#filter input[type=search]", "RAW naive")
	b.Reads("#tree .name", "raw data/naïve 100%.txt")
	release()
	b.Reads("#working", "")
	Equal(t, "a file that the filter found", b.Save("naïve"), "hoo")
	b.Keys("#filter input[type=search]", Markup)
	b.Shows("No file has that")
	b.Clean("a filtered tree")
}

func browseWithoutScripts(t *testing.T, b Tab, page string) {
	b.WithScripts(false)
	b.Visit(page)
	follow := func(selector string) { b.Visit(b.Eval(fmt.Sprintf("document.querySelector(%q).href", selector))) }
	follow("#tree .unlisted a")
	b.Shows("day 200.txt")
	follow("#tree .more a")
	b.Shows("day 230.txt")
	b.Reads(".crumbs a", "All files|days")
	b.Keys("#filter input[type=search]", "117")
	b.Reads("#tree .name", "day 117.txt")
	Equal(t, "the filter is in the address", strings.Contains(b.Eval("location.search"), "filter=117"), true)
	Must(t, chromedp.Cancel(b.Ctx))
}

func lookAtPreviews(t *testing.T, b Tab, pageOf func(path string) string) {
	b.Follow("#tree .file .look")
	b.Reads("#preview th, #preview td", "name|note|x|"+Markup)
	b.Sound("a table's preview")
	for path, width := range map[string]string{"maps/wood.png": "600", "maps/run.svg": "9"} {
		b.Visit(pageOf(path))
		Equal(t, "the width of "+path, b.Eval(`document.querySelector("#preview img").naturalWidth`), width)
		b.Clean("the preview of " + path)
	}
	b.Visit(pageOf("raw data/naïve 100%.txt"))
	b.Reads("#preview", "hoo")
}

func leaveNoTrace(t *testing.T, b Tab) {
	b.Eval(`addEventListener("pageshow", () => localStorage.restored = document.body.innerText)`)
	b.Follow("main p a")
	b.SignOut()
	b.Shows("This is private")
	history := b.History()
	b.Leaves(func() { b.Eval("setTimeout(() => history.go(-2))") })
	b.Shows("This is private")
	traces := history + b.Eval("localStorage.restored")
	for _, private := range []string{"title<", "naïve", "wood.png", "onerror=window.ran=1> <script>window.ran=1< script>.csv"} {
		if strings.Contains(traces, private) {
			t.Errorf("the tab still has %q: %s", private, traces)
		}
	}
}

func loseTheOnlyNode(t *testing.T, f *Fed, b Tab, file string) {
	f.MNs[0].Kill()
	f.NodeState(f.MNs[0], "down")
	b.Visit(f.PageOf(Owls))
	b.Shows("counts.csv out of reach")
	Equal(t, "downloads on offer", b.Eval(`document.querySelectorAll("#files [href*='/download/'], #files [href*='/packages/']").length`), "0")
	Has(t, "the metadata, which the CN has", b.Save("Original record"), "Tawny owls")
	b.Visit(f.PageOf(file))
	b.Shows("cannot be downloaded right now")
	b.Reads("main .primary", "")
	b.Visit(f.CNs[0].URL() + "/v2/download/" + Esc(file))
	b.Shows("No good copy is in reach")
	b.Lacks("urn:node")
	b.Sound("a download that failed")
}

func TestPagesSendAnMNNoToken(t *testing.T) {
	f, r := StartRecorded(t, false)
	owner, b := f.User(f.Alice), OpenBrowser(t)
	owner.Publish(OwlFiles(), "--mn", "mn1")
	r.Take()
	b.Visit(owner.Prints("dataset", "link", Owls))
	for _, state := range []string{"private", "public"} {
		b.Shows("counts.csv")
		Equal(t, "a file that is "+state, b.Save("counts.csv"), OwlFiles()["counts.csv"])
		Equal(t, "a zip that is "+state, Unbag(t, b.Save("as a zip"))["data/counts.csv"], OwlFiles()["counts.csv"])
		owner.Prints("dataset", "share", Owls, "--public")
	}
	Equal(t, "tokens sent", len(r.Take()), 0)
	f.Store(f.MNs[0], "closed", []byte(SmallEML), Science)
	page := f.Call("", f.MNs[0], "GET views/default/closed", "Accept:", "text/html").Body
	Equal(t, "an MN's page asks for a token", strings.Contains(page, "Sign in"), false)
}
