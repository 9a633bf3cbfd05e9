package restore

import (
	"bytes"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These are about objects that passed to another authoritative node after the backup.

// grantAndUpdate lets Bob read an object and makes "second" its next version, on a node that has a copy.
func grantAndUpdate(f *Fed, pid string, mn *Node) {
	f.T.Helper()
	f.Share(pid, Allow(dataone.Read, Bob))
	second := bytes.NewReader(ContentOf("second"))
	Must(f.T, f.Client(f.Alice, mn).Update(Ctx, pid, Describe("second", Replicas(0)), second))
	Eventually(f.T, "the record on "+mn.Name, func() error {
		return Contains(f.Ok(f.CoordinatorToken(mn), mn, "GET meta/"+pid).Body, "<obsoletedBy>second<")
	})
}

func TestChangesAfterADrainOutliveTheBackup(t *testing.T) {
	for _, kind := range []string{"the heir had a copy", "the heir joined later"} {
		t.Run(kind, func(t *testing.T) {
			heirIsNew := kind == "the heir joined later"
			f := StartProcesses(t, Options{CNs: 1, MNs: 2})
			leaving, heir := f.MNs[0], f.MNs[1]
			f.Create("first", Replicas(1))
			f.Healthy(1)
			f.Cairn(0, "backup", "backup")
			if heirIsNew {
				heir.Kill()
				f.Cairn(0, "nodes", "drain", heir.ID)
				heir = f.NewMN()
				f.Ready(heir.Start())
			}
			f.Cairn(0, "nodes", "drain", leaving.ID)
			Eventually(t, "the authority to pass", func() error {
				return Expect(f.Meta("first").AuthoritativeMemberNode, heir.ID)
			})
			grantAndUpdate(f, "first", heir)
			if heirIsNew {
				f.Cairn(0, "nodes", "retire", leaving.ID, "--force")
				f.CNs[0].Kill()
				f.MNs[1].Start()
			}

			f.RestoreCN()
			f.ComesToAnswer("ok", f.Alice, "GET meta/second")
			f.ComesToAnswer("ok", f.Alice, "GET meta/first")
			first := f.Meta("first")
			Equal(t, "the authority", first.AuthoritativeMemberNode, heir.ID)
			Equal(t, "the next version", first.ObsoletedBy, "second")
			Must(t, f.Reads(f.Bob, heir, "first"))
			for _, mn := range f.MNs {
				failures := f.Cairn(0, "nodes", "failures", mn.ID)
				Equal(t, "listed for "+mn.Name, Contains(failures, "first") == nil, false)
			}
		})
	}
}

func TestAnObjectThatItsOwnerMovedKeepsItsNextVersionAndIsListed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	origin, other := f.MNs[0], f.MNs[1]
	f.Create("first", Replicas(1))
	f.Healthy(1)
	f.Cairn(0, "backup", "backup")
	moved := f.Meta("first")
	moved.AuthoritativeMemberNode = other.ID
	f.Ok(f.Alice, f.CNs[0], "PUT meta", "pid", "first", "sysmeta", XMLOf(moved))
	grantAndUpdate(f, "first", other)

	f.RestoreCN()
	f.ComesToAnswer("ok", f.Alice, "GET meta/second")
	f.AllHaveReported()
	f.Want("NotAuthorized", f.Bob, f.CNs[0], "GET meta/first")
	first := f.Meta("first")
	Equal(t, "the authority", first.AuthoritativeMemberNode, origin.ID)
	Equal(t, "the next version", first.ObsoletedBy, "second")
	Has(t, "the failures", f.Cairn(0, "nodes", "failures", other.ID), "another authoritative node")
}
