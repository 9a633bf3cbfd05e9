package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

func (f *fed) pageOf(id string) string { return f.CNs[0].URL() + "/v2/views/default/" + esc(id) }

func (b tab) visit(url string) { b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(url)) }

// save follows the link with a text, and returns the file that the browser saves.
func (b tab) save(text string) string {
	b.t.Helper()
	dir := b.saveDownloads()
	b.eval(fmt.Sprintf(`[...document.links].find(a => a.innerText.includes(%q)).click()`, text))
	var saved []string
	eventually(b.t, "the download of "+text, func() error {
		saved, _ = filepath.Glob(filepath.Join(dir, "*"))
		return expect(len(saved) == 1 && !strings.HasSuffix(saved[0], ".crdownload"), true)
	})
	content, err := os.ReadFile(saved[0])
	must(b.t, err)
	return string(content)
}

func TestTheLandingPageInABrowser(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner, b := f.user(f.alice), openBrowser(t)
	name := strings.ReplaceAll(markup, "/", " ") + ".csv"
	flags := []string{"--from", "2019", "--to", "2021", "--box", "60,10,61,11"}
	fields := []string{"title", "creator", "abstract", "keyword", "license", "place"}
	for _, field := range fields {
		flags = append(flags, "--"+field, field+markup)
	}
	first := owner.publish(owlFiles().with(folder{name: "x"}), flags...)
	b.do(chromedp.EmulateViewport(375, 700))
	b.visit(f.pageOf("doi:10.5072/" + markup))
	b.shows("Nothing is published here")
	b.clean("a missing page")
	b.visit(f.pageOf(owls))
	b.shows("This is private")
	b.lacks("title<")

	b.visit(owner.prints("dataset", "link", owls))
	for _, field := range fields {
		b.shows(field + markup)
	}
	for _, text := range []string{name, "5 files", "2019 to 2021", "latitude 60 to 61", "private", "verified"} {
		b.shows(text)
	}
	b.clean("a reviewer's page")
	equal(t, "a private file", b.save("counts.csv"), owlFiles()["counts.csv"])
	equal(t, "a private zip", unbag(t, b.save("as a zip"))["data/raw data/naïve 100%.txt"], "hoo")
	has(t, "BibTeX", b.save("BibTeX"), "doi = {10.5072/owls/2026}")
	owner.prints("dataset", "link", owls, "--revoke", "all")
	b.visit(f.pageOf(owls))
	b.shows("urn:cairn:review:") // the page has tried the link's token, and is not replaced again
	b.keys("#sign-in input", f.alice)
	b.shows("counts.csv")
	eventually(t, "the downloads to be counted", func() error {
		b.visit(f.pageOf(owls))
		b.shows("counts.csv")
		return contains(b.text("#files tr"), "counts.csv\t18 B\t2")
	})
	b.eval("sessionStorage.clear()")

	owner.prints("dataset", "share", owls, "--public")
	owner.publish(owlFiles())
	b.visit(f.pageOf(first.Metadata.ID))
	b.shows("A newer version exists")
	equal(t, "the JSON-LD", b.eval(`JSON.parse(document.querySelector("script").textContent).name`), "title"+markup)
	b.clean("an old version's page")
	b.visit(consoleURL(f.CNs[0]))
	b.shows("leader")
	b.keys("#identifier", "the tawny owl")
	b.shows("1 match")
	b.clean("the results")
	b.keys(".results a", "")
	b.shows("Cite this version")

	owner.prints("dataset", "archive", owls)
	b.visit(f.pageOf(owls))
	b.shows("This dataset is archived")
	b.shows("counts.csv")
	f.store(f.MNs[0], "doi:10.5072/a/record", []byte(smallEML), public, science)
	b.visit(f.pageOf("doi:10.5072/a/record"))
	b.keys("#copies a", "")
	b.shows("Versions")
	b.shows("urn:node:mn1")
}
