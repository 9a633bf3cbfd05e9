package browser

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// answerLeaderless refuses as a CN does that is cut off from the others.
func answerLeaderless(w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusServiceUnavailable)
	_, _ = io.WriteString(w, `{"name": "ServiceFailure",
		"description": "no leader answers; try another CN, or add consistency=stale to read public objects from this one"}`)
}

func TestTheConsoleWaitsFailsAndForgets(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("confidential", func(m *Meta) { m.FileName = "salaries.csv" })
	f.Create("open-for-now", Public)
	f.Create("id:"+Markup, Public)
	b, meddler := OpenPhone(t), NewMeddler(t, f.CNs[0])
	step := func(name string, run func(t *testing.T, b Tab)) {
		t.Run(name, func(t *testing.T) {
			b := b.For(t)
			meddler.Stop()
			b.Visit(meddler.URL + "console")
			run(t, b)
		})
	}

	step("a failed lookup can be repeated", func(t *testing.T, b Tab) {
		meddler.Answer("batch/identify", answerLeaderless)
		b.Keys("#identifier", "open-for-now")
		b.Shows("Try again")
		b.Lacks("No such object")
		b.Lacks("consistency")
		meddler.Stop()
		b.Keys("#notices button", "")
		b.Shows("Copies: ")
		b.Reads("#notices", "")
	})
	step("a CN that hangs", func(t *testing.T, b Tab) {
		b.Shows("Objects at risk")
		b.Reads("#working", "")
		release := meddler.Hold("cluster/replicas/")
		b.Eval(`location.hash = "#/object/open-for-now"`)
		b.Shows("Working…")
		meddler.Answer("cluster/replicas/", answerLeaderless)
		release()
		b.Shows("No leader answers")
		b.Lacks("consistency")
	})
	step("an object that is made private leaves the events", func(t *testing.T, b Tab) {
		b.Shows("open-for-now")
		f.Share("open-for-now", Allow("read", Bob))
		b.ComesTo("its events to go", `document.body.innerText.includes("open-for-now")`, "false")
		b.Shows("id:" + Markup)
	})
	step("tables on a phone", func(t *testing.T, b Tab) {
		b.Shows("no other node can take a copy")
		b.Shows("create")
		const cramped = `[...document.querySelectorAll(".scroll")].filter(e => e.scrollWidth > e.clientWidth).length +
			[...document.querySelectorAll("td")].filter(e => e.clientHeight > 35 && e.clientWidth < 250).length`
		Equal(t, "tables that are cut off, and cells that are squeezed", b.Eval(cramped), "0")
		b.Sound("the console")
	})
	step("a token that was not used is gone", func(t *testing.T, b Tab) {
		b.Follow("#sign-in")
		b.Eval(fmt.Sprintf("document.querySelector('#token').value = %q", f.Alice))
		b.Leaves(func() { b.Eval("setTimeout(() => history.back())") })
		b.Eval("setTimeout(() => history.forward())")
		b.ComesTo("an empty field", `document.querySelector("#token")?.value`, "")
	})
	step("typed text stays when the session arrives", func(t *testing.T, b Tab) {
		b.SignIn(f.Alice)
		release := meddler.Hold("portal/token")
		b.Do(chromedp.Reload(), chromedp.Focus(chromedp.CSS("#identifier")), chromedp.KeyEvent("half a wor"))
		release()
		b.Shows("confidential")
		Equal(t, "the field", b.Eval("document.activeElement.value"), "half a wor")
	})
	step("the history names no private file", func(t *testing.T, b Tab) {
		b.Keys("#identifier", "confidential")
		b.Shows("salaries.csv")
		b.Keys("#overview", "")
		b.SignOut()
		if history := b.History(); strings.Contains(history, "salaries") {
			t.Error("the history has", history)
		}
	})
}

