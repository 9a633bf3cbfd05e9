package federation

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
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// mixed is a CN, an MN and a repository.
type mixed struct {
	*Fed
	r *repository
}

const everySecond, seldom = "0/1", "never"

func startMixed(t *testing.T, gmn bool, seconds string) mixed {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, MNs: 1, HTTP: ca.Client(), Prepare: ca.Secure})
	f.CAFile = ca.File("ca")
	f.Configure(map[string]string{"default-replicas": "1"})
	return mixed{f, startRepository(f, gmn, ca, seconds)}
}

func withEachRepository(t *testing.T, test func(*testing.T, mixed)) {
	t.Parallel()
	for name, gmn := range map[string]bool{"GMN": asGMN, "Metacat": asMetacat} {
		t.Run(name, func(t *testing.T) { test(t, startMixed(t, gmn, everySecond)) })
	}
}

// until has GMN work its queues while it waits.
func (m mixed) until(what string, check func() error) {
	m.T.Helper()
	Eventually(m.T, what, func() error {
		m.r.work()
		return check()
	})
}

func (m mixed) copyThere(pid string) api.Copy {
	report, _ := m.Report(pid) // it may not be harvested yet
	for _, c := range report.Copies {
		if c.Node == m.r.id {
			return c
		}
	}
	return api.Copy{}
}

func (m mixed) awaitStatus(pid string, want dataone.ReplicationStatus) {
	m.T.Helper()
	Eventually(m.T, pid+" to be "+string(want), func() error { return Expect(m.copyThere(pid).Status, want) })
}

// settled waits for a good copy on the repository, of which it has heard all.
func (m mixed) settled(pid string) {
	m.T.Helper()
	m.until("a replica of "+pid, func() error {
		c := m.copyThere(pid)
		h, _ := m.r.held(pid)
		return Expect(fmt.Sprint(c.Status, c.Lags, string(h.content), c.Problem), fmt.Sprint(dataone.Completed, false, string(ContentOf(pid)), ""))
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
		m.Create("ours")
		Equal(t, "our algorithm", m.Meta("ours").Checksum.Algorithm, "SHA-256")
		m.r.deposit("theirs", Bob)
		m.settled("ours")
		Eventually(t, "theirs to arrive", func() error { return m.Reads(m.Bob, m.MNs[0], "theirs") })
		for _, method := range []string{"object", "replica"} {
			Equal(t, "for the public, by "+method, m.forThePublic(method, "ours"), http.StatusUnauthorized)
		}
		m.Ok("", m.CNs[0], "GET /cn/v1/node")
		m.ValidateReplies()

		report := m.Cairn(0, "nodes", "check", m.r.id)
		Equal(t, report, strings.Count(report, " good "), 8+strings.Count(report, " is good "))
		m.Cairn(0, "nodes", "check", m.MNs[0].ID)
		doc := Parse[dataone.Node](t, m.Ok("", m.CNs[0], "GET node/"+m.r.id))
		doc.Subjects = []string{"CN=mistyped"}
		m.Ok(m.Admin, m.CNs[0], "PUT node/"+m.r.id, "node", XMLOf(doc))
		Has(t, "the fix", m.Cairn(1, "nodes", "check", m.r.id), "NODE_SUBJECT")
		m.r.change(func() { m.r.distrusts = true })
		Has(t, "the fix", m.Cairn(1, "nodes", "check", m.r.id), "DATAONE_ROOT")
		Equal(t, "the calls", fmt.Sprint(m.callsAbout("ours")), "[replicate ours]")
	})
}

