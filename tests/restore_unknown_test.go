package tests

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// These are about nodes and groups that the CNs have no record of.

func TestAClusterThatWasFoundedEmptyTakesAnotherClustersNodeOnlyWhenTold(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("doc", public, replicas(0))
	f.cairn(0, "cluster", "revoke", bob)
	mn.Kill()

	f.Ready(cn.Wipe().Start())
	stop := f.keepTrying("", "doc")
	mn.Start()
	f.comesToSay("may only be down", "status")
	has(t, "the nodes", f.cairn(0, "nodes"), "cairn cluster resume "+mn.ID)
	stop()

	f.cairn(0, "cluster", "resume")
	f.comesToAnswer("ok", "", "GET meta/doc")
	f.want("InvalidToken", f.bob, cn, "GET watches")
}

func TestAChangeInASecondClusterReopensNothingInTheFirst(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("doc", public, replicas(0))
	mn.Kill()
	f.share("doc", allow(dataone.Read, bob))
	cn.Kill()

	first := cn.Dir
	cn.Dir += "-second"
	f.Ready(cn.Start())
	mn.Start()
	eventually(t, "the second cluster to meet the node", func() error { return contains(f.cairn(0, "nodes"), mn.ID) })
	f.cairn(0, "cluster", "resume")
	f.comesToAnswer("ok", "", "GET meta/doc")
	f.share("doc", allow(dataone.Read, dataone.Public, "CN=carol"))
	record := func() string { return f.ok(f.coordinatorToken(mn), mn, "GET meta/doc").body }
	eventually(t, "the node to take the change", func() error { return contains(record(), "CN=carol") })
	mn.Kill()
	cn.Kill()

	cn.Dir = first
	f.Ready(cn.Start())
	f.keepTrying("", "doc")
	f.Ready(mn.Start())
	eventually(t, "the node to take the CNs' record", func() error {
		return expect(strings.Contains(record(), "CN=carol"), false)
	})
	must(t, f.reads(f.bob, mn, "doc"))
	has(t, "the failures", f.cairn(0, "nodes", "failures", mn.ID), "another cluster")
}

func TestOnlyItsMakerMakesAGroupAgainAfterARestore(t *testing.T) {
	const lab, carol = "CN=lab,DC=groups", "CN=carol"
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, late := f.CNs[0], f.MNs[0]
	f.cairn(0, "backup", "backup")
	f.ok(f.alice, cn, "POST groups", "group", group(lab, carol))
	f.create("secret", replicas(0), func(m *meta) { m.AccessPolicy = allow(dataone.Read, lab) })
	late.Kill()

	f.restoreCN()
	f.comesToAnswer("ok", f.bob, "GET watches")
	has(t, "a new group", f.call(f.bob, cn, "POST groups", "group", group("CN=new,DC=groups", bob)).body, "waits for "+late.ID)
	f.cairn(0, "cluster", "resume")
	f.want("IdentifierNotUnique", f.bob, cn, "POST groups", "group", group(lab, bob))

	f.Ready(late.Start())
	f.allHaveReported()
	f.ok(f.bob, cn, "POST groups", "group", group("CN=new,DC=groups", lab)) // so that several have named it
	f.ok(f.alice, cn, "POST groups", "group", group(lab, carol))
	must(t, f.reads(f.Token(carol), late, "secret"))
	f.want("NotAuthorized", f.bob, cn, "GET meta/secret")
}

func TestUsersWaitForANodeThatJoinedAfterTheBackup(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	first := f.MNs[0]
	f.create("doc", public, replicas(0))
	f.cairn(0, "backup", "backup")
	late := f.NewMN()
	f.Ready(late.Start())
	f.cairn(0, "cluster", "revoke", "CN=someone") // which returns once both nodes have all the notes
	first.Kill()
	f.share("doc", allow(dataone.Read, bob))
	late.Kill()

	f.restoreCN()
	f.keepTrying("", "doc")
	f.Ready(first.Start())
	has(t, "a user", f.call(f.alice, f.CNs[0], "GET watches").body, "the federation waits for "+late.ID)
	has(t, "the status", f.cairn(0, "status"), late.ID+": all users wait")
	has(t, "the nodes", f.cairn(0, "nodes"), late.ID+": all users wait")
	f.Ready(late.Start())
	f.comesToAnswer("NotAuthorized", "", "GET meta/doc")
}
