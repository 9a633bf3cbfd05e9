package browser

import (
	"fmt"
	"html"
	"strings"
	"testing"
	"time"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestFindingDatasetsInABrowser(t *testing.T) {
	name := "Owls " + strings.ReplaceAll(Markup, "/", " ")
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"repository-name": name, "quota": "1MiB"}})
	owner, b, root := f.User(f.Alice), OpenPhone(t), SiteURL(f.CNs[0])
	InParallel(t, 22, func(i int) error {
		record := strings.Replace(SmallEML, "Lake ice &lt;b&gt;", fmt.Sprint("Lake ", i, " ", html.EscapeString(Markup)), 1)
		f.Store(f.MNs[0], fmt.Sprint("lake-", i), []byte(record), Public, Science, OwnedBy(Bob))
		return nil
	})
	odd := `a "b" OR ` + Markup
	owner.Publish(OwlFiles(), "--public", "--keyword", odd, "--creator", "creator"+Markup, "--abstract", "abstract"+Markup, "--license", "CC0-1.0")
	owner.Lay("nests", Folder{"nests.csv": "1"})
	owner.Prints("dataset", "publish", "nests", "--id", "nests", "--title", "Secret nests", "--creator", "Owl Lab")

	b.WithScripts(false)
	b.Visit(root)
	b.Reads("h1", name)
	Equal(t, "the most recent", b.Eval(`document.querySelector("#recent h3").innerText`), "Tawny owls")
	b.Lacks("Secret")
	b.Reads("#recent .about .badge", "")
	b.Keys("#q", "lakes")
	b.Reads("#found", "22 datasets")
	firstPage := b.Text("#hits h3")
	b.Keys("[rel=next]", "")
	b.Shows("Page 2 of 2")
	for title := range strings.SplitSeq(b.Text("#hits h3"), "|") {
		Equal(t, title+" is on both pages", strings.Contains(firstPage, title), false)
	}
	b.WithScripts(true)

	b.Visit(root)
	b.Shows("abstract" + Markup)
	b.Sound("the front page")
	b.Follow("#recent .heading a")
	b.Reads("#found", "23 datasets")
	b.Follow("#facets [href*='keyword=a+']")
	b.Follow("#facets [href*='year=']")
	b.Visit(b.Eval("location.href"))
	b.Reads("#hits h3", "Tawny owls")
	b.Reads("#facets [aria-current] .label", odd+"|"+time.Now().UTC().Format("2006"))
	b.Sound("the results")
	b.Follow("#chosen a")
	b.Reads("#found", "23 datasets")

	b.Keys("#q", "raw data/NAIVE")
	b.Shows("But 1 file has these words")
	b.Follow("#other-kind")
	b.Follow("#hits h3 a")
	b.Reads("#preview", "hoo")
	b.Keys("#q", "https://doi.org/10.5072/OWLS/2026")
	b.Shows("Cite this version")
	b.Visit(root + "search?year=" + Esc(Markup))
	b.Shows("give one of four digits")
	b.Clean("a faulty search")
	b.Visit(root + "#/search/tawny")
	b.Reads("#hits h3", "Tawny owls")
	b.Visit(root + "#/object/lake-1")
	b.Shows("urn:node:mn1")
	Equal(t, "where the console's old link leads", b.Eval("location.href"), root+"console#/object/lake-1")

	b.Follow("nav [href$='/my']")
	b.Shows("for people who are signed in")
	b.Follow("#sign-in")
	b.Keys("#token", "not.a.token")
	b.Shows("That token was not accepted")
	b.Sound("the page for signing in")
	b.Keys("#token", f.Alice)
	b.Reads("#hits h2", "Secret nests|Tawny owls")
	b.Shows("of 1.0 MiB used")
	b.Sound("my datasets")
	owner.Prints("dataset", "withdraw", Owls, "--reason", "Miscounted.")
	b.Visit(root + "my")
	b.Shows("withdrawn")
	b.Keys("#q", "nests")
	b.Reads("#hits h3", "Secret nests")
	b.SignOut()
	b.Shows("No dataset that you may read matches")
	owner.Prints("dataset", "embargo", "nests", "--until", "2090-01-02")
	b.Visit(root)
	b.Reads("#recent .about .badge", "embargo until 2 Jan 2090")
}

func TestASearchThatFailedCanBeRepeated(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	f.Store(f.MNs[0], "lake", []byte(SmallEML), Public, Science)
	follower, b := f.Running(f.Leader())[0], OpenPhone(t)
	b.Visit(SiteURL(follower))
	b.Eval(`addEventListener("submit", () => sessionStorage.sign = document.querySelector("#working").textContent)`)

	f.Partition(follower)
	b.Keys("#q", "lake")
	b.Shows("The repository cannot search right now")
	Has(t, "the sign of work", strings.ToLower(b.Eval("sessionStorage.sign")), "working")
	Equal(t, "the words", b.Eval(`document.querySelector("#q").value`), "lake")
	b.Lacks("stale")

	f.Partition()
	f.Ready(follower)
	b.Follow(".notice a")
	b.Reads("#found", "1 dataset")
	b.Reads(".notice", "")
}