func TestARevocationLagsUntilTheNodeShowsIt(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.Create("doc", Public)
	m.settled("doc")
	m.r.work()
	m.Share("doc", Allow(dataone.Read, Bob))
	Eventually(t, "the notice", func() (err error) {
		m.r.change(func() { err = Expect(m.r.stale["doc"], true) })
		return err
	})
	Has(t, "the object", m.Cairn(0, "replicas", "doc"), "lags")
	Has(t, "the federation", m.Cairn(0, "replicas"), "1 copy lags")
	m.r.change(func() { clear(m.r.stale) }) // as when it gives up
	m.settled("doc")
	Equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestAChangeDuringATransferReachesTheReplica(t *testing.T) {
	m, fetched, changed := startMixed(t, asMetacat, seldom), make(chan struct{}), make(chan struct{})
	begun, end := sync.OnceFunc(func() { close(fetched) }), sync.OnceFunc(func() { close(changed) })
	t.Cleanup(end)
	m.r.change(func() { m.r.midTransfer = func() { begun(); <-changed } })
	m.Configure(map[string]string{"replica-wait": "1ms"})
	m.Create("doc", Public)
	<-fetched
	m.awaitStatus("doc", dataone.Failed)
	m.Share("doc", Allow(dataone.Read, Bob))
	end()
	m.Configure(map[string]string{"replica-wait": "1h"})
	m.settled("doc")
	Equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestAReplicaThatWasGivenUpIsStillTakenAndFollowed(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.Create("late")
	m.Create("unreported", Public)
	Eventually(t, "the orders", func() error { return Expect(len(m.callsAbout("late"))*len(m.callsAbout("unreported")), 1) })
	m.Configure(map[string]string{"replica-wait": "1ms"})
	m.awaitStatus("late", dataone.Failed)
	Has(t, "the cause", m.copyThere("late").Problem, "replica-wait")

	// While its only source is away, a failed copy is neither tried again nor trimmed.
	stored, _ := m.r.recordAtCN("/v2/", "unreported")
	m.Configure(map[string]string{"node-down-after": "200ms", "replica-wait": "1h"})
	Must(t, m.MNs[0].Stop())
	m.NodeState(m.MNs[0], "down")
	m.awaitStatus("unreported", dataone.Failed)
	m.r.change(func() {
		m.r.holdings["unreported"] = &holding{stored, ContentOf("unreported")}
		delete(m.r.queued, "unreported")
	})
	m.Share("unreported", Allow(dataone.Read, Bob))
	m.until("the failed copy to be private", func() error { return Expect(m.forThePublic("object", "unreported"), http.StatusUnauthorized) })
	m.Ok(m.Admin, m.CNs[0], "DELETE object/unreported")
	m.until("it to be deleted", func() error { return Expect(m.forThePublic("object", "unreported"), http.StatusNotFound) })

	m.awaitStatus("late", dataone.Failed)
	stored, _ = m.r.recordAtCN("/v2/", "late")
	m.r.change(func() { m.r.holdings["late"] = &holding{stored, ContentOf("late")} })
	Equal(t, "a late report is accepted", m.r.report("late", "completed"), true)
	m.settled("late")
}

func TestABadReplicaIsDeletedAndSentAgain(t *testing.T) {
	withEachRepository(t, func(t *testing.T, m mixed) {
		pids := []string{"rotten", "lost", "fine"}
		for _, pid := range pids {
			m.Create(pid)
			m.settled(pid)
		}
		m.r.change(func() { m.r.broken = true })
		Has(t, "while it fails at everything", m.Cairn(6, "audit", "lost", "--node", m.r.id), "1 unchecked")
		m.r.change(func() {
			m.r.broken, m.r.holdings["lost"].content, m.r.holdings["rotten"].content = false, nil, []byte("the bytes of r0tten")
		})
		m.Cairn(7, "audit", "--node", m.r.id)
		for _, pid := range pids[:2] {
			m.settled(pid)
			Equal(t, "the calls", fmt.Sprint(m.callsAbout(pid)), fmt.Sprintf("[replicate %s delete %[1]s replicate %[1]s]", pid))
		}
	})
}

func TestAReplicaThatIsNotDeletedStillFollowsItsRules(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.Create("doc", Public)
	m.settled("doc")
	m.r.change(func() { m.r.keeps = true })
	m.Ok(m.Alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", "1", "policy", XMLOf(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}}))
	m.until("the copy to be unwanted", func() error { return Contains(m.Cairn(0, "replicas", "doc"), "has yet to delete it") })
	m.Share("doc", Allow(dataone.Read, Bob))
	m.until("it to be private", func() error { return Expect(m.forThePublic("object", "doc"), http.StatusUnauthorized) })
}

func TestARepositorysOwnObjectsAreLeftAlone(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	Must(t, m.Client(m.Bob).Reserve(Ctx, "clash"))
	m.r.deposit("clash", "public")
	m.r.deposit("deleted", "public")
	m.Holders("deleted", "gmn mn1")
	m.r.change(func() { delete(m.r.holdings, "deleted") })
	for _, told := range []string{"hasReservation", "the original is deleted or damaged there"} {
		m.until("the operator to be told", func() error { return Contains(m.Cairn(0, "nodes", "failures", m.r.id), told) })
	}
	Has(t, "its report", m.Cairn(0, "replicas", "deleted"), "never sent back")

	Must(t, m.TryCreate(m.Bob, m.MNs[0], "clash"))
	m.until("the clash to be seen", func() error { return Contains(m.copyThere("clash").Problem, "another object") })
	m.Ok(m.Admin, m.CNs[0], "DELETE object/clash")
	m.until("the notices to be delivered", func() error { return Expect(strings.Contains(m.Cairn(0, "replicas"), "lag"), false) })
	Equal(t, "the calls", fmt.Sprint(m.callsAbout("deleted"), m.callsAbout("clash")), "[] []")
}

func TestARefreshDoesNotUndoTheOwnersRevocation(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.r.deposit("doc", "public")
	m.Ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
	m.Holders("doc", "gmn mn1")
	m.r.change(func() { Equal(t, "it was told of the replica", m.r.stale["doc"], true) })
	m.r.deposit("doc", Bob)
	m.r.work()
	Equal(t, "for the public", m.forThePublic("object", "doc"), http.StatusUnauthorized)
}

func TestARepositorysReadsAreLoggedOnce(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 3, HTTP: ca.Client(), Prepare: func(n *Node) {
		ca.Secure(n)
		secure := n.CN
		n.CN = func(c *node.CNConfig) { secure(c); c.AnonymousEvents = 5 }
	}})
	r := startRepository(f, asGMN, ca, everySecond)
	r.deposit("doc", "public")
	f.Holders("doc", "gmn")
	reads := func(want int) {
		t.Helper()
		Eventually(t, "the reads", func() error {
			log, err := GetJSON[dataone.Log](f, f.Alice, "log?event=read&count=0")
			return errors.Join(err, Expect(log.Total, want))
		})
	}
	at := time.Now()
	for range 1200 {
		r.logEvent("read", "doc", Bob, at)
	}
	for _, other := range [][3]string{{"update", "doc", Bob}, {"read", "unknown", Bob}, {"read", "doc", Certified("urn:node:cn1")}} {
		r.logEvent(other[0], other[1], other[2], at)
	}
	reads(1200)
	f.Leader().Kill()
	for range 9 {
		r.logEvent("read", "doc", "public", at.Add(-time.Minute)) // logged late, and past the limit
	}
	reads(1205)
	r.logEvent("read", "doc", Bob, time.Now())
	reads(1206)
	last := Parse[dataone.Log](t, f.Ok(f.Alice, f.Running()[0], "GET log?event=read&start=1205")).Entries[0]
	Equal(t, "what the owner sees", fmt.Sprintln(last.Subject, last.IPAddress, last.NodeIdentifier), fmt.Sprintln(Bob, "192.0.2.7", r.id))
	files, err := dataset.Describe(Ctx, f.Client(f.Alice), []string{"doc"})
	Must(t, err)
	if counted := files[0].Downloads; counted != 2 && counted != 3 { // Bob's last read may be within 30 s of his others
		t.Errorf("two users' runs of clicks count as %d downloads", counted)
	}
}

func TestADrainLeavesNoStaleRecordInCharge(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.Create("doc", Public)
	m.settled("doc")
	m.r.work()
	m.Share("doc", Allow(dataone.Read, Bob))
	m.Cairn(0, "nodes", "drain", m.MNs[0].ID)
	m.r.deposit("marker")
	m.awaitStatus("marker", dataone.Completed) // so a pass has seen the stale record
	m.Want("NotAuthorized", "", m.CNs[0], "GET meta/doc")
	Equal(t, "the authority, and the lag", fmt.Sprint(m.Meta("doc").AuthoritativeMemberNode, m.copyThere("doc").Lags), fmt.Sprint(m.MNs[0].ID, true))
}

func TestAnOriginalIsItsNodesWhateverItsOriginOrAuthority(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	Eventually(t, "the first pass", func() error { return Contains(m.Cairn(0, "nodes", "--json"), `"finished"`) })
	for _, pid := range []string{"kept", "deleted", "twin"} {
		m.r.deposit(pid)
		m.r.change(func() { m.r.holdings[pid].Origin = "urn:node:renamed" })
	}
	twin, _ := m.r.held("twin")
	m.Create("twin", Public, func(m *Meta) { m.Checksum = dataone.Checksum(twin.Checksum) })
	m.until("the twin to be seen", func() error { return Contains(m.copyThere("twin").Problem, "another object") })
	for _, pid := range []string{"kept", "deleted"} {
		m.Ok(m.Admin, m.CNs[0], "POST synchronize", "pid", pid)
		m.Holders(pid, "gmn mn1")
	}
	m.r.change(func() { delete(m.r.holdings, "deleted") })
	m.Cairn(7, "audit", "deleted")
	m.Configure(map[string]string{"default-replicas": "0"})
	m.Cairn(0, "nodes", "drain", m.r.id)
	Eventually(t, "the authority to pass", func() error { return Expect(m.Meta("kept").AuthoritativeMemberNode, m.MNs[0].ID) })
	m.Share("kept", Allow(dataone.Read, dataone.Public))
	m.until("the original to follow", func() error { return Expect(m.forThePublic("object", "kept"), http.StatusOK) })
	Eventually(t, "it to be retirable", func() error { return Contains(m.Cairn(0, "nodes", "--json"), `"retirable": true`) })
	m.Configure(map[string]string{"default-replicas": "1"})
	m.Cairn(0, "nodes", "approve", m.r.id)
	m.Create("marker")
	m.settled("marker")
	Has(t, "its report", m.Cairn(0, "replicas", "deleted"), "never sent back")
	Equal(t, "the calls", fmt.Sprint(m.callsAbout("kept"), m.callsAbout("deleted"), m.callsAbout("twin")), "[] [] []")
}

func TestAForgottenReplicaIsDeletedAndOpensNothing(t *testing.T) {
	for how, seconds := range map[string]string{"reported": seldom, "listed": everySecond} {
		t.Run(how, func(t *testing.T) {
			m := startMixed(t, asMetacat, seconds)
			m.Create("doc", Public)
			m.settled("doc")
			late, _ := m.r.held("doc")
			m.Ok(m.Alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", "1", "policy", XMLOf(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}}))
			gone := func() error {
				report, err := m.Report("doc")
				return errors.Join(err, Expect(fmt.Sprint(m.forThePublic("object", "doc"), report.Removing), "404 []"))
			}
			Eventually(t, "the deletion", gone)
			m.Share("doc", Allow(dataone.Read, Bob))
			Equal(t, "an empty claim is taken", m.r.report("doc", "completed"), false)
			m.r.change(func() { m.r.holdings["doc"] = &late })
			if how == "reported" {
				m.r.report("doc", "completed")
			}
			_, opened := m.r.recordAtCN("/v2/", "doc")
			Equal(t, "it may read", opened, false)
			Eventually(t, "the second deletion", gone)
		})
	}
}

func TestReadsOfReplicasAreLoggedWithoutAHarvest(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	doc := Parse[dataone.Node](t, m.Ok("", m.CNs[0], "GET node/"+m.r.id))
	doc.Synchronize, doc.Synchronization.Schedule.Sec = false, everySecond
	file := filepath.Join(t.TempDir(), "node.xml")
	Must(t, WriteFile(file, XMLOf(doc)))
	m.Cairn(0, "nodes", "register", "--update", file)
	m.Create("doc", Public)
	m.settled("doc")
	m.forThePublic("object", "doc")
	Eventually(t, "the read", func() error {
		return Expect(Parse[dataone.Log](t, m.Ok(m.Alice, m.CNs[0], "GET log?event=read")).Total, 1)
	})
}

func TestACheckFindsAnMNThatAsksForNoCertificate(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, MNs: 1, HTTP: ca.Client(), Prepare: func(n *Node) {
		ca.Secure(n)
		secure := n.MN
		n.MN = func(c *node.MNConfig) { secure(c); c.TLS.ClientCA = "" }
	}})
	f.CAFile = ca.File("ca")
	Has(t, "the fix", f.Cairn(1, "nodes", "check", startRepository(f, asGMN, ca, seldom).id), "--tls-client-ca")
}
