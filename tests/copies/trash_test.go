package copies

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestDeleteOnAMemberNodeGoesByWhatItHolds(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	origin, replica, stranger := f.MNs[0], f.MNs[1], f.MNs[2]
	f.Create("doc", Replicas(1), On(replica), Series("sid"))
	f.Holders("doc", "mn1 mn2")
	f.Want("NotFound", f.Admin, stranger, "DELETE object/doc")
	f.Holders("doc", "mn1 mn2")

	f.Ok(f.Admin, replica, "DELETE object/sid")
	Must(t, f.Reads(f.Alice, origin, "doc"))
	f.Holders("doc", "mn1 mn3") // the policy has another made
	Equal(t, "files on the replica's node, with its trash", FilesWith(replica, ContentOf("doc")), 0)

	for range 2 {
		f.Ok(f.Admin, origin, "DELETE object/doc", "Idempotency-Key:", "once")
	}
	f.Want("NotFound", f.Admin, f.CNs[0], "GET meta/doc")
	Eventually(t, "every file to go", func() error {
		return Expect(FilesWith(origin, ContentOf("doc"))+FilesWith(stranger, ContentOf("doc")), 0)
	})
}

func TestAReplicaCannotPassOnADelete(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("doc")
	f.Create("elsewhere", Replicas(0))
	f.Holders("doc", "mn1 mn2")
	asReplica := f.NodeToken(f.MNs[1].ID)
	f.Want("InvalidRequest", asReplica, f.CNs[0], "DELETE object/doc", mnproto.CallerHeader+":", f.Admin)
	f.Want("NotFound", asReplica, f.CNs[0], "DELETE object/elsewhere", mnproto.CallerHeader+":", f.Admin)
	Must(t, errors.Join(f.Reads(f.Alice, f.MNs[0], "doc"), f.Reads(f.Alice, f.MNs[0], "elsewhere")))
}

func TestTheTrashKeepsListsRestoresAndExpires(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	mn := f.MNs[1]
	Has(t, "the setting", f.Cairn(0, "cluster", "settings"), "168h")
	for _, pid := range []string{"deleted", "expires", "purged", "restored"} {
		f.Trim(pid, ContentOf(pid))
	}
	f.Create("rots", Replicas(1))
	f.Holders("rots", "mn1 mn2")
	Flip(t, BlobPath(mn, "rots"))
	f.Cairn(7, "audit", "rots")
	f.ComesToServe(f.Alice, mn, "rots")
	f.Kept(mn, "deleted:surplus", "expires:surplus", "purged:surplus", "restored:surplus", "rots:damaged")
	Has(t, "the list", f.Cairn(0, "trash", "list", mn.ID), "surplus")

	f.Cairn(0, "trash", "restore", mn.ID, "purged", "--output", "saved")
	saved, err := os.ReadFile(filepath.Join(f.Dir, "saved"))
	Must(t, errors.Join(err, Expect(string(saved), string(ContentOf("purged")))))
	f.Cairn(5, "trash", "restore", mn.ID, "expires", "--output", "saved")
	f.Cairn(0, "trash", "purge", mn.ID, "purged")
	f.Cairn(3, "trash", "purge", mn.ID, "../catalog.db")
	Has(t, "damaged bytes", f.Cairn(2, "trash", "restore", mn.ID, "rots"), "does not have the bytes")
	f.Ok(f.Admin, f.CNs[0], "DELETE object/deleted")

	Flip(t, BlobPath(f.MNs[0], "restored")) // which the operator suspects, and Cairn does not
	f.Cairn(0, "trash", "restore", mn.ID, "restored")
	Eventually(t, "the original to be mended", func() error { return Expect(FilesWith(f.MNs[0], ContentOf("restored")), 1) })
	f.Holders("restored", "mn1")
	f.Kept(mn, "expires:surplus", "restored:surplus", "rots:damaged")
	f.Configure(map[string]string{"trash-retention": "1s"})
	f.Kept(mn)
	Equal(t, "files of what expired", FilesWith(mn, ContentOf("expires")), 0)
}

func TestTheTrashNeverLetsGoOfALastCopy(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3, Settings: QuickToNotice})
	origin, mn := f.MNs[0], f.MNs[1]
	f.Trim("doc", ContentOf("doc"))
	Must(t, f.TryCreate(f.Alice, f.MNs[2], "needless", Replicas(1), On(mn)))
	f.Holders("needless", "mn2 mn3")
	f.SetReplicas("needless", 0)
	f.Kept(mn, "doc:surplus", "needless:surplus")
	origin.Kill()
	f.NodeState(origin, "down")
	f.Configure(map[string]string{"trash-retention": "1s"})
	f.Kept(mn, "doc:surplus")
	origin.Wipe().Start()
	f.ComesToServe(f.Alice, origin, "doc")
}

