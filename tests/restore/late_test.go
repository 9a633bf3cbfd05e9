package restore

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These are about member nodes that come late to a restore, or know less than the others.

func TestANodeThatMissedAClosingKeepsNoPublicRecordAfterARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	authority, replica := f.MNs[0], f.MNs[1]
	f.Create("alone", Replicas(0))
	f.Create("copied", Replicas(1), On(replica))
	f.Healthy(2)
	f.Cairn(0, "backup", "backup")
	f.Create("unborn", Public, Replicas(0))
	open := func(pid string, mn *Node) {
		f.Share(pid, Allow(dataone.Read, dataone.Public))
		Eventually(t, "the record on "+mn.Name, func() error {
			return Contains(f.Ok(f.CoordinatorToken(mn), mn, "GET meta/"+pid).Body, ">public<")
		})
	}
	open("alone", authority)
	authority.Kill()
	open("copied", replica)
	replica.Kill()
	holders := map[string]*Node{"alone": authority, "unborn": authority, "copied": replica}
	for pid := range holders {
		f.CloseAndSpread(pid)
	}

	f.RestoreCN()
	f.ComesToAnswer("ok", f.Alice, "GET watches")
	f.Ready(authority.Start(), replica.Start())
	f.AllHaveReported()
	for pid, mn := range holders {
		f.ComesToAnswer("NotAuthorized", "", "GET meta/"+pid)
		f.Want("NotAuthorized", "", mn, "GET object/"+pid)
	}
	f.CNs[0].Kill()
	for pid, mn := range holders {
		if status := f.Call("", mn, "GET object/"+pid).Status; status != http.StatusServiceUnavailable {
			t.Errorf("with no CN, the public gets %d for %s", status, pid)
		}
	}
}

func TestALateNodeClosesAnObjectWhoseRightsWereChangedMeanwhile(t *testing.T) {
	const carol = "CN=carol,DC=example"
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	for _, pid := range []string{"granted", "archived"} {
		f.Create(pid, Public, Replicas(0))
	}
	f.Create("opened", Replicas(0))
	f.Cairn(0, "backup", "backup")
	f.SetReplicas("opened", 1) // a later record that closes nothing
	f.CloseAndSpread("granted", mn)
	f.CloseAndSpread("archived", mn)
	mn.Kill()
	f.RestoreCN()
	f.Cairn(0, "cluster", "resume")
	f.Share(f.Once("granted"), Allow(dataone.Read, dataone.Public, carol))
	f.Ok(f.Alice, f.CNs[0], "PUT archive/archived")
	f.Share("opened", Allow(dataone.Read, dataone.Public))

	f.Ready(mn.Start())
	f.AllHaveReported()
	f.Want("NotAuthorized", "", f.CNs[0], "GET meta/granted")
	f.Want("NotAuthorized", "", f.CNs[0], "GET meta/archived")
	f.Want("ok", "", f.CNs[0], "GET meta/opened")
}

func TestANodeOnAnEmptyDiskDoesNotStandInForThoseThatKeepNotes(t *testing.T) {
	for _, kind := range []string{"wiped", "new"} {
		t.Run(kind, func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, MNs: 2})
			keeper, empty := f.MNs[0], f.MNs[1]
			f.Cairn(0, "backup", "backup")
			f.Cairn(0, "cluster", "revoke", Bob)
			keeper.Kill()
			if empty.Wipe(); kind == "new" {
				empty = f.NewMN()
			}
			f.CNs[0].Kill()
			empty.Start()

			f.RestoreCN()
			f.Ready(empty)
			Has(t, "a revoked user", f.Call(f.Bob, f.CNs[0], "GET watches").Body, "the federation waits for "+keeper.ID)
			f.Ready(keeper.Start())
			f.ComesToAnswer("InvalidToken", f.Bob, "GET watches")
		})
	}
}

func TestAVersionComesBackFromALateNodeThatJoinedAfterTheBackup(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, second := f.User(f.Alice), OwlFiles().With(Folder{"counts.csv": "corrected"})
	owner.Publish(OwlFiles())
	f.Cairn(0, "backup", "backup")
	late := f.NewMN()
	f.Ready(late.Start())
	owner.Publish(second, "--mn", late.URL())
	f.Cairn(0, "cluster", "revoke", Bob) // which returns once the first node has all the notes
	late.Kill()

	f.RestoreCN()
	f.ComesToSay(late.ID+": all users wait", "status")
	f.Cairn(0, "cluster", "resume", late.ID)
	f.ComesToAnswer("ok", f.Alice, "GET watches")
	f.Ready(late.Start())
	Eventually(t, "the late node to go through its catalog", func() error {
		_, since, _ := strings.Cut(late.Log(), "CNs were restored")
		return Contains(since, "the CNs agree")
	})
	f.AllHaveReported()
	SameFiles(t, "the second version", owner.Fetch(Owls), second)
}

func TestAReplicaThatReportsBeforeTheAuthorityLogsNoError(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	authority, replica := f.MNs[0], f.MNs[1]
	f.Cairn(0, "backup", "backup")
	f.Create("since", Replicas(1))
	f.Healthy(1)
	authority.Kill()

	f.RestoreCN()
	Eventually(t, "the replica to offer its record", func() error { return Contains(replica.Log(), "identifier=since") })
	f.Ready(authority.Start())
	f.Holders("since", "mn1 mn2")
	if log := replica.Log(); strings.Contains(log, "[ERROR]") {
		t.Error("the replica logged an error:\n" + log)
	}
}
