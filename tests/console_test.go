package tests

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/auth"
)

const (
	allIsWell   = "The federation is healthy"
	allUnknown  = "The federation's state is unknown"
	memberNodes = `[aria-label="Member nodes"]`
)

var soonDown = map[string]string{"node-down-after": "1s"}

func TestTheConsoleDoubtsACNThatHangsOrStops(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	cn := f.CNs[0]
	b := openConsole(t, cn, "")
	b.signIn(f.Admin)
	b.reads("h1", allIsWell)
	doubts := func(cause string) {
		t.Helper()
		b.reads("h1", allUnknown)
		b.shows(cause)
		b.reads(".node .badge", "unknown|unknown")
		b.reads(".node button", "")
		has(t, "the notice", b.text(".doubt"), "Last confirmed at "+b.text(".doubt time"))
		b.lacks("Every object has the copies it wants")
	}
	recovers := func() {
		t.Helper()
		b.reads("h1", allIsWell)
		b.reads(".node .badge", "leader|up")
		b.reads(".doubt, .stale", "")
	}

	cn.Signal(syscall.SIGSTOP)
	doubts("No answer has come")
	cn.Signal(syscall.SIGCONT)
	recovers()

	must(t, cn.Stop())
	doubts("cannot be reached")
	cn.Start()
	recovers()
}

func TestTheConsoleDoubtsACNWithoutAQuorum(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	follower := f.Running(f.Leader())[0]
	b := openConsole(t, follower, "")
	b.signIn(f.Admin)
	b.reads("h1", allIsWell)

	f.Partition(follower)
	b.shows("This CN knows no leader")
	b.reads(memberNodes+" .badge", "unknown")
	b.do(chromedp.Reload())
	b.shows("Not confirmed since this page opened")
	b.reads(memberNodes+" .badge", "unknown")

	f.Partition()
	b.reads("h1", allIsWell)
	b.reads("#who", "CN=admin")
	b.reads(".node button", "Drain")
}

func TestTheConsoleSignsOutWhenTheTokenExpires(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("confidential")
	b := openConsole(t, f.CNs[0], "")
	b.signIn(f.Admin)
	b.shows("confidential")

	// Swapping the token starts its short life only once the page is up.
	brief := f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, 2*time.Second)
	b.eval(fmt.Sprintf("sessionStorage.setItem('token', %q)", brief))
	b.shows("You were signed out at")
	b.shows("the token expired at")
	b.reads("#session", "Sign in")
	b.reads(".node .badge", "leader|up")
	b.lacks("confidential")

	b.signIn(f.Admin)
	b.lacks("You were signed out")
}

func TestNoPrivatePageOutlivesSigningOut(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("confidential", func(m *meta) { m.FileName = "salaries.csv" })
	b := openConsole(t, f.CNs[0], "#/object/confidential")
	b.signIn(f.alice)
	b.shows("salaries.csv")
	b.eval(`addEventListener("pageshow", () => window.restored = document.title + document.body.innerText)`)

	b.do(chromedp.Navigate(consoleURL(f.CNs[0]) + "?again"))
	b.reads("#session", "Sign out")
	b.keys("#session", "")
	b.reads("#session", "Sign in")
	b.eval("history.back()")
	var restored string
	eventually(t, "the page to come out of the back/forward cache", func() (err error) {
		restored, err = chromedp.Run(b.ctx, chromedp.Evaluate[string]("window.restored"))
		return err
	})
	if strings.Contains(restored, "salaries.csv") || strings.Contains(restored, alice) {
		t.Errorf("Back showed %q", restored)
	}
	b.shows("not open to you")
	b.reads("#session", "Sign in")
}

func TestAnObjectPageDoubtsACNThatHangs(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	f.create("confidential", replicas(0), func(m *meta) { m.FileName = "salaries.csv" })
	b := openConsole(t, f.CNs[0], "#/object/confidential")
	b.signIn(f.alice)
	b.shows("healthy")

	f.CNs[0].Signal(syscall.SIGSTOP)
	b.shows("Last confirmed at")
	b.shows("unknown")
	b.lacks("healthy")
	b.keys("#session", "")
	b.lacks("salaries.csv")

	f.CNs[0].Signal(syscall.SIGCONT)
	b.shows("not open to you")
	f.share("confidential", allow("read", "public"))
	b.shows("salaries.csv")
	b.shows("healthy")
}

func TestAnObjectPageKeepsUp(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Settings: soonDown})
	f.create("first", public, replicas(1))
	f.holders("first", "mn1 mn2")
	b := openConsole(t, f.CNs[0], "#/object/first")
	b.shows("Copies: 2 of 2")

	f.MNs[1].Kill()
	b.reads("td .badge.bad", "down")
	f.MNs[1].Start()
	b.reads("td .badge.bad", "")
	reads := strings.Count(f.ok(f.Admin, f.CNs[0], "GET events?id=first").body, `"read_metadata"`)
	equal(t, "reads logged for one visit", reads, 1)

	must(t, f.tryUpdate(f.alice, "first", "second", public))
	b.shows("A newer version exists: second")
	must(t, f.tryUpdate(f.alice, "second", "third", public))
	b.shows("third")
}

func TestTheConsoleSaysWhenAListIsCut(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	f.create("v0", public)
	b := openConsole(t, f.CNs[0], "")
	b.shows("1 object needs more copies")
	b.reads(".cut", "")

	for i := range 22 {
		must(t, f.tryUpdate(f.alice, fmt.Sprint("v", i), fmt.Sprint("v", i+1), public))
	}
	inParallel(t, 60, func(i int) error { return f.tryCreate(f.alice, f.MNs[0], fmt.Sprint("private", i)) })
	b.shows("Showing 23 of 83")
	b.do(chromedp.Reload())
	b.shows("Older events are left out")
	b.lacks("Nothing has happened")
	b.signIn(f.Admin)
	b.shows("Showing 50 of 83")
	b.shows("Older events are left out")

	b.keys("#identifier", "v0")
	b.shows("Newer versions are left out; open v20")
	b.keys("#identifier", "v22")
	b.shows("Older versions are left out; open v2 ")
	must(t, f.tryUpdate(f.alice, "v22", "closed"))
	b.keys("#session", "")
	b.shows("Newer versions may be left out: closed is not open to you")
}
