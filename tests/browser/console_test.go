package browser

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/auth"
	. "github.com/cairn-federation/cairn/tests/harness"
)

const (
	allIsWell   = "The federation is healthy"
	allUnknown  = "The federation's state is unknown"
	memberNodes = `[aria-label="Member nodes"]`
)

var soonDown = map[string]string{"node-down-after": "1s"}

func TestTheConsoleDoubtsACNThatHangsOrStops(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	cn := f.CNs[0]
	b := openConsole(t, cn, "")
	b.SignIn(f.Admin)
	b.Reads("h1", allIsWell)
	doubts := func(cause string) {
		t.Helper()
		b.Reads("h1", allUnknown)
		b.Shows(cause)
		b.Reads(".node .badge", "unknown|unknown")
		b.Reads(".node button", "")
		Has(t, "the notice", b.Text(".doubt"), "Last confirmed at "+b.Text(".doubt time"))
		b.Lacks("Every object has the copies it wants")
	}
	recovers := func() {
		t.Helper()
		b.Reads("h1", allIsWell)
		b.Reads(".node .badge", "leader|up")
		b.Reads(".doubt, .stale", "")
	}

	cn.Signal(syscall.SIGSTOP)
	doubts("No answer has come")
	cn.Signal(syscall.SIGCONT)
	recovers()

	Must(t, cn.Stop())
	doubts("cannot be reached")
	cn.Start()
	recovers()
}

func TestTheConsoleDoubtsACNWithoutAQuorum(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	follower := f.Running(f.Leader())[0]
	b := openConsole(t, follower, "")
	b.SignIn(f.Admin)
	b.Reads("h1", allIsWell)

	f.Partition(follower)
	b.Shows("This CN knows no leader")
	b.Reads(memberNodes+" .badge", "unknown")
	b.Do(chromedp.Reload())
	b.Shows("Not confirmed since this page opened")
	b.Reads(memberNodes+" .badge", "unknown")

	f.Partition()
	b.Reads("h1", allIsWell)
	b.Reads("#who", "CN=admin")
	b.Reads(".node button", "Drain")
}

func TestTheConsoleSignsOutWhenTheTokenExpires(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("confidential")
	b := openConsole(t, f.CNs[0], "")
	b.SignIn(f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, 6*time.Second))
	b.Shows("confidential")
	b.Shows("You were signed out at")
	b.Shows("the token expired at")
	b.Reads(".account a", "Sign in")
	b.Reads(".node .badge", "leader|up")
	b.Lacks("confidential")

	b.SignIn(f.Admin)
	b.Lacks("You were signed out")
}

func TestNoPrivatePageOutlivesSigningOut(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("confidential", func(m *Meta) { m.FileName = "salaries.csv" })
	b := openConsole(t, f.CNs[0], "#/object/confidential")
	b.SignIn(f.Alice)
	b.Shows("salaries.csv")
	b.Eval(`addEventListener("pageshow", () => localStorage.restored = document.title + document.body.innerText)`)

	b.Do(chromedp.Navigate(ConsoleURL(f.CNs[0]) + "?again"))
	b.SignOut()
	b.Leaves(func() { b.Eval("setTimeout(() => history.go(-2))") })
	b.Shows("not open to you")
	b.Reads(".account a", "Sign in")
	if restored := b.Eval("localStorage.restored"); strings.Contains(restored, "salaries.csv") || strings.Contains(restored, Alice) {
		t.Errorf("Back showed %q", restored)
	}
}

func TestAnObjectPageDoubtsACNThatHangs(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	f.Create("confidential", Replicas(0), func(m *Meta) { m.FileName = "salaries.csv" })
	b := openConsole(t, f.CNs[0], "#/object/confidential")
	b.SignIn(f.Alice)
	b.Shows("healthy")

	f.CNs[0].Signal(syscall.SIGSTOP)
	b.Shows("Last confirmed at")
	b.Shows("unknown")
	b.Lacks("healthy")

	f.CNs[0].Signal(syscall.SIGCONT)
	b.SignOut()
	b.Shows("not open to you")
	f.Share("confidential", Allow("read", "public"))
	b.Shows("salaries.csv")
	b.Shows("healthy")
}

func TestAnObjectPageKeepsUp(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Settings: soonDown})
	f.Create("first", Public, Replicas(1))
	f.Holders("first", "mn1 mn2")
	b := openConsole(t, f.CNs[0], "#/object/first")
	b.Shows("Copies: 2 of 2")

	f.MNs[1].Kill()
	b.Reads("td .badge.bad", "down")
	f.MNs[1].Start()
	b.Reads("td .badge.bad", "")
	reads := strings.Count(f.Ok(f.Admin, f.CNs[0], "GET events?id=first").Body, `"read_metadata"`)
	Equal(t, "reads logged for one visit", reads, 1)

	Must(t, f.TryUpdate(f.Alice, "first", "second", Public))
	b.Shows("A newer version exists: second")
	Must(t, f.TryUpdate(f.Alice, "second", "third", Public))
	b.Shows("third")
}

func TestTheConsoleSaysWhenAListIsCut(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Create("v0", Public)
	b := openConsole(t, f.CNs[0], "")
	b.Shows("1 object needs more copies")
	b.Reads(".cut", "")

	for i := range 22 {
		Must(t, f.TryUpdate(f.Alice, fmt.Sprint("v", i), fmt.Sprint("v", i+1), Public))
	}
	InParallel(t, 60, func(i int) error { return f.TryCreate(f.Alice, f.MNs[0], fmt.Sprint("private", i)) })
	b.Shows("Showing 23 of 83")
	b.Do(chromedp.Reload())
	b.Shows("Older events are left out")
	b.Lacks("Nothing has happened")
	b.SignIn(f.Admin)
	b.Shows("Showing 50 of 83")
	b.Shows("Older events are left out")

	b.Keys("#identifier", "v0")
	b.Shows("Newer versions are left out; open v20")
	b.Keys("#identifier", "v22")
	b.Shows("Older versions are left out; open v2 ")
	Must(t, f.TryUpdate(f.Alice, "v22", "closed"))
	b.SignOut()
	b.Shows("Newer versions may be left out: closed is not open to you")
}
