package federation

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// handOver makes the repository the authority for an object of which it has a replica.
func (m mixed) handOver(pid string) {
	m.T.Helper()
	m.settled(pid)
	meta := m.Meta(pid)
	meta.AuthoritativeMemberNode = m.r.id
	m.Ok(m.Admin, m.CNs[0], "PUT meta", "pid", pid, "sysmeta", XMLOf(meta))
}

func (m mixed) drainFrom(pid string) {
	m.T.Helper()
	m.Cairn(0, "nodes", "drain", m.r.id)
	Eventually(m.T, "the authority to pass", func() error { return Expect(m.Meta(pid).AuthoritativeMemberNode, m.MNs[0].ID) })
}

func (m mixed) revokeThere(pid string) {
	m.r.change(func() {
		h := m.r.holdings[pid]
		h.Readers, h.Modified, h.Serial = []string{Bob}, stamp(), h.Serial+1
	})
}

func (m mixed) awaitPrivateHere(pid string) {
	m.T.Helper()
	m.until("the revocation", func() error {
		_, err := m.Read("", m.MNs[0], pid)
		return Expect(errors.Is(err, dataone.NotAuthorized), true)
	})
}

func TestAStandardNodeThatIsHandedTheAuthorityHasTheSay(t *testing.T) {
	withEachRepository(t, func(t *testing.T, m mixed) {
		m.Create("doc", Public)
		m.handOver("doc")
		m.settled("doc")
		held, _ := m.r.held("doc")
		Equal(t, "the authority in its record", held.Authority, m.r.id)
		m.Want("NotAuthorized", m.Alice, m.CNs[0], "PUT owner/doc", "userId", Bob, "serialVersion", fmt.Sprint(m.Meta("doc").SerialVersion))
		m.revokeThere("doc")
		m.Ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
		m.awaitPrivateHere("doc")
	})
}

func TestAFormerAuthorityStillHearsOfARevocation(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.Create("doc", Public)
	m.handOver("doc")
	m.settled("doc")
	m.drainFrom("doc")
	m.Share("doc", Allow(dataone.Read, Bob))
	m.until("the revocation", func() error { return Expect(m.forThePublic("object", "doc"), 401) })
}

func TestANodeBackFromRetirementHasTheSayAgain(t *testing.T) {
	m := startMixed(t, asGMN, seldom)
	m.Configure(map[string]string{"default-replicas": "0"})
	m.r.deposit("doc", "public")
	m.Ok(m.Admin, m.CNs[0], "POST synchronize", "pid", "doc")
	m.awaitStatus("doc", dataone.Completed)
	changeHere := func(want string) func() error {
		return func() error {
			r := m.Call(m.Alice, m.CNs[0], "PUT owner/doc", "userId", Bob, "serialVersion", "0") // which never succeeds
			return Contains(r.Body, want)
		}
	}
	m.Cairn(0, "nodes", "retire", "--force", m.r.id)
	Eventually(t, "changes to be made here", changeHere("VersionMismatch"))
	m.Cairn(0, "nodes", "approve", m.r.id)
	m.until("changes to be made there", changeHere("change it there"))
}

func TestAnOriginalIsNotRemovedAsAReplica(t *testing.T) {
	m := startMixed(t, asGMN, everySecond)
	m.r.deposit("doc", "public")
	m.Holders("doc", "gmn mn1")
	m.drainFrom("doc")
	m.Cairn(0, "nodes", "approve", m.r.id)
	m.settled("doc")
	m.Want("InvalidRequest", m.Alice, m.CNs[0], "PUT removeReplicaMetadata/doc", "nodeId", m.r.id, "serialVersion", fmt.Sprint(m.Meta("doc").SerialVersion))
}

func TestAStrayThatIsBeingDeletedIsNotCountedAgain(t *testing.T) {
	m := startMixed(t, asMetacat, seldom)
	setPolicy := func(p *dataone.ReplicationPolicy) {
		m.Ok(m.Alice, m.CNs[0], "PUT replicaPolicies/doc", "serialVersion", fmt.Sprint(m.Meta("doc").SerialVersion), "policy", XMLOf(p))
	}
	m.Create("doc", Public)
	m.settled("doc")
	late, _ := m.r.held("doc")
	setPolicy(&dataone.ReplicationPolicy{Blocked: []string{m.r.id}})
	Eventually(t, "the deletion", func() error {
		report, err := m.Report("doc")
		return errors.Join(err, Expect(fmt.Sprint(m.forThePublic("object", "doc"), report.Removing), "404 []"))
	})
	asked, proceed := make(chan struct{}, 1), make(chan struct{})
	release := sync.OnceFunc(func() { close(proceed) })
	defer release()
	m.r.change(func() {
		m.r.holdings["doc"] = &late
		m.r.beforeDelete = sync.OnceFunc(func() { asked <- struct{}{}; <-proceed })
	})
	m.r.report("doc", "completed")
	Eventually(t, "the stray's deletion to begin", func() error { return Expect(len(asked), 1) })
	setPolicy(&dataone.ReplicationPolicy{Preferred: []string{m.r.id}})
	Equal(t, "the copy while it is being deleted", m.copyThere("doc").Status, "")
	replica := &dataone.Replica{MemberNode: m.r.id, Status: dataone.Completed, Verified: m.Meta("doc").DateUploaded}
	m.Want("InvalidRequest", m.Admin, m.CNs[0], "PUT replicaMetadata/doc", "serialVersion", fmt.Sprint(m.Meta("doc").SerialVersion), "replicaMetadata", XMLOf(replica))
	release()
	m.settled("doc")
}
