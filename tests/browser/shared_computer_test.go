package browser

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// stores waits until the browser's storage holds a text, or no longer does.
func (d depositor) stores(text string, want bool) {
	d.t.Helper()
	d.Eval(`window.stored = undefined, indexedDB.open("cairn-deposit").onsuccess = ({ target }) => {
		const rows = target.result.transaction("files").objectStore("files").getAll();
		rows.onsuccess = () => window.stored = JSON.stringify([rows.result, { ...localStorage }, { ...sessionStorage }]);
	}, 0`)
	d.ComesTo("whether the storage holds "+text, fmt.Sprintf("window.stored?.includes(%q)", text), fmt.Sprint(want))
}

// anotherTab opens a page in the same browser, and brings it to the front.
func (d depositor) anotherTab(url string) depositor {
	other := depositor{d.NewTab(), d.t}
	other.Visit(url)
	return other
}

func TestSigningOutRemovesUnfinishedWork(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Lay("owls", Folder{"nests.csv": "secret"})
	d := openAs(f, f.Alice, "deposit")
	d.chooseFolder(filepath.Join(owner.Home, "owls"))
	d.sees("#progress", "1 file sent and checked")
	d.describeBriefly()

	other := d.anotherTab(SiteURL(f.CNs[0]) + "my")
	other.Eval(`document.querySelector("#sign-out").click()`)
	other.sees("dialog", "A new dataset, “Tawny owls”, with 1 file")
	other.looksRight("sign-out")
	other.press("Cancel")
	other.stores("nests.csv", true)
	other.stores("Tawny owls", true)

	other.Eval(`document.querySelector("#sign-out").click()`)
	other.Leaves(func() { other.press("Discard and sign out") })
	d.sees("main", "This page is for people who are signed in")
	other.stores("nests.csv", false)
	other.stores("Tawny owls", false)
	other.stores("alice", false)
	Equal(t, "drafts left behind", f.QuotaOf(Alice).Drafts, 0)
}

func TestWorkOutlastsItsSessionAndIsNeverSavedAsSomeoneElse(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Lay("owls", Folder{"nests.csv": "secret"})
	d := openAs(f, f.Alice, "deposit")
	d.sees("#drop-zone", "Drop files")
	d.describeBriefly()
	_, err := chromedp.Call(d.Ctx, network.ClearBrowserCookies, struct{}{})
	Must(t, err)
	d.meddle("prepare/paths", `Response.json({ name: "InvalidToken" }, { status: 401 })`)
	d.chooseFolder(filepath.Join(owner.Home, "owls"))
	d.sees("#file-notices", "Your sign-in has ended")

	other := d.anotherTab(SiteURL(f.CNs[0]))
	other.SignIn(f.Bob)
	d.chooseFolder(filepath.Join(owner.Home, "owls"))
	d.sees("#file-notices", "Someone else has signed in")
	Equal(t, "the drafts of the next person", f.QuotaOf(Bob).Drafts, 0)

	other.SignOut()
	other.SignIn(f.Alice)
	other.Visit(SiteURL(f.CNs[0]) + "deposit")
	other.sees("#resumed", "began earlier")
	Equal(t, "the title", other.value("#field-title"), "Tawny owls")
}
