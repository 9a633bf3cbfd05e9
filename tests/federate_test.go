package tests

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/node"
)

// mixed is a CN, an MN and a repository.
type mixed struct {
	*fed
	r *repository
}

const everySecond, seldom = "0/1", "never"

func startMixed(t *testing.T, gmn bool, seconds string) mixed {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, MNs: 1, HTTP: ca.client(), Prepare: ca.secure})
	f.caFile = ca.file("ca")
	f.Configure(map[string]string{"default-replicas": "1"})
	return mixed{f, f.repository(gmn, ca, seconds)}
}

func withEachRepository(t *testing.T, test func(*testing.T, mixed)) {
	t.Parallel()
	for name, gmn := range map[string]bool{"GMN": asGMN, "Metacat": asMetacat} {
		t.Run(name, func(t *testing.T) { test(t, startMixed(t, gmn, everySecond)) })
	}
}

// until has GMN work its queues while it waits.
func (m mixed) until(what string, check func() error) {
	m.t.Helper()
	eventually(m.t, what, func() error {
		m.r.work()
		return check()
	})
}

func (m mixed) copyThere(pid string) fsm.Copy {
	report, _ := m.report(pid) // it may not be harvested yet
	for _, c := range report.Copies {
		if c.Node == m.r.id {
			return c
		}
	}
	return fsm.Copy{}
}

func (m mixed) awaitStatus(pid string, want dataone.ReplicationStatus) {
	m.t.Helper()
	eventually(m.t, pid+" to be "+string(want), func() error { return expect(m.copyThere(pid).Status, want) })
}

// settled waits for a good copy on the repository, of which it has heard all.
func (m mixed) settled(pid string) {
	m.t.Helper()
	m.until("a replica of "+pid, func() error {
		c := m.copyThere(pid)
		h, _ := m.r.held(pid)
		return expect(fmt.Sprint(c.Status, c.Lags, string(h.content), c.Problem), fmt.Sprint(dataone.Completed, false, string(contentOf(pid)), ""))
	})
}

// forThePublic is what the repository answers without a certificate.
func (m mixed) forThePublic(method, pid string) int {
	return m.r.read(method, pid, "", "public", false).status
}

func (m mixed) callsAbout(pid string) (calls []string) {
	m.r.change(func() { calls = slices.Clone(m.r.calls) })
	return slices.DeleteFunc(calls, func(call string) bool { return !strings.HasSuffix(call, " "+pid) })
}

func TestPrivateObjectsReplicateEachWay(t *testing.T) {
	withEachRepository(t, func(t *testing.T, m mixed) {
		m.create("ours")
		equal(t, "our algorithm", m.meta("ours").Checksum.Algorithm, "SHA-256")
		m.r.deposit("theirs", bob)
		m.settled("ours")
		eventually(t, "theirs to arrive", func() error { return m.reads(m.bob, m.MNs[0], "theirs") })
		for _, method := range []string{"object", "replica"} {
			equal(t, "for the public, by "+method, m.forThePublic(method, "ours"), http.StatusUnauthorized)
		}
		m.ok("", m.CNs[0], "GET /cn/v1/node")
		m.validateReplies()

		report := m.cairn(0, "nodes", "check", m.r.id)
		equal(t, report, strings.Count(report, " good "), 8+strings.Count(report, " is good "))
		m.cairn(0, "nodes", "check", m.MNs[0].ID)
		doc := parse[dataone.Node](t, m.ok("", m.CNs[0], "GET node/"+m.r.id))
		doc.Subjects = []string{"CN=mistyped"}
		m.ok(m.Admin, m.CNs[0], "PUT node/"+m.r.id, "node", xmlOf(doc))
		has(t, "the fix", m.cairn(1, "nodes", "check", m.r.id), "NODE_SUBJECT")
		m.r.change(func() { m.r.distrusts = true })
		has(t, "the fix", m.cairn(1, "nodes", "check", m.r.id), "DATAONE_ROOT")
		equal(t, "the calls", fmt.Sprint(m.callsAbout("ours")), "[replicate ours]")
	})
}

