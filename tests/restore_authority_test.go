package tests

import (
	"bytes"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// These are about objects that passed to another authoritative node after the backup.

// grantAndUpdate lets Bob read an object and makes "second" its next version, on a node that has a copy.
func (f *fed) grantAndUpdate(pid string, mn *peer) {
	f.t.Helper()
	f.share(pid, allow(dataone.Read, bob))
	second := bytes.NewReader(contentOf("second"))
	must(f.t, f.Client(f.alice, mn).Update(ctx, pid, describe("second", replicas(0)), second))
	eventually(f.t, "the record on "+mn.Name, func() error {
		return contains(f.ok(f.coordinatorToken(mn), mn, "GET meta/"+pid).body, "<obsoletedBy>second<")
	})
}

func TestChangesAfterADrainOutliveTheBackup(t *testing.T) {
	for _, kind := range []string{"the heir had a copy", "the heir joined later"} {
		t.Run(kind, func(t *testing.T) {
			heirIsNew := kind == "the heir joined later"
			f := startProcesses(t, options{CNs: 1, MNs: 2})
			leaving, heir := f.MNs[0], f.MNs[1]
			f.create("first", replicas(1))
			f.healthy(1)
			f.cairn(0, "backup", "backup")
			if heirIsNew {
				heir.Kill()
				f.cairn(0, "nodes", "drain", heir.ID)
				heir = f.NewMN()
				f.Ready(heir.Start())
			}
			f.cairn(0, "nodes", "drain", leaving.ID)
			eventually(t, "the authority to pass", func() error {
				return expect(f.meta("first").AuthoritativeMemberNode, heir.ID)
			})
			f.grantAndUpdate("first", heir)
			if heirIsNew {
				f.cairn(0, "nodes", "retire", leaving.ID, "--force")
				f.CNs[0].Kill()
				f.MNs[1].Start()
			}

			f.restoreCN()
			f.comesToAnswer("ok", f.alice, "GET meta/second")
			f.comesToAnswer("ok", f.alice, "GET meta/first")
			first := f.meta("first")
			equal(t, "the authority", first.AuthoritativeMemberNode, heir.ID)
			equal(t, "the next version", first.ObsoletedBy, "second")
			must(t, f.reads(f.bob, heir, "first"))
			for _, mn := range f.MNs {
				failures := f.cairn(0, "nodes", "failures", mn.ID)
				equal(t, "listed for "+mn.Name, contains(failures, "first") == nil, false)
			}
		})
	}
}

func TestAnObjectThatItsOwnerMovedKeepsItsNextVersionAndIsListed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	origin, other := f.MNs[0], f.MNs[1]
	f.create("first", replicas(1))
	f.healthy(1)
	f.cairn(0, "backup", "backup")
	moved := f.meta("first")
	moved.AuthoritativeMemberNode = other.ID
	f.ok(f.alice, f.CNs[0], "PUT meta", "pid", "first", "sysmeta", xmlOf(moved))
	f.grantAndUpdate("first", other)

	f.restoreCN()
	f.comesToAnswer("ok", f.alice, "GET meta/second")
	f.allHaveReported()
	f.want("NotAuthorized", f.bob, f.CNs[0], "GET meta/first")
	first := f.meta("first")
	equal(t, "the authority", first.AuthoritativeMemberNode, origin.ID)
	equal(t, "the next version", first.ObsoletedBy, "second")
	has(t, "the failures", f.cairn(0, "nodes", "failures", other.ID), "another authoritative node")
}
