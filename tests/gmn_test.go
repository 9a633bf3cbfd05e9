package tests

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// threeVersions sort the newest first, which is the worst order for GMN.
var threeVersions = []string{"c-first", "b-second", "a-third"}

func (m mixed) createVersions(pids ...string) {
	m.create(pids[0], public, series("series"))
	for i, pid := range pids[1:] {
		must(m.t, m.tryUpdate(m.alice, pids[i], pid, public, series("series")))
	}
}

func (m mixed) settledAsASeries(pids ...string) {
	m.t.Helper()
	for _, pid := range pids {
		m.settled(pid)
	}
	m.until("the series", func() error { return expect(m.r.resolve("series"), pids[len(pids)-1]) })
}

func TestQuickVersionsAllReachGMN(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions(threeVersions...)
	m.settledAsASeries(threeVersions...)
	middle, _ := m.r.held("b-second")
	equal(t, "the links", middle.Older+" "+middle.Newer, "c-first a-third")
}

func TestARottenVersionComesBackToGMN(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("old")
	m.settled("old")
	must(t, m.tryUpdate(m.alice, "old", "new", public, series("series")))
	eventually(t, "the order", func() error { return expect(len(m.callsAbout("new")), 1) })
	m.settledAsASeries("old", "new")
	for _, pid := range []string{"new", "old"} {
		m.r.change(func() { m.r.holdings[pid].content = []byte("the bytes of r0t") })
		m.cairn(7, "audit", pid, "--node", m.r.id)
		m.settled(pid)
		m.settledAsASeries("old", "new")
	}
}

func (m mixed) failsAtOnce(pid, cause string) {
	m.t.Helper()
	m.until("the cause", func() error {
		report := m.cairn(0, "replicas", pid)
		if strings.Contains(report, "being made") {
			return fmt.Errorf("it says: %s", report)
		}
		return contains(report, cause)
	})
}

func TestAVersionThatGMNCannotTakeFailsAtOnceWithItsCause(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first")
	m.settled("first")
	m.r.change(func() { m.r.holdings["first"].Newer = "second" }) // as an earlier release left it
	must(t, m.tryUpdate(m.alice, "first", "second", public, series("series")))
	m.failsAtOnce("second", "the version first there already names it")

	// A later version stands apart from the first there, and must still follow its access rules.
	must(t, m.tryUpdate(m.alice, "second", "third", public, series("series")))
	m.settled("third")
	m.share("third", allow(dataone.Read, bob))
	m.until("it to be private", func() error {
		return expect(m.forThePublic("object", "third"), http.StatusUnauthorized)
	})
}

func TestAVersionThatLeftGMNIsNotAwaitedThereAgain(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first", "second")
	m.settledAsASeries("first", "second")
	m.cairn(0, "replicas", "second", "--set", "0")
	m.until("it to go", func() error { return expect(m.forThePublic("object", "second"), http.StatusNotFound) })
	m.cairn(0, "replicas", "second", "--set", "1")
	m.failsAtOnce("second", "only one replica name the version first")
}

func TestGMNDeletesAVersionWhoseSuccessorIsElsewhere(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.createVersions("first")
	m.settled("first")
	must(t, m.tryUpdate(m.alice, "first", "second", public, series("series"), replicas(0)))
	m.share("first", allow(dataone.Read, bob))
	m.settled("first")
	m.ok(m.Admin, m.CNs[0], "DELETE object/first")
	m.until("it to go", func() error { return expect(m.forThePublic("object", "first"), http.StatusNotFound) })
}

func TestSharingNamesTheNodesThatHaveYetToComply(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	owner := m.user(m.alice)
	d := owner.publish(owlFiles(), "--public")
	m.create("doc", public)
	pids := append(objectsOf(d), "doc")
	for _, pid := range pids {
		m.until("a replica", func() error {
			c := m.copyThere(pid)
			return expect(fmt.Sprint(c.Status, c.Lags), fmt.Sprint(dataone.Completed, false))
		})
	}
	m.r.work()
	page := func() string { return m.ok(m.alice, m.CNs[0], "GET views/default/"+esc(d.Identifier)).body }
	commands := [][]string{{"share", "doc", "--private"}, {"dataset", "share", d.Identifier, "--private"}}
	for _, args := range commands {
		has(t, "the warning", owner.says(0, args...), m.r.id)
	}
	has(t, "the page", page(), "Not yet private everywhere")

	for _, args := range commands {
		out, stop := background(t, owner.home, owner.env(), append(args, "--wait")...)
		ended := make(chan bool, 1)
		go func() { ended <- out.Scan() }()
		m.until("the wait to end", func() error { return expect(len(ended), 1) })
		equal(t, "it printed the rules", <-ended, true)
		_ = stop() // it may have ended
		equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
	}
	for _, pid := range pids {
		equal(t, pid+" for the public", m.forThePublic("object", pid), http.StatusUnauthorized)
	}
	equal(t, "the page still warns", strings.Contains(page(), "Not yet private"), false)
}

func TestALandingPagesDownloadsWorkWithOnlyGMNUp(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	d := m.user(m.alice).publish(owlFiles(), "--public")
	m.create("private")
	m.create("public", public)
	for _, pid := range append(objectsOf(d), "private", "public") {
		m.until("a replica", func() error { return expect(m.copyThere(pid).Status, dataone.Completed) })
	}
	must(t, m.MNs[0].Stop())
	equal(t, "a public file", m.ok("", m.CNs[0], "GET download/public").body, string(contentOf("public")))
	equal(t, "a private one", m.ok(m.alice, m.CNs[0], "GET download/private").body, string(contentOf("private")))
	has(t, "the zip", m.ok("", m.CNs[0], "GET packages/application%2Fbagit-1.0/"+esc(d.Map.ID)).body, "PK\x05\x06")
}
