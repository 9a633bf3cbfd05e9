package browser

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTheLandingPageInABrowser(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner, b := f.User(f.Alice), OpenBrowser(t)
	name := strings.ReplaceAll(Markup, "/", " ") + ".csv"
	flags := []string{"--from", "2019", "--to", "2021", "--box", "60,10,61,11"}
	fields := []string{"title", "creator", "abstract", "keyword", "license", "place"}
	for _, field := range fields {
		flags = append(flags, "--"+field, field+Markup)
	}
	first := owner.Publish(OwlFiles().With(Folder{name: "x"}), flags...)
	b.Do(chromedp.EmulateViewport(375, 700))
	b.Visit(f.PageOf("doi:10.5072/" + Markup))
	b.Shows("Nothing is published here")
	b.Clean("a missing page")
	b.Visit(f.PageOf(Owls))
	b.Shows("This is private")
	b.Lacks("title<")

	b.Visit(owner.Prints("dataset", "link", Owls))
	for _, field := range fields {
		b.Shows(field + Markup)
	}
	for _, text := range []string{name, "5 files", "2019 to 2021", "latitude 60 to 61", "private", "verified"} {
		b.Shows(text)
	}
	b.Clean("a reviewer's page")
	Equal(t, "a private file", b.Save("counts.csv"), OwlFiles()["counts.csv"])
	Equal(t, "a private zip", Unbag(t, b.Save("as a zip"))["data/raw data/naïve 100%.txt"], "hoo")
	Has(t, "BibTeX", b.Save("BibTeX"), "url = {"+f.PageOf(Owls)+"}")
	owner.Prints("dataset", "link", Owls, "--revoke", "all")
	b.Visit(f.PageOf(Owls))
	b.Shows("urn:cairn:review:") // the page has tried the link's token, and is not replaced again
	b.Keys("#sign-in input", f.Alice)
	b.Shows("counts.csv")
	Eventually(t, "the downloads to be counted", func() error {
		b.Visit(f.PageOf(Owls))
		b.Shows("counts.csv")
		return Contains(b.Text("#files tr"), "counts.csv\t18 B\t2")
	})
	b.Visit(f.PageOf(strings.ToUpper(Owls))) // which the public cannot find
	b.Shows("counts.csv")
	b.Eval("sessionStorage.clear()")

	owner.Prints("dataset", "share", Owls, "--public")
	owner.Publish(OwlFiles())
	b.Visit(f.PageOf(first.Metadata.ID))
	b.Shows("A newer version exists")
	Equal(t, "the JSON-LD", b.Eval(`JSON.parse(document.querySelector("script").textContent).name`), "title"+Markup)
	b.Clean("an old version's page")

	owner.Prints("dataset", "archive", Owls)
	b.Visit(f.PageOf(Owls))
	b.Shows("This dataset is archived")
	b.Shows("counts.csv")
	f.Store(f.MNs[0], "doi:10.5072/a/record", []byte(SmallEML), Public, Science)
	b.Visit(f.PageOf("doi:10.5072/a/record"))
	b.Keys("#copies a", "")
	b.Shows("Versions")
	b.Shows("urn:node:mn1")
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
	Equal(t, "an MN's page asks for a token", strings.Contains(page, "Paste a token"), false)
}
