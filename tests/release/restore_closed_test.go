package release

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAReplicaClosesAnObjectWhoseAuthorityMissedTheChange(t *testing.T) {
	for _, release := range []bool{false, true} {
		t.Run(map[bool]string{false: "today's MNs", true: "MNs that keep no notes"}[release], func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, MNs: 3, Prepare: func(n *Node) {
				if release && n.Peer == "" {
					n.Program = testenv.ReleaseBinary(t)
				}
			}})
			authority, replica := f.MNs[0], f.MNs[1]
			f.Create("secret", Public, Science, Replicas(1), On(replica))
			f.Create("stays", Public, Replicas(1), On(replica))
			Must(t, f.TryCreate(f.Alice, replica, "elsewhere", Public, Replicas(0)))
			f.Healthy(3)
			f.Cairn(0, "backup", "backup")
			f.Create("unborn", Public, Replicas(1), On(replica))
			f.Healthy(4)
			authority.Kill()
			f.CloseAndSpread("secret", replica)
			f.CloseAndSpread("unborn", replica)

			f.KeepTrying("", "secret")
			f.KeepTrying("", "unborn")
			f.RestoreCN()
			Must(t, f.Reads("", replica, f.Once("elsewhere")))
			f.WaitsFor("stays", authority)
			Equal(t, "a waiting object on a replica", f.Call("", replica, "GET object/stays").Status, http.StatusServiceUnavailable)
			Has(t, "the nodes", f.Cairn(0, "nodes"), "2 objects wait for it")
			Has(t, "the status", f.Cairn(0, "status"), "cairn cluster resume "+authority.ID)
			other := testcluster.Metadata("unborn", Bob, []byte("other"))
			Is(t, "other bytes", f.Client(f.Bob, f.MNs[2]).Create(Ctx, other, strings.NewReader("other")), dataone.IdentifierNotUnique)

			f.Ready(authority.Start())
			Must(t, f.Reads("", replica, f.Once("stays")))
			for _, pid := range []string{"secret", "unborn"} {
				f.ComesToAnswer("NotAuthorized", "", "GET meta/"+pid)
				Must(t, f.Reads(f.Alice, authority, pid))
			}
			f.Healthy(4)
		})
	}
}

// Release 1942f9c does not show a damaged copy's record while it waits for the CNs' verdict on that copy.
func TestALaterRecordThatANodeDoesNotShowLeavesOnlyTheOwner(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Peer == "" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	authority, replica := f.MNs[0], f.MNs[1]
	f.Create("secret", Public, Replicas(1))
	f.Healthy(1)
	f.Cairn(0, "backup", "backup")
	authority.Kill()
	f.CloseAndSpread("secret", replica)
	Must(t, WriteFile(BlobPath(replica, "secret"), strings.ToUpper(string(ContentOf("secret")))))
	f.Cairn(7, "audit", "secret")

	f.KeepTrying("", "secret")
	f.RestoreCN()
	f.ComesToSay("does not show it", "nodes", "failures", replica.ID)
	f.Ready(authority.Start())
	f.ComesToAnswer("ok", f.Alice, "GET meta/secret")
	f.Want("NotAuthorized", "", f.CNs[0], "GET meta/secret")
}
