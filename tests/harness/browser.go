package harness

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// Markup is text that a page must show, and never run.
const Markup = `<img/src=x/onerror=window.ran=1></script><script>window.ran=1</script>`

// BrowserAgent is the User-Agent of a person's browser.
const BrowserAgent = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36"

// Tab is a page in a real browser.
type Tab struct {
	t   *testing.T
	Ctx context.Context
}

func OpenBrowser(t *testing.T) Tab {
	flags := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.UserAgent(BrowserAgent), // a headless browser's own is a robot's
		chromedp.IgnoreCertErrors,        // each test has an authority of its own
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.*"), chromedp.WSURLReadTimeout(2*time.Minute))
	allocator, release := chromedp.NewExecAllocator(Ctx, flags...)
	page, closePage := chromedp.NewContext(allocator)
	t.Cleanup(func() { closePage(); release() })
	return Tab{t, page}
}

// For returns the same page for a subtest, so that several can share one browser.
func (b Tab) For(t *testing.T) Tab { return Tab{t, b.Ctx} }

// SiteURL returns the address of a CN's front page, with its final slash.
func SiteURL(cn *Node) string { return strings.TrimSuffix(cn.URL(), "cn") }

func ConsoleURL(cn *Node) string { return SiteURL(cn) + "console" }

func (b Tab) Do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.Ctx, actions...))
}

func (b Tab) Eval(script string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.Ctx, chromedp.Evaluate[string]("String("+script+")"))
	if err != nil && strings.Contains(err.Error(), "navigated or closed") { // whoever waits for the next page asks again
		return "the page has gone"
	}
	Must(b.t, err)
	return result
}

func (b Tab) Shows(text string) {
	b.t.Helper()
	Eventually(b.t, fmt.Sprintf("the page to show %q", text), func() error {
		if page := b.Eval("document.body?.innerText"); !strings.Contains(page, text) {
			return fmt.Errorf("it shows %q", page)
		}
		return nil
	})
}

func (b Tab) Lacks(text string) {
	b.t.Helper()
	if page := b.Eval("document.title + document.body.innerText"); strings.Contains(page, text) {
		b.t.Errorf("the page shows %q: %q", text, page)
	}
}

// ComesTo waits until an expression has a value.
func (b Tab) ComesTo(what, expression, want string) {
	b.t.Helper()
	Eventually(b.t, what, func() error { return Expect(b.Eval(expression), want) })
}

