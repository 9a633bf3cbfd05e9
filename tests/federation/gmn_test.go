package federation

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// threeVersions sort the newest first, which is the worst order for GMN.
var threeVersions = []string{"c-first", "b-second", "a-third"}

func (m mixed) createVersions(pids ...string) {
	m.Create(pids[0], Public, Series("series"))
	for i, pid := range pids[1:] {
		Must(m.T, m.TryUpdate(m.Alice, pids[i], pid, Public, Series("series")))
	}
}

func (m mixed) settledAsASeries(pids ...string) {
	m.T.Helper()
	for _, pid := range pids {
		m.settled(pid)
	}
	m.until("the series", func() error { return Expect(m.r.resolve("series"), pids[len(pids)-1]) })
}

func TestQuickVersionsAllReachGMN(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions(threeVersions...)
	m.settledAsASeries(threeVersions...)
	middle, _ := m.r.held("b-second")
	Equal(t, "the links", middle.Older+" "+middle.Newer, "c-first a-third")
}

func TestARottenVersionComesBackToGMN(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("old")
	m.settled("old")
	Must(t, m.TryUpdate(m.Alice, "old", "new", Public, Series("series")))
	Eventually(t, "the order", func() error { return Expect(len(m.callsAbout("new")), 1) })
	m.settledAsASeries("old", "new")
	for _, pid := range []string{"new", "old"} {
		m.r.change(func() { m.r.holdings[pid].content = []byte("the bytes of r0t") })
		m.Cairn(7, "audit", pid, "--node", m.r.id)
		m.settled(pid)
		m.settledAsASeries("old", "new")
	}
}

func (m mixed) failsAtOnce(pid, cause string) {
	m.T.Helper()
	m.until("the cause", func() error {
		report := m.Cairn(0, "replicas", pid)
		if strings.Contains(report, "being made") {
			return fmt.Errorf("it says: %s", report)
		}
		return Contains(report, cause)
	})
}

func TestAVersionThatGMNCannotTakeFailsAtOnceWithItsCause(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first")
	m.settled("first")
	m.r.change(func() { m.r.holdings["first"].Newer = "second" }) // as an earlier release left it
	Must(t, m.TryUpdate(m.Alice, "first", "second", Public, Series("series")))
	m.failsAtOnce("second", "the version first there already names it")

	// A later version stands apart from the first there, and must still follow its access rules.
	Must(t, m.TryUpdate(m.Alice, "second", "third", Public, Series("series")))
	m.settled("third")
	m.Share("third", Allow(dataone.Read, Bob))
	m.until("it to be private", func() error {
		return Expect(m.forThePublic("object", "third"), http.StatusUnauthorized)
	})
}

func TestAVersionThatLeftGMNIsNotAwaitedThereAgain(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first", "second")
	m.settledAsASeries("first", "second")
	m.Cairn(0, "replicas", "second", "--set", "0")
	m.until("it to go", func() error { return Expect(m.forThePublic("object", "second"), http.StatusNotFound) })
	m.Cairn(0, "replicas", "second", "--set", "1")
	m.failsAtOnce("second", "only one replica name the version first")
}

func TestGMNDeletesAVersionWhoseSuccessorIsElsewhere(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first")
	m.settled("first")
	Must(t, m.TryUpdate(m.Alice, "first", "second", Public, Series("series"), Replicas(0)))
	m.Share("first", Allow(dataone.Read, Bob))
	m.settled("first")
	m.Ok(m.Admin, m.CNs[0], "DELETE object/first")
	m.until("it to go", func() error { return Expect(m.forThePublic("object", "first"), http.StatusNotFound) })
}

func TestSharingNamesTheNodesThatHaveYetToComply(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	owner := m.User(m.Alice)
	d := owner.Publish(OwlFiles(), "--public")
	m.Create("doc", Public)
	pids := append(ObjectsOf(d), "doc")
	for _, pid := range pids {
		m.until("a replica", func() error {
			c := m.copyThere(pid)
			return Expect(fmt.Sprint(c.Status, c.Lags), fmt.Sprint(dataone.Completed, false))
		})
	}
	m.r.work()
	page := func() string { return m.Ok(m.Alice, m.CNs[0], "GET views/default/"+Esc(d.Identifier)).Body }
	commands := [][]string{{"share", "doc", "--private"}, {"dataset", "share", d.Identifier, "--private"}}
	for _, args := range commands {
		Has(t, "the warning", owner.Says(0, args...), m.r.id)
	}
	Has(t, "the page", page(), "Not yet private everywhere")

	for _, args := range commands {
		out, stop := Background(t, owner.Home, owner.Env(), append(args, "--wait")...)
		ended := make(chan bool, 1)
		go func() { ended <- out.Scan() }()
		m.until("the wait to end", func() error { return Expect(len(ended), 1) })
		Equal(t, "it printed the rules", <-ended, true)
		_ = stop() // it may have ended
		Equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
	}
	for _, pid := range pids {
		Equal(t, pid+" for the public", m.forThePublic("object", pid), http.StatusUnauthorized)
	}
	Equal(t, "the page still warns", strings.Contains(page(), "Not yet private"), false)
}

func TestALandingPagesDownloadsWorkWithOnlyGMNUp(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	d := m.User(m.Alice).Publish(OwlFiles(), "--public")
	m.Create("private")
	m.Create("public", Public)
	for _, pid := range append(ObjectsOf(d), "private", "public") {
		m.until("a replica", func() error { return Expect(m.copyThere(pid).Status, dataone.Completed) })
	}
	Must(t, m.MNs[0].Stop())
	Equal(t, "a public file", m.Ok("", m.CNs[0], "GET download/public").Body, string(ContentOf("public")))
	Equal(t, "a private one", m.Ok(m.Alice, m.CNs[0], "GET download/private").Body, string(ContentOf("private")))
	Has(t, "the zip", m.Ok("", m.CNs[0], "GET packages/application%2Fbagit-1.0/"+Esc(d.Map.ID)).Body, "PK\x05\x06")
}
