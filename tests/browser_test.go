package tests

import (
	"context"
	"flag"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// markup is text that a page must show, and never run.
const markup = `<img/src=x/onerror=window.ran=1></script><script>window.ran=1</script>`

// tab is a page in a real browser.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T) tab {
	flags := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.IgnoreCertErrors, // each test has an authority of its own
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.*"), chromedp.WSURLReadTimeout(2*time.Minute))
	allocator, release := chromedp.NewExecAllocator(ctx, flags...)
	page, closePage := chromedp.NewContext(allocator)
	t.Cleanup(func() { closePage(); release() })
	return tab{t, page}
}

func consoleURL(cn *peer) string { return strings.TrimSuffix(cn.URL(), "cn") }

// openConsole opens a page of a CN's console on a screen as narrow as a phone's.
func openConsole(t *testing.T, cn *peer, fragment string) tab {
	t.Helper()
	b := openBrowser(t)
	b.do(chromedp.EmulateViewport(375, 700), chromedp.Navigate(consoleURL(cn)+fragment))
	return b
}

func (b tab) do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, actions...))
}

func (b tab) eval(script string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil && strings.Contains(err.Error(), "navigated or closed") { // whoever waits for the next page asks again
		return "the page has gone"
	}
	must(b.t, err)
	return result
}

func (b tab) shows(text string) {
	b.t.Helper()
	eventually(b.t, fmt.Sprintf("the page to show %q", text), func() error {
		if page := b.eval("document.body?.innerText"); !strings.Contains(page, text) {
			return fmt.Errorf("it shows %q", page)
		}
		return nil
	})
}

func (b tab) lacks(text string) {
	b.t.Helper()
	if page := b.eval("document.title + document.body.innerText"); strings.Contains(page, text) {
		b.t.Errorf("the page shows %q: %q", text, page)
	}
}