func TestTheConsoleTellsTheTruthAboutNodesAndCopies(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: soonDown})
	cn := f.CNs[0]
	f.Create("only", Public, Replicas(0))
	f.Store(f.MNs[0], "record", Titled("Owls"), Public, Science, Replicas(0), func(m *Meta) { m.FileName = "owls.xml" })
	for _, id := range []string{"urn:node:first", "urn:node:second"} {
		f.Ok(f.Bob, cn, "POST node", "node", XMLOf(StandardNode(id, "http://"+f.NewAddress()+"/mn")))
	}
	b, meddler := OpenPhone(t), NewMeddler(t, cn)
	b.Visit(meddler.URL + "console")
	b.SignIn(f.Admin)
	step := func(name string, run func(t *testing.T, b Tab)) {
		t.Run(name, func(t *testing.T) { run(t, b.For(t)) })
	}

	step("turning down a node that a colleague has approved", func(t *testing.T, b Tab) {
		b.Shows("Turn down")
		release := meddler.Hold("cluster/nodes?") // so the page stays as it was
		f.Ok(f.Admin, cn, "POST /cluster/nodes/urn:node:first", "action", "approve")
		b.Press("Turn down urn:node:first")
		b.Shows("is no longer pending")
		Has(t, "the node list", f.Ok("", cn, "GET node").Body, "urn:node:first")
		release()
		b.Eval(`location.hash = "#/object/only"`)
		b.Reads("#notices", "")
	})
	step("the keyboard keeps its place after Approve", func(t *testing.T, b Tab) {
		b.Visit(meddler.URL + "console")
		b.Shows("Turn down")
		b.Keys(`[aria-label="Approve urn:node:second"]`, "")
		b.Reads(`[aria-label="Approve urn:node:second"]`, "")
		Has(t, "the keyboard's place", b.Eval(`document.activeElement.closest(".node")?.innerText`), "second")
	})
	step("a notice goes once the action has worked", func(t *testing.T, b Tab) {
		meddler.Answer("cluster/nodes/", answerLeaderless)
		b.Press("Drain urn:node:mn1")
		b.Shows("was not confirmed")
		f.Ok(f.Admin, cn, "POST /cluster/nodes/urn:node:mn1", "action", "drain")
		b.ComesTo("the notice to go", `document.body.innerText.includes("was not confirmed")`, "false")
	})
	step("a stuck drain, and one on a node that is down", func(t *testing.T, b Tab) {
		Eventually(t, "the reason", func() error { return Contains(b.Text(memberNodes), "held up: no other node can take a copy") })
		Eventually(t, "the CN's own copy", func() error { return Contains(f.Ok("", cn, "GET /cluster/replicas/record").Body, `"preserved":true`) })
		f.MNs[0].Kill()
		Eventually(t, "both states", func() error { return Contains(b.Text(memberNodes+" .badge"), "down|draining") })
		b.Reads(`[aria-label="Stop draining urn:node:mn1"]`, "Stop draining")
		Has(t, "the command", f.Cairn(0, "nodes", "--json"), `"heldUp"`)
		b.Sound("the nodes")
	})
	step("downloads while the node is down", func(t *testing.T, b Tab) {
		b.Keys("#identifier", "only")
		b.Shows("Copies: 0 of 1")
		b.Reads(`[data-key="download"]`, "")
		b.Shows("cannot be downloaded now")
		b.Keys("#identifier", "record")
		b.Shows("owls.xml")
		b.Sound("an object in the console")
		saved := filepath.Join(b.SaveDownloads(), "owls.xml")
		b.Keys(`[data-key="download"]`, "")
		Eventually(t, "the CN's copy", func() error {
			content, _ := os.ReadFile(saved)
			return Expect(string(content), string(Titled("Owls")))
		})
	})
}

func TestRetireIsNotOfferedWhileTransfersArePending(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("twice", Replicas(1))
	Eventually(t, "its replica", func() error { return Contains(f.Ok(f.Alice, f.CNs[0], "GET /cluster/replicas/twice").Body, `"good":2`) })
	f.IdleTarget("urn:node:idle")
	f.Ok(f.Admin, f.CNs[0], "POST /cluster/nodes/urn:node:mn1", "action", "drain")
	Eventually(t, "the plans", func() error { return Contains(f.Ok(f.Admin, f.CNs[0], "GET /cluster/nodes").Body, `"retirable":true`) })
	b := openConsole(t, f.CNs[0], "")
	b.SignIn(f.Admin)
	b.Shows("Stop draining")
	b.Reads(`[aria-label="Retire urn:node:mn1"]`, "")
	b.Shows("copies are on their way")
}
