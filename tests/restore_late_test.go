package tests

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// These are about member nodes that come late to a restore, or know less than the others.

func TestANodeThatMissedAClosingKeepsNoPublicRecordAfterARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	authority, replica := f.MNs[0], f.MNs[1]
	f.create("alone", replicas(0))
	f.create("copied", replicas(1), on(replica))
	f.healthy(2)
	f.cairn(0, "backup", "backup")
	f.create("unborn", public, replicas(0))
	open := func(pid string, mn *peer) {
		f.share(pid, allow(dataone.Read, dataone.Public))
		eventually(t, "the record on "+mn.Name, func() error {
			return contains(f.ok(f.coordinatorToken(mn), mn, "GET meta/"+pid).body, ">public<")
		})
	}
	open("alone", authority)
	authority.Kill()
	open("copied", replica)
	replica.Kill()
	holders := map[string]*peer{"alone": authority, "unborn": authority, "copied": replica}
	for pid := range holders {
		f.closeAndSpread(pid)
	}

	f.restoreCN()
	f.comesToAnswer("ok", f.alice, "GET watches")
	f.Ready(authority.Start(), replica.Start())
	f.allHaveReported()
	for pid, mn := range holders {
		f.comesToAnswer("NotAuthorized", "", "GET meta/"+pid)
		f.want("NotAuthorized", "", mn, "GET object/"+pid)
	}
	f.CNs[0].Kill()
	for pid, mn := range holders {
		if status := f.call("", mn, "GET object/"+pid).status; status != http.StatusServiceUnavailable {
			t.Errorf("with no CN, the public gets %d for %s", status, pid)
		}
	}
}

func TestALateNodeClosesAnObjectWhoseRightsWereChangedMeanwhile(t *testing.T) {
	const carol = "CN=carol,DC=example"
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	for _, pid := range []string{"granted", "archived"} {
		f.create(pid, public, replicas(0))
	}
	f.create("opened", replicas(0))
	f.cairn(0, "backup", "backup")
	f.setReplicas("opened", 1) // a later record that closes nothing
	f.closeAndSpread("granted", mn)
	f.closeAndSpread("archived", mn)
	mn.Kill()
	f.restoreCN()
	f.cairn(0, "cluster", "resume")
	f.share(f.once("granted"), allow(dataone.Read, dataone.Public, carol))
	f.ok(f.alice, f.CNs[0], "PUT archive/archived")
	f.share("opened", allow(dataone.Read, dataone.Public))

	f.Ready(mn.Start())
	f.allHaveReported()
	f.want("NotAuthorized", "", f.CNs[0], "GET meta/granted")
	f.want("NotAuthorized", "", f.CNs[0], "GET meta/archived")
	f.want("ok", "", f.CNs[0], "GET meta/opened")
}

func TestANodeOnAnEmptyDiskDoesNotStandInForThoseThatKeepNotes(t *testing.T) {
	for _, kind := range []string{"wiped", "new"} {
		t.Run(kind, func(t *testing.T) {
			f := startProcesses(t, options{CNs: 1, MNs: 2})
			keeper, empty := f.MNs[0], f.MNs[1]
			f.cairn(0, "backup", "backup")
			f.cairn(0, "cluster", "revoke", bob)
			keeper.Kill()
			if empty.Wipe(); kind == "new" {
				empty = f.NewMN()
			}
			f.CNs[0].Kill()
			empty.Start()

			f.restoreCN()
			f.Ready(empty)
			has(t, "a revoked user", f.call(f.bob, f.CNs[0], "GET watches").body, "the federation waits for "+keeper.ID)
			f.Ready(keeper.Start())
			f.comesToAnswer("InvalidToken", f.bob, "GET watches")
		})
	}
}

func TestAVersionComesBackFromALateNodeThatJoinedAfterTheBackup(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, second := f.user(f.alice), owlFiles().with(folder{"counts.csv": "corrected"})
	owner.publish(owlFiles())
	f.cairn(0, "backup", "backup")
	late := f.NewMN()
	f.Ready(late.Start())
	owner.publish(second, "--mn", late.URL())
	f.cairn(0, "cluster", "revoke", bob) // which returns once the first node has all the notes
	late.Kill()

	f.restoreCN()
	f.comesToSay(late.ID+": all users wait", "status")
	f.cairn(0, "cluster", "resume", late.ID)
	f.comesToAnswer("ok", f.alice, "GET watches")
	f.Ready(late.Start())
	eventually(t, "the late node to go through its catalog", func() error {
		_, since, _ := strings.Cut(late.Log(), "CNs were restored")
		return contains(since, "the CNs agree")
	})
	f.allHaveReported()
	sameFiles(t, "the second version", owner.fetch(owls), second)
}