// Text returns the text of the visible elements that match, with "|" between them.
func (b Tab) Text(selector string) string {
	b.t.Helper()
	return b.Eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join("|")`, selector))
}

// Clean checks that no markup ran, that nothing came from outside, and that the page fits a phone.
func (b Tab) Clean(where string) {
	b.t.Helper()
	Equal(b.t, "markup ran on "+where, b.Eval(`window.ran || document.querySelector("img[onerror], main script") || false`), "false")
	Equal(b.t, "outside requests of "+where, b.Eval(`performance.getEntriesByType("resource").filter(r => !r.name.startsWith(location.origin)).length`), "0")
	Equal(b.t, where+" is wider than a phone", b.Eval("document.documentElement.scrollWidth > Math.min(innerWidth, 390)"), "false")
}

// Press waits for a button, presses it, and agrees to what it asks.
func (b Tab) Press(label string) {
	b.t.Helper()
	b.Eval("window.confirm = () => true")
	script := fmt.Sprintf(`[...document.querySelectorAll('button[aria-label=%q]')].map(button => button.click()).length`, label)
	Eventually(b.t, "the button "+label, func() error { return Expect(b.Eval(script), "1") })
}

// Keys types into an element and presses Enter, which is all that the console needs.
func (b Tab) Keys(selector, text string) {
	b.t.Helper()
	b.Eval(fmt.Sprintf("document.querySelector(%q).value = ''", selector))
	b.Do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(text+"\r"))
}

// Leaves does something that loads another page, or the same one again, and waits for that.
func (b Tab) Leaves(act func()) {
	b.t.Helper()
	b.Eval("window.isOld = true")
	act()
	Eventually(b.t, "the next page", func() error {
		return Expect(b.Eval(`!window.isOld && document.readyState === "complete"`), "true")
	})
}

// Follow clicks the first element that matches, and waits for the page that it leads to.
func (b Tab) Follow(selector string) {
	b.t.Helper()
	find := fmt.Sprintf("document.querySelector(%q)", selector)
	Eventually(b.t, "the element "+selector, func() error { return Expect(b.Eval("!!"+find), "true") })
	b.Leaves(func() { b.Eval("setTimeout(() => " + find + ".click())") })
}

// SignIn pastes a token by way of the header, and comes back to the page.
func (b Tab) SignIn(token string) {
	b.t.Helper()
	b.Follow("#sign-in")
	b.Eval(fmt.Sprintf("document.querySelector('#token').value = %q", token))
	b.Follow("#token + button")
	b.Shows("Sign out")
}

func (b Tab) SignOut() {
	b.t.Helper()
	b.Follow("#sign-out")
}

// Screenshot saves a picture of the whole page, if SCREENSHOTS names a folder for those.
func (b Tab) Screenshot(name string) {
	b.t.Helper()
	if dir := os.Getenv("SCREENSHOTS"); dir != "" {
		picture, err := chromedp.Run(b.Ctx, chromedp.FullScreenshot(100))
		Must(b.t, err)
		Must(b.t, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o644))
	}
}

// SaveDownloads returns a new folder that downloads go to from now on.
func (b Tab) SaveDownloads() string {
	dir := b.t.TempDir()
	_, err := chromedp.Call(b.Ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir})
	Must(b.t, err)
	return dir
}

func (f *Fed) PageOf(id string) string {
	return strings.TrimSuffix(f.CNs[0].URL(), "/cn") + dataset.PagePath(id)
}

func (b Tab) Visit(url string) { b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(url)) }

// Save follows the link with a text, and returns the file that the browser saves.
func (b Tab) Save(text string) string {
	b.t.Helper()
	dir := b.SaveDownloads()
	b.Eval(fmt.Sprintf(`[...document.links].find(a => a.innerText.includes(%q)).click()`, text))
	var saved []string
	Eventually(b.t, "the download of "+text, func() error {
		saved, _ = filepath.Glob(filepath.Join(dir, "*"))
		return Expect(len(saved) == 1 && !strings.HasSuffix(saved[0], ".crdownload"), true)
	})
	content, err := os.ReadFile(saved[0])
	Must(b.t, err)
	return string(content)
}

// OpenPhone opens a browser whose screen is 390 px wide.
func OpenPhone(t *testing.T) Tab {
	b := OpenBrowser(t)
	b.Do(chromedp.EmulateViewport(390, 800))
	return b
}

// NewTab opens another tab of the same browser, as narrow as a phone.
func (b Tab) NewTab() Tab {
	page, closePage := chromedp.NewContext(b.Ctx)
	b.t.Cleanup(closePage)
	other := Tab{b.t, page}
	other.Do(chromedp.EmulateViewport(390, 800))
	return other
}

// Sound checks that the page is Clean and Accessible.
func (b Tab) Sound(where string) {
	b.t.Helper()
	b.Clean(where)
	b.Accessible(where)
}

// WithScripts turns the pages' own scripts on or off, from the next page on.
func (b Tab) WithScripts(on bool) {
	b.t.Helper()
	_, err := chromedp.Call(b.Ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !on})
	Must(b.t, err)
}

// History returns the titles and addresses that the tab remembers.
func (b Tab) History() (all string) {
	b.t.Helper()
	history, err := chromedp.Call(b.Ctx, page.GetNavigationHistory, struct{}{})
	Must(b.t, err)
	for _, entry := range history.Entries {
		all += entry.Title + " " + entry.URL + "\n"
	}
	return all
}