// text returns the text of the visible elements that match, with "|" between them.
func (b tab) text(selector string) string {
	b.t.Helper()
	return b.eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join("|")`, selector))
}

// reads waits for text to return exactly this.
func (b tab) reads(selector, want string) {
	b.t.Helper()
	eventually(b.t, "the text of "+selector, func() error { return expect(b.text(selector), want) })
}

// clean checks that no markup ran, that nothing came from outside, and that the page fits a phone.
func (b tab) clean(where string) {
	b.t.Helper()
	equal(b.t, "markup ran on "+where, b.eval(`window.ran || document.querySelector("main img") || false`), "false")
	equal(b.t, "outside requests of "+where, b.eval(`performance.getEntriesByType("resource").filter(r => !r.name.startsWith(location.origin)).length`), "0")
	equal(b.t, where+" is wider than a phone", b.eval("document.documentElement.scrollWidth > 375"), "false")
}

// press waits for a button, presses it, and agrees to what it asks.
func (b tab) press(label string) {
	b.t.Helper()
	b.eval("window.confirm = () => true")
	script := fmt.Sprintf(`[...document.querySelectorAll('button[aria-label=%q]')].map(button => button.click()).length`, label)
	eventually(b.t, "the button "+label, func() error { return expect(b.eval(script), "1") })
}

// keys types into an element and presses Enter, which is all that the console needs.
func (b tab) keys(selector, text string) {
	b.t.Helper()
	b.eval(fmt.Sprintf("document.querySelector(%q).value = ''", selector))
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(text+"\r"))
}

func (b tab) signIn(token string) {
	b.t.Helper()
	b.keys("#session", "")
	b.eval(fmt.Sprintf("document.querySelector('#token').value = %q", token))
	b.do(chromedp.Focus(chromedp.CSS("#token")), chromedp.KeyEvent("\r"))
	b.shows("Sign out")
}

// saveDownloads returns a new folder that downloads go to from now on.
func (b tab) saveDownloads() string {
	dir := b.t.TempDir()
	_, err := chromedp.Call(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir})
	must(b.t, err)
	return dir
}

func TestConsoleInABrowser(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2})
	b, root := openBrowser(t), consoleURL(f.CNs[1])
	record := strings.Replace(smallEML, "Lake ice &lt;b&gt;", "Title "+html.EscapeString(markup), 1)
	f.store(f.MNs[0], "id:"+markup, []byte(record), public, science, func(m *meta) { m.FileName = "name " + markup })
	f.create("..", public, func(m *meta) { m.FileName = "dots.txt" })
	f.create("confidential", func(m *meta) { m.FileName = "salaries.csv" })
	f.store(f.MNs[0], "page", []byte("<script>window.ran=1</script>"), public, func(m *meta) { m.FormatID = "text/html" })
	f.ok(f.bob, f.CNs[0], "POST node", "node", xmlOf(standardNode("urn:node:applicant", "http://"+f.NewAddress())))

	b.do(chromedp.EmulateViewport(375, 700), chromedp.Navigate(root))
	for _, text := range []string{"leader", "follower", "id:" + markup, "no other node can take a copy"} {
		b.shows(text)
	}
	if page := b.eval("document.body.innerText"); strings.Contains(page, "confidential") || strings.Contains(page, "applicant") || strings.Contains(page, "Drain") {
		t.Error("an anonymous visitor sees too much:", page)
	}
	b.clean("the front page")
	b.keys("#identifier", "id:"+markup)
	b.shows("Title " + markup)
	b.shows("name " + markup)
	b.clean("an object's page")
	b.keys("#identifier", "..")
	b.shows("dots.txt")
	b.keys("#identifier", "confidential")
	b.shows("not open to you")

	downloads := b.saveDownloads()
	b.signIn(f.Admin)
	b.shows("salaries.csv")
	b.keys("main button.primary", "")
	eventually(t, "the download", func() error {
		data, _ := os.ReadFile(filepath.Join(downloads, "salaries.csv"))
		return expect(string(data), string(contentOf("confidential")))
	})
	b.keys(".brand", "")
	b.shows("Approve")
	b.eval("window.confirm = () => true")
	b.keys(`[aria-label="Approve urn:node:applicant"]`, "")
	b.keys(`[aria-label="Drain urn:node:mn2"]`, "")
	f.nodeState(f.MNs[1], "draining")
	has(t, "the node list", f.ok("", f.CNs[0], "GET node").body, "urn:node:applicant")

	b.do(chromedp.Navigate(f.CNs[0].URL() + "/v2/views/default/" + esc("id:"+markup)))
	equal(t, "the JSON-LD", b.eval(`JSON.parse(document.querySelector("script").textContent).name`), "Title "+markup)
	b.clean("a landing page")
	b.eval(fmt.Sprintf("location = %q", f.MNs[0].URL()+"/v2/object/page"))
	eventually(t, "a stored page to be saved, not shown", func() error { return expect(exists(filepath.Join(downloads, "page.html")), true) })
}

func TestTheConsoleShowsThatAnUpgradeIsWaiting(t *testing.T) {
	f := start(t, options{CNs: 1, Dir: unpack(t, "testdata/format-1.tar.gz")})
	b := openConsole(t, f.CNs[0], "")
	b.shows("An upgrade is waiting: every CN reads format 3.")
	b.shows("cairn cluster upgrade")
	f.cairn(0, "cluster", "upgrade")
	eventually(t, "the notice to go", func() error { return expect(strings.Contains(b.eval("document.body.innerText"), "upgrade"), false) })
}

var screenshots = flag.String("screenshots", "", "directory for pictures of the console")

func TestTakeScreenshots(t *testing.T) {
	if *screenshots == "" {
		t.Skip("run with -screenshots=DIR to renew the pictures in docs")
	}
	f := start(t, options{CNs: 3, MNs: 4})
	b, root := openBrowser(t), consoleURL(f.CNs[0])
	inParallel(t, 600, func(i int) error {
		return f.tryCreate(f.alice, f.MNs[i%2], fmt.Sprintf("doi:10.5072/lake-ice/site-%03d.csv", i), public)
	})
	f.create("doi:10.5072/lake-ice/sonar.nc", public, replicas(4))
	f.store(f.MNs[0], "record", testenv.ReadShared(t, "samples/scimeta_eml_valid.xml"), public, science)
	eventually(t, "the backlog to clear", func() error { return expect(strings.Contains(f.cairn(0, "replicas"), "; 0 transfers"), true) })
	capture := func(name string) {
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
	shoot := func(name, url string, width int64, texts ...string) {
		b.do(chromedp.EmulateViewport(width, 800), chromedp.Navigate("about:blank"), chromedp.Navigate(url))
		for _, text := range texts {
			b.shows(text)
		}
		capture(name)
	}
	author := f.user(f.alice)
	season := folder{"README.md": string(noise(2100)), "counts.csv": string(noise(48_000)), "sites.csv": string(noise(900)), "calls/north-2024.wav": string(noise(5 << 20))}
	author.publish(season, "--public", "--title", "Tawny owl counts in two boreal woods, 2019 to 2024", "--license", "CC-BY-4.0",
		"--abstract", "Calling owls were counted at dusk along fixed routes, four times each spring. The tables give every count with its site and weather; the recordings let the identifications be checked.",
		"--keyword", "Strix aluco", "--keyword", "point counts", "--from", "2019", "--to", "2024", "--place", "North and south woods", "--box", "60,10,61,11")
	author.lay("owls", season.with(folder{"counts.csv": string(noise(48_200))}))
	author.prints(publishing()...)
	author.fetch(owls)
	eventually(t, "the copies", func() error { return expect(strings.Contains(f.cairn(0, "replicas"), "; 0 transfers"), true) })
	shoot("landing", f.pageOf(owls), 1100, "Cite this version")
	shoot("landing-phone", f.pageOf(f.dataset(owls).Versions[0].Identifier), 375, "Cite this version")
	shoot("search", root+"#/search/owl", 1100, "1 match")
	shoot("object", root+"#/object/record", 1200, "Versions", "replicate")
	b.signIn(f.Admin)
	shoot("console", root, 1200, "Drain", "Older events")
	shoot("phone", root, 375, "Drain", "Older events")

	f.ok(f.bob, f.CNs[0], "POST node", "node", xmlOf(standardNode("urn:node:applicant", "http://"+f.NewAddress()+"/mn")))
	f.Configure(soonDown)
	f.MNs[0].Kill()
	f.nodeState(f.MNs[0], "down")
	shoot("object-trouble", root+"#/object/record", 1200, "down", "replicate")
	shoot("trouble", root, 1200, "Turn down", "Older events")
	f.CNs[0].Kill()
	b.shows("Last confirmed")
	capture("stale")
}
