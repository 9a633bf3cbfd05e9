package tests

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// handOver makes the repository the authority for an object of which it has a replica.
func (m mixed) handOver(pid string) {
	m.t.Helper()
	m.settled(pid)
	meta := m.meta(pid)
	meta.AuthoritativeMemberNode = m.r.id
	m.ok(m.Admin, m.CNs[0], "PUT meta", "pid", pid, "sysmeta", xmlOf(meta))
}

func (m mixed) drainFrom(pid string) {
	m.t.Helper()
	m.cairn(0, "nodes", "drain", m.r.id)
	eventually(m.t, "the authority to pass", func() error { return expect(m.meta(pid).AuthoritativeMemberNode, m.MNs[0].ID) })
}

func (m mixed) revokeThere(pid string) {
	m.r.change(func() {
		h := m.r.holdings[pid]
		h.Readers, h.Modified, h.Serial = []string{bob}, stamp(), h.Serial+1
	})
}

func (m mixed) awaitPrivateHere(pid string) {
	m.t.Helper()
	m.until("the revocation", func() error {
		_, err := m.read("", m.MNs[0], pid)
		return expect(errors.Is(err, dataone.NotAuthorized), true)
	})
}

func TestAStandardNodeThatIsHandedTheAuthorityHasTheSay(t *testing.T) {
	withEachRepository(t, func(t *testing.T, m mixed) {
		m.create("doc", public)
		m.handOver("doc")
		m.settled("doc")
		held, _ := m.r.held("doc")
		equal(t, "the authority in its record", held.Authority, m.r.id)
		m.want("NotAuthorized", m.alice, m.CNs[0], "PUT owner/doc", "userId", bob, "serialVersion", fmt.Sprint(m.meta("doc").SerialVersion))
		m.revokeThere("doc")
		m.ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
		m.awaitPrivateHere("doc")
	})
}

func TestAFormerAuthorityStillHearsOfARevocation(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.create("doc", public)
	m.handOver("doc")
	m.settled("doc")
	m.drainFrom("doc")
	m.share("doc", allow(dataone.Read, bob))
	m.until("the revocation", func() error { return expect(m.forThePublic("object", "doc"), 401) })
}

func TestANodeBackFromRetirementHasTheSayAgain(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.Configure(map[string]string{"default-replicas": "0"})
	m.r.deposit("doc", "public")
	m.ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
	m.awaitStatus("doc", dataone.Completed)
	changeHere := func(want string) func() error {
		return func() error {
			r := m.call(m.alice, m.CNs[0], "PUT owner/doc", "userId", bob, "serialVersion", "0") // which never succeeds
			return contains(r.body, want)
		}
	}
	m.cairn(0, "nodes", "retire", "--force", m.r.id)
	eventually(t, "changes to be made here", changeHere("VersionMismatch"))
	m.cairn(0, "nodes", "approve", m.r.id)
	m.until("changes to be made there", changeHere("change it there"))
}

func TestAnOriginalIsNotRemovedAsAReplica(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.r.deposit("doc", "public")
	m.holders("doc", "gmn mn1")
	m.drainFrom("doc")
	m.cairn(0, "nodes", "approve", m.r.id)
	m.settled("doc")
	m.want("InvalidRequest", m.alice, m.CNs[0], "PUT removeReplicaMetadata/doc", "nodeId", m.r.id, "serialVersion", fmt.Sprint(m.meta("doc").SerialVersion))
}

func TestAStrayThatIsBeingDeletedIsNotCountedAgain(t *testing.T) {
	m := startMixed(t, asMetacat, seldom)
	setPolicy := func(p *dataone.ReplicationPolicy) {
		m.ok(m.alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", fmt.Sprint(m.meta("doc").SerialVersion), "policy", xmlOf(p))
	}
	m.create("doc", public)
	m.settled("doc")
	late, _ := m.r.held("doc")
	setPolicy(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}})
	eventually(t, "the deletion", func() error {
		report, err := m.report("doc")
		return errors.Join(err, expect(fmt.Sprint(m.forThePublic("object", "doc"), report.Removing), "404 []"))
	})
	asked, proceed := make(chan struct{}, 1), make(chan struct{})
	release := sync.OnceFunc(func() { close(proceed) })
	defer release()
	m.r.change(func() {
		m.r.holdings["doc"] = &late
		m.r.beforeDelete = sync.OnceFunc(func() { asked <- struct{}{}; <-proceed })
	})
	m.r.report("doc", "completed")
	eventually(t, "the stray's deletion to begin", func() error { return expect(len(asked), 1) })
	setPolicy(&dataone.ReplicationPolicy{Preferred: []string{m.r.id}})
	equal(t, "the copy while it is being deleted", m.copyThere("doc").Status, "")
	replica := &dataone.Replica{MemberNode: m.r.id, Status: dataone.Completed, Verified: m.meta("doc").DateUploaded}
	m.want("InvalidRequest", m.Admin, m.CNs[0], "PUT replicaMetadata/doc", "serialVersion", fmt.Sprint(m.meta("doc").SerialVersion), "replicaMetadata", xmlOf(replica))
	release()
	m.settled("doc")
}