func TestARevocationLagsUntilTheNodeShowsIt(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.create("doc", public)
	m.settled("doc")
	m.r.work()
	m.share("doc", allow(dataone.Read, bob))
	eventually(t, "the notice", func() (err error) {
		m.r.change(func() { err = expect(m.r.stale["doc"], true) })
		return err
	})
	has(t, "the object", m.cairn(0, "replicas", "doc"), "lags")
	has(t, "the federation", m.cairn(0, "replicas"), "1 copy lags")
	m.r.change(func() { clear(m.r.stale) }) // as when it gives up
	m.settled("doc")
	equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestAChangeDuringATransferReachesTheReplica(t *testing.T) {
	m, fetched, changed := startMixed(t, asMetacat, seldom), make(chan struct{}), make(chan struct{})
	begun, end := sync.OnceFunc(func() { close(fetched) }), sync.OnceFunc(func() { close(changed) })
	t.Cleanup(end)
	m.r.change(func() { m.r.midTransfer = func() { begun(); <-changed } })
	m.Configure(map[string]string{"replica-wait": "1ms"})
	m.create("doc", public)
	<-fetched
	m.awaitStatus("doc", dataone.Failed)
	m.share("doc", allow(dataone.Read, bob))
	end()
	m.Configure(map[string]string{"replica-wait": "1h"})
	m.settled("doc")
	equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestAReplicaThatWasGivenUpIsStillTakenAndFollowed(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.create("late")
	m.create("unreported", public)
	eventually(t, "the orders", func() error { return expect(len(m.callsAbout("late"))*len(m.callsAbout("unreported")), 1) })
	m.Configure(map[string]string{"replica-wait": "1ms"})
	m.awaitStatus("late", dataone.Failed)
	has(t, "the cause", m.copyThere("late").Problem, "replica-wait")

	// While its only source is away, a failed copy is neither tried again nor trimmed.
	stored, _ := m.r.recordAtCN("/v2/", "unreported")
	m.Configure(map[string]string{"node-down-after": "200ms", "replica-wait": "1h"})
	must(t, m.MNs[0].Stop())
	m.nodeState(m.MNs[0], "down")
	m.awaitStatus("unreported", dataone.Failed)
	m.r.change(func() {
		m.r.holdings["unreported"] = &holding{stored, contentOf("unreported")}
		delete(m.r.queued, "unreported")
	})
	m.share("unreported", allow(dataone.Read, bob))
	m.until("the failed copy to be private", func() error { return expect(m.forThePublic("object", "unreported"), http.StatusUnauthorized) })
	m.ok(m.Admin, m.CNs[0], "DELETE object/unreported")
	m.until("it to be deleted", func() error { return expect(m.forThePublic("object", "unreported"), http.StatusNotFound) })

	m.awaitStatus("late", dataone.Failed)
	stored, _ = m.r.recordAtCN("/v2/", "late")
	m.r.change(func() { m.r.holdings["late"] = &holding{stored, contentOf("late")} })
	equal(t, "a late report is accepted", m.r.report("late", "completed"), true)
	m.settled("late")
}

func TestABadReplicaIsDeletedAndSentAgain(t *testing.T) {
	withEachRepository(t, func(t *testing.T, m mixed) {
		pids := []string{"rotten", "lost", "fine"}
		for _, pid := range pids {
			m.create(pid)
			m.settled(pid)
		}
		m.r.change(func() { m.r.broken = true })
		has(t, "while it fails at everything", m.cairn(6, "audit", "lost", "--node", m.r.id), "1 unchecked")
		m.r.change(func() {
			m.r.broken, m.r.holdings["lost"].content, m.r.holdings["rotten"].content = false, nil, []byte("the bytes of r0tten")
		})
		m.cairn(7, "audit", "--node", m.r.id)
		for _, pid := range pids[:2] {
			m.settled(pid)
			equal(t, "the calls", fmt.Sprint(m.callsAbout(pid)), fmt.Sprintf("[replicate %s delete %[1]s replicate %[1]s]", pid))
		}
	})
}

func TestAReplicaThatIsNotDeletedStillFollowsItsRules(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.create("doc", public)
	m.settled("doc")
	m.r.change(func() { m.r.keeps = true })
	m.ok(m.alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", "1", "policy", xmlOf(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}}))
	m.until("the copy to be unwanted", func() error { return contains(m.cairn(0, "replicas", "doc"), "has yet to delete it") })
	m.share("doc", allow(dataone.Read, bob))
	m.until("it to be private", func() error { return expect(m.forThePublic("object", "doc"), http.StatusUnauthorized) })
}

func TestARepositorysOwnObjectsAreLeftAlone(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	must(t, m.Client(m.bob).Reserve(ctx, "clash"))
	m.r.deposit("clash", "public")
	m.r.deposit("deleted", "public")
	m.holders("deleted", "gmn mn1")
	m.r.change(func() { delete(m.r.holdings, "deleted") })
	for _, told := range []string{"hasReservation", "the original is deleted or damaged there"} {
		m.until("the operator to be told", func() error { return contains(m.cairn(0, "nodes", "failures", m.r.id), told) })
	}
	has(t, "its report", m.cairn(0, "replicas", "deleted"), "never sent back")

	must(t, m.tryCreate(m.bob, m.MNs[0], "clash"))
	m.until("the clash to be seen", func() error { return contains(m.copyThere("clash").Problem, "another object") })
	m.ok(m.Admin, m.CNs[0], "DELETE object/clash")
	m.until("the notices to be delivered", func() error { return expect(strings.Contains(m.cairn(0, "replicas"), "lag"), false) })
	equal(t, "the calls", fmt.Sprint(m.callsAbout("deleted"), m.callsAbout("clash")), "[] []")
}

func TestARefreshDoesNotUndoTheOwnersRevocation(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.r.deposit("doc", "public")
	m.ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
	m.holders("doc", "gmn mn1")
	m.r.change(func() { equal(t, "it was told of the replica", m.r.stale["doc"], true) })
	m.r.deposit("doc", bob)
	m.r.work()
	equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestARepositorysReadsAreLoggedOnce(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 3, HTTP: ca.client(), Prepare: func(n *peer) {
		ca.secure(n)
		secure := n.CN
		n.CN = func(c *node.CNConfig) { secure(c); c.AnonymousEvents = 5 }
	}})
	r := f.repository(asGMN, ca, everySecond)
	r.deposit("doc", "public")
	f.holders("doc", "gmn")
	reads := func(want int) {
		t.Helper()
		eventually(t, "the reads", func() error {
			log, err := getJSON[dataone.Log](f, f.alice, "log?event=read&count=0")
			return errors.Join(err, expect(log.Total, want))
		})
	}
	at := time.Now()
	for range 1200 {
		r.logEvent("read", "doc", bob, at)
	}
	for _, other := range [][3]string{{"update", "doc", bob}, {"read", "unknown", bob}, {"read", "doc", certified("urn:node:cn1")}} {
		r.logEvent(other[0], other[1], other[2], at)
	}
	reads(1200)
	f.Leader().Kill()
	for range 9 {
		r.logEvent("read", "doc", "public", at.Add(-time.Minute)) // logged late, and past the limit
	}
	reads(1205)
	r.logEvent("read", "doc", bob, time.Now())
	reads(1206)
	last := parse[dataone.Log](t, f.ok(f.alice, f.Running()[0], "GET log?event=read&start=1205")).Entries[0]
	equal(t, "what the owner sees", fmt.Sprintln(last.Subject, last.IPAddress, last.NodeIdentifier), fmt.Sprintln(bob, "192.0.2.7", r.id))
}

func TestADrainLeavesNoStaleRecordInCharge(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.create("doc", public)
	m.settled("doc")
	m.r.work()
	m.share("doc", allow(dataone.Read, bob))
	m.cairn(0, "nodes", "drain", m.MNs[0].ID)
	m.r.deposit("marker")
	m.awaitStatus("marker", dataone.Completed) // so a pass has seen the stale record
	m.want("NotAuthorized", "", m.CNs[0], "GET meta/doc")
	equal(t, "the authority, and the lag", fmt.Sprint(m.meta("doc").AuthoritativeMemberNode, m.copyThere("doc").Lags), fmt.Sprint(m.MNs[0].ID, true))
}

func TestAnOriginalIsItsNodesWhateverItsOriginOrAuthority(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	eventually(t, "the first pass", func() error { return contains(m.cairn(0, "nodes", "--json"), `"finished"`) })
	for _, pid := range []string{"kept", "deleted", "twin"} {
		m.r.deposit(pid)
		m.r.change(func() { m.r.holdings[pid].Origin = "urn:node:renamed" })
	}
	twin, _ := m.r.held("twin")
	m.create("twin", public, func(m *meta) { m.Checksum = dataone.Checksum(twin.Checksum) })
	m.until("the twin to be seen", func() error { return contains(m.copyThere("twin").Problem, "another object") })
	for _, pid := range []string{"kept", "deleted"} {
		m.ok(m.Admin, m.CNs[0], "POST synchronize", "pid", pid)
		m.holders(pid, "gmn mn1")
	}
	m.r.change(func() { delete(m.r.holdings, "deleted") })
	m.cairn(7, "audit", "deleted")
	m.Configure(map[string]string{"default-replicas": "0"})
	m.cairn(0, "nodes", "drain", m.r.id)
	eventually(t, "the authority to pass", func() error { return expect(m.meta("kept").AuthoritativeMemberNode, m.MNs[0].ID) })
	m.share("kept", allow(dataone.Read, dataone.Public))
	m.until("the original to follow", func() error { return expect(m.forThePublic("object", "kept"), http.StatusOK) })
	eventually(t, "it to be retirable", func() error { return contains(m.cairn(0, "nodes", "--json"), `"retirable": true`) })
	m.Configure(map[string]string{"default-replicas": "1"})
	m.cairn(0, "nodes", "approve", m.r.id)
	m.create("marker")
	m.settled("marker")
	has(t, "its report", m.cairn(0, "replicas", "deleted"), "never sent back")
	equal(t, "the calls", fmt.Sprint(m.callsAbout("kept"), m.callsAbout("deleted"), m.callsAbout("twin")), "[] [] []")
}

func TestAForgottenReplicaIsDeletedAndOpensNothing(t *testing.T) {
	for how, seconds := range map[string]string{"reported": seldom, "listed": everySecond} {
		t.Run(how, func(t *testing.T) {
			m := startMixed(t, asMetacat, seconds)
			m.create("doc", public)
			m.settled("doc")
			late, _ := m.r.held("doc")
			m.ok(m.alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", "1", "policy", xmlOf(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}}))
			gone := func() error {
				report, err := m.report("doc")
				return errors.Join(err, expect(fmt.Sprint(m.forThePublic("object", "doc"), report.Removing), "404 []"))
			}
			eventually(t, "the deletion", gone)
			m.share("doc", allow(dataone.Read, bob))
			equal(t, "an empty claim is taken", m.r.report("doc", "completed"), false)
			m.r.change(func() { m.r.holdings["doc"] = &late })
			if how == "reported" {
				m.r.report("doc", "completed")
			}
			_, opened := m.r.recordAtCN("/v2/", "doc")
			equal(t, "it may read", opened, false)
			eventually(t, "the second deletion", gone)
		})
	}
}

func TestReadsOfReplicasAreLoggedWithoutAHarvest(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	doc := parse[dataone.Node](t, m.ok("", m.CNs[0], "GET node/"+m.r.id))
	doc.Synchronize, doc.Synchronization.Schedule.Sec = false, everySecond
	file := filepath.Join(t.TempDir(), "node.xml")
	must(t, writeFile(file, xmlOf(doc)))
	m.cairn(0, "nodes", "register", "--update", file)
	m.create("doc", public)
	m.settled("doc")
	m.forThePublic("object", "doc")
	eventually(t, "the read", func() error {
		return expect(parse[dataone.Log](t, m.ok(m.alice, m.CNs[0], "GET log?event=read")).Total, 1)
	})
}

func TestACheckFindsAnMNThatAsksForNoCertificate(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, MNs: 1, HTTP: ca.client(), Prepare: func(n *peer) {
		ca.secure(n)
		secure := n.MN
		n.MN = func(c *node.MNConfig) { secure(c); c.TLS.ClientCA = "" }
	}})
	f.caFile = ca.file("ca")
	has(t, "the fix", f.cairn(1, "nodes", "check", f.repository(asGMN, ca, seldom).id), "--tls-client-ca")
}