func TestTheTrashGivesWayWhenRoomIsShort(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Processes: true, Prepare: func(n *Node) {
		if n.Name == "mn2" {
			Must(t, os.MkdirAll(n.Dir, 0o700))
			n.Under = append(testenv.Namespaces(t, "--mount"), "sh", "-c", `mount -t tmpfs -o size=100m none "$0" && exec "$@"`, n.Dir)
		}
	}})
	mn := f.MNs[1]
	var want []string
	for i := range 3 { // replicas leave 64 MiB free, so these fit only if the trash counts as free
		pid := fmt.Sprint("old-", i)
		f.Store(f.MNs[0], pid, Noise(20<<20), Replicas(1))
		f.Holders(pid, "mn1 mn2")
		f.SetReplicas(pid, 0)
		want = append(want, pid+":surplus")
		f.Kept(mn, want...)
	}
	huge := Noise(120 << 20)
	Is(t, "what can never fit", f.Client(f.Alice, mn).Create(Ctx, Describe("huge", func(m *Meta) { m.Size = int64(len(huge)) }), bytes.NewReader(huge)), dataone.InsufficientResources)
	f.Kept(mn, want...)
	f.Store(mn, "new", Noise(40<<20), Replicas(0))
	f.Kept(mn, want[1:]...)
}

func TestBytesGoOnlyOnceAnotherCopyHasBeenReadBack(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	origin, mn := f.MNs[0], f.MNs[1]
	f.Create("replica", Replicas(1))
	f.Holders("replica", "mn1 mn2")
	f.Trim("expires", ContentOf("expires"))
	Flip(t, BlobPath(origin, "expires"))
	Flip(t, BlobPath(origin, "replica"))
	Has(t, "a delete", f.Call(f.Admin, mn, "DELETE object/replica").Body, "no other node has a good copy")
	f.Configure(map[string]string{"trash-retention": "1s"})
	for _, pid := range []string{"expires", "replica"} {
		Eventually(t, pid+" to be mended", func() error { return Expect(FilesWith(origin, ContentOf(pid)), 1) })
	}
}

func TestADeleteReachesATrashThatTheCNsKnowNothingOf(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	mn, older := f.MNs[1], filepath.Join(f.Dir, "older")
	f.Trim("doc", ContentOf("doc"))
	Is(t, "the same bytes elsewhere", f.TryCreate(f.Alice, f.MNs[2], "doc"), dataone.IdentifierNotUnique)
	f.Kept(f.MNs[2], "doc:abandoned")
	f.WhileStopped(mn, func() error { return copyDir(older, mn.Dir) })
	f.Ok(f.Admin, f.CNs[0], "DELETE object/doc")
	f.Kept(f.MNs[2])
	f.Kept(mn)
	f.WhileStopped(mn, func() error { return copyDir(mn.Dir, older) })
	f.Kept(mn)
}

func TestABlockedNodeIsBelievedOnlyAboutALostObject(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	cn, blocked := f.CNs[0], f.MNs[1]
	f.Create("doc", Replicas(1))
	f.Holders("doc", "mn1 mn2")
	f.Ok(f.Alice, cn, "PUT replicaPolicies/doc", "serialVersion", "1", "policy", XMLOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(0)), Blocked: []string{blocked.ID}}))
	f.Kept(blocked, "doc:surplus")
	token, run := f.NodeToken(blocked.ID), f.Ok("", blocked, "GET monitor/ping").Header.Get(mnproto.RunHeader)
	f.Cairn(2, "trash", "restore", blocked.ID, "doc")
	claims := mnproto.Claims{Run: run, Claims: []mnproto.Claim{{Kind: mnproto.Good, PID: "doc", Checksum: f.Meta("doc").Checksum}}}
	f.Ok(token, cn, "POST "+mnproto.PathClaims, "body", JSONOf(t, claims))
	f.Want("NotAuthorized", token, cn, "GET meta/doc")
	Flip(t, BlobPath(f.MNs[0], "doc"))
	f.Cairn(7, "audit", "doc")
	f.ComesToServe(f.Alice, f.MNs[0], "doc")
}
