package browser

import (
	"fmt"
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// openConsole opens a page of a CN's console on a screen as narrow as a phone's.
func openConsole(t *testing.T, cn *Node, fragment string) Tab {
	t.Helper()
	b := OpenBrowser(t)
	b.Do(chromedp.EmulateViewport(375, 700), chromedp.Navigate(ConsoleURL(cn)+fragment))
	return b
}

func TestConsoleInABrowser(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 2})
	b, root := OpenBrowser(t), ConsoleURL(f.CNs[1])
	record := strings.Replace(SmallEML, "Lake ice &lt;b&gt;", "Title "+html.EscapeString(Markup), 1)
	f.Store(f.MNs[0], "id:"+Markup, []byte(record), Public, Science, func(m *Meta) { m.FileName = "name " + Markup })
	f.Create("..", Public, func(m *Meta) { m.FileName = "dots.txt" })
	f.Create("confidential", func(m *Meta) { m.FileName = "salaries.csv" })
	f.Store(f.MNs[0], "page", []byte("<script>window.ran=1</script>"), Public, func(m *Meta) { m.FormatID = "text/html" })
	f.Ok(f.Bob, f.CNs[0], "POST node", "node", XMLOf(StandardNode("urn:node:applicant", "http://"+f.NewAddress())))

	b.Do(chromedp.EmulateViewport(375, 700), chromedp.Navigate(root))
	for _, text := range []string{"leader", "follower", "id:" + Markup, "no other node can take a copy"} {
		b.Shows(text)
	}
	if page := b.Eval("document.body.innerText"); strings.Contains(page, "confidential") || strings.Contains(page, "applicant") || strings.Contains(page, "Drain") {
		t.Error("an anonymous visitor sees too much:", page)
	}
	b.Clean("the front page")
	b.Keys("#identifier", "id:"+Markup)
	b.Shows("Title " + Markup)
	b.Shows("name " + Markup)
	b.Clean("an object's page")
	b.Keys("#identifier", "..")
	b.Shows("dots.txt")
	b.Keys("#identifier", "confidential")
	b.Shows("not open to you")

	downloads := b.SaveDownloads()
	b.SignIn(f.Admin)
	b.Shows("salaries.csv")
	b.Keys("main button.primary", "")
	Eventually(t, "the download", func() error {
		data, _ := os.ReadFile(filepath.Join(downloads, "salaries.csv"))
		return Expect(string(data), string(ContentOf("confidential")))
	})
	b.Keys("#overview", "")
	b.Shows("Approve")
	b.Eval("window.confirm = () => true")
	b.Keys(`[aria-label="Approve urn:node:applicant"]`, "")
	b.Keys(`[aria-label="Drain urn:node:mn2"]`, "")
	f.NodeState(f.MNs[1], "draining")
	Has(t, "the node list", f.Ok("", f.CNs[0], "GET node").Body, "urn:node:applicant")

	b.Do(chromedp.Navigate(f.CNs[0].URL() + "/v2/views/default/" + Esc("id:"+Markup)))
	Equal(t, "the JSON-LD", b.Eval(`JSON.parse(document.querySelector("script").textContent).name`), "Title "+Markup)
	b.Clean("a landing page")
	b.Eval(fmt.Sprintf("location = %q", f.MNs[0].URL()+"/v2/object/page"))
	Eventually(t, "a stored page to be saved, not shown", func() error { return Expect(Exists(filepath.Join(downloads, "page.html")), true) })
}

func TestTheConsoleShowsThatAnUpgradeIsWaiting(t *testing.T) {
	f := Start(t, Options{CNs: 1, Dir: Unpack(t, "../testdata/format-1.tar.gz")})
	b := openConsole(t, f.CNs[0], "")
	b.Shows("An upgrade is waiting: every CN reads format 3.")
	b.Shows("cairn cluster upgrade")
	f.Cairn(0, "cluster", "upgrade")
	Eventually(t, "the notice to go", func() error { return Expect(strings.Contains(b.Eval("document.body.innerText"), "upgrade"), false) })
}
