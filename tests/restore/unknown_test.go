package restore

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These are about nodes and groups that the CNs have no record of.

func TestAClusterThatWasFoundedEmptyTakesAnotherClustersNodeOnlyWhenTold(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("doc", Public, Replicas(0))
	f.Cairn(0, "cluster", "revoke", Bob)
	mn.Kill()

	f.Ready(cn.Wipe().Start())
	stop := f.KeepTrying("", "doc")
	mn.Start()
	f.ComesToSay("may only be down", "status")
	Has(t, "the nodes", f.Cairn(0, "nodes"), "cairn cluster resume "+mn.ID)
	stop()

	f.Cairn(0, "cluster", "resume")
	f.ComesToAnswer("ok", "", "GET meta/doc")
	f.Want("InvalidToken", f.Bob, cn, "GET watches")
}

func TestAChangeInASecondClusterReopensNothingInTheFirst(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("doc", Public, Replicas(0))
	mn.Kill()
	f.Share("doc", Allow(dataone.Read, Bob))
	cn.Kill()

	first := cn.Dir
	cn.Dir += "-second"
	f.Ready(cn.Start())
	mn.Start()
	Eventually(t, "the second cluster to meet the node", func() error { return Contains(f.Cairn(0, "nodes"), mn.ID) })
	f.Cairn(0, "cluster", "resume")
	f.ComesToAnswer("ok", "", "GET meta/doc")
	f.Share("doc", Allow(dataone.Read, dataone.Public, "CN=carol"))
	record := func() string { return f.Ok(f.CoordinatorToken(mn), mn, "GET meta/doc").Body }
	Eventually(t, "the node to take the change", func() error { return Contains(record(), "CN=carol") })
	mn.Kill()
	cn.Kill()

	cn.Dir = first
	f.Ready(cn.Start())
	f.KeepTrying("", "doc")
	f.Ready(mn.Start())
	Eventually(t, "the node to take the CNs' record", func() error {
		return Expect(strings.Contains(record(), "CN=carol"), false)
	})
	Must(t, f.Reads(f.Bob, mn, "doc"))
	Has(t, "the failures", f.Cairn(0, "nodes", "failures", mn.ID), "another cluster")
}

func TestOnlyItsMakerMakesAGroupAgainAfterARestore(t *testing.T) {
	const lab, carol = "CN=lab,DC=groups", "CN=carol"
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, late := f.CNs[0], f.MNs[0]
	f.Cairn(0, "backup", "backup")
	f.Ok(f.Alice, cn, "POST groups", "group", Group(lab, carol))
	f.Create("secret", Replicas(0), func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, lab) })
	late.Kill()

	f.RestoreCN()
	f.ComesToAnswer("ok", f.Bob, "GET watches")
	Has(t, "a new group", f.Call(f.Bob, cn, "POST groups", "group", Group("CN=new,DC=groups", Bob)).Body, "waits for "+late.ID)
	f.Cairn(0, "cluster", "resume")
	f.Want("IdentifierNotUnique", f.Bob, cn, "POST groups", "group", Group(lab, Bob))

	f.Ready(late.Start())
	f.AllHaveReported()
	f.Ok(f.Bob, cn, "POST groups", "group", Group("CN=new,DC=groups", lab)) // so that several have named it
	f.Ok(f.Alice, cn, "POST groups", "group", Group(lab, carol))
	Must(t, f.Reads(f.Token(carol), late, "secret"))
	f.Want("NotAuthorized", f.Bob, cn, "GET meta/secret")
}

func TestUsersWaitForANodeThatJoinedAfterTheBackup(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	first := f.MNs[0]
	f.Create("doc", Public, Replicas(0))
	f.Cairn(0, "backup", "backup")
	late := f.NewMN()
	f.Ready(late.Start())
	f.Cairn(0, "cluster", "revoke", "CN=someone") // which returns once both nodes have all the notes
	first.Kill()
	f.Share("doc", Allow(dataone.Read, Bob))
	late.Kill()

	f.RestoreCN()
	f.KeepTrying("", "doc")
	f.Ready(first.Start())
	Has(t, "a user", f.Call(f.Alice, f.CNs[0], "GET watches").Body, "the federation waits for "+late.ID)
	Has(t, "the status", f.Cairn(0, "status"), late.ID+": all users wait")
	Has(t, "the nodes", f.Cairn(0, "nodes"), late.ID+": all users wait")
	f.Ready(late.Start())
	f.ComesToAnswer("NotAuthorized", "", "GET meta/doc")
}
