package tests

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
)

// trim makes an object with a replica on the second MN, and then wants none.
func (f *fed) trim(pid string, content []byte) {
	f.t.Helper()
	f.store(f.MNs[0], pid, content, replicas(1), on(f.MNs[1]))
	f.holders(pid, "mn1 mn2")
	f.setReplicas(pid, 0)
	eventually(f.t, "the surplus to go", func() error { return expect(exists(blobPath(f.MNs[1], pid)), false) })
}

func TestDeleteOnAMemberNodeGoesByWhatItHolds(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	origin, replica, stranger := f.MNs[0], f.MNs[1], f.MNs[2]
	f.create("doc", replicas(1), on(replica), series("sid"))
	f.holders("doc", "mn1 mn2")
	f.want("NotFound", f.Admin, stranger, "DELETE object/doc")
	f.holders("doc", "mn1 mn2")

	f.ok(f.Admin, replica, "DELETE object/sid")
	must(t, f.reads(f.alice, origin, "doc"))
	f.holders("doc", "mn1 mn3") // the policy has another made
	equal(t, "files on the replica's node, with its trash", filesWith(replica, contentOf("doc")), 0)

	for range 2 {
		f.ok(f.Admin, origin, "DELETE object/doc", "Idempotency-Key:", "once")
	}
	f.want("NotFound", f.Admin, f.CNs[0], "GET meta/doc")
	eventually(t, "every file to go", func() error {
		return expect(filesWith(origin, contentOf("doc"))+filesWith(stranger, contentOf("doc")), 0)
	})
}

func TestAReplicaCannotPassOnADelete(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	f.create("doc")
	f.create("elsewhere", replicas(0))
	f.holders("doc", "mn1 mn2")
	asReplica := f.NodeToken(f.MNs[1].ID)
	f.want("InvalidRequest", asReplica, f.CNs[0], "DELETE object/doc", mnproto.CallerHeader+":", f.Admin)
	f.want("NotFound", asReplica, f.CNs[0], "DELETE object/elsewhere", mnproto.CallerHeader+":", f.Admin)
	must(t, errors.Join(f.reads(f.alice, f.MNs[0], "doc"), f.reads(f.alice, f.MNs[0], "elsewhere")))
}

func TestTheTrashKeepsListsRestoresAndExpires(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	mn := f.MNs[1]
	has(t, "the setting", f.cairn(0, "cluster", "settings"), "168h")
	for _, pid := range []string{"deleted", "expires", "purged", "restored"} {
		f.trim(pid, contentOf(pid))
	}
	f.create("rots", replicas(1))
	f.holders("rots", "mn1 mn2")
	flip(t, blobPath(mn, "rots"))
	f.cairn(7, "audit", "rots")
	f.comesToServe(f.alice, mn, "rots")
	f.kept(mn, "deleted:surplus", "expires:surplus", "purged:surplus", "restored:surplus", "rots:damaged")
	has(t, "the list", f.cairn(0, "trash", "list", mn.ID), "surplus")

	f.cairn(0, "trash", "restore", mn.ID, "purged", "--output", "saved")
	saved, err := os.ReadFile(filepath.Join(f.Dir, "saved"))
	must(t, errors.Join(err, expect(string(saved), string(contentOf("purged")))))
	f.cairn(5, "trash", "restore", mn.ID, "expires", "--output", "saved")
	f.cairn(0, "trash", "purge", mn.ID, "purged")
	f.cairn(3, "trash", "purge", mn.ID, "../catalog.db")
	has(t, "damaged bytes", f.cairn(2, "trash", "restore", mn.ID, "rots"), "does not have the bytes")
	f.ok(f.Admin, f.CNs[0], "DELETE object/deleted")

	flip(t, blobPath(f.MNs[0], "restored")) // which the operator suspects, and Cairn does not
	f.cairn(0, "trash", "restore", mn.ID, "restored")
	eventually(t, "the original to be mended", func() error { return expect(filesWith(f.MNs[0], contentOf("restored")), 1) })
	f.holders("restored", "mn1")
	f.kept(mn, "expires:surplus", "restored:surplus", "rots:damaged")
	f.Configure(map[string]string{"trash-retention": "1s"})
	f.kept(mn)
	equal(t, "files of what expired", filesWith(mn, contentOf("expires")), 0)
}

func TestTheTrashNeverLetsGoOfALastCopy(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3, Settings: quickToNotice})
	origin, mn := f.MNs[0], f.MNs[1]
	f.trim("doc", contentOf("doc"))
	must(t, f.tryCreate(f.alice, f.MNs[2], "needless", replicas(1), on(mn)))
	f.holders("needless", "mn2 mn3")
	f.setReplicas("needless", 0)
	f.kept(mn, "doc:surplus", "needless:surplus")
	origin.Kill()
	f.nodeState(origin, "down")
	f.Configure(map[string]string{"trash-retention": "1s"})
	f.kept(mn, "doc:surplus")
	origin.Wipe().Start()
	f.comesToServe(f.alice, origin, "doc")
}

func TestTheTrashGivesWayWhenRoomIsShort(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Processes: true, Prepare: func(n *peer) {
		if n.Name == "mn2" {
			must(t, os.MkdirAll(n.Dir, 0o700))
			n.Under = append(testenv.Namespaces(t, "--mount"), "sh", "-c", `mount -t tmpfs -o size=100m none "$0" && exec "$@"`, n.Dir)
		}
	}})
	mn := f.MNs[1]
	var want []string
	for i := range 3 { // replicas leave 64 MiB free, so these fit only if the trash counts as free
		pid := fmt.Sprint("old-", i)
		f.store(f.MNs[0], pid, noise(20<<20), replicas(1))
		f.holders(pid, "mn1 mn2")
		f.setReplicas(pid, 0)
		want = append(want, pid+":surplus")
		f.kept(mn, want...)
	}
	huge := noise(120 << 20)
	is(t, "what can never fit", f.Client(f.alice, mn).Create(ctx, describe("huge", func(m *meta) { m.Size = int64(len(huge)) }), bytes.NewReader(huge)), dataone.InsufficientResources)
	f.kept(mn, want...)
	f.store(mn, "new", noise(40<<20), replicas(0))
	f.kept(mn, want[1:]...)
}

func TestBytesGoOnlyOnceAnotherCopyHasBeenReadBack(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	origin, mn := f.MNs[0], f.MNs[1]
	f.create("replica", replicas(1))
	f.holders("replica", "mn1 mn2")
	f.trim("expires", contentOf("expires"))
	flip(t, blobPath(origin, "expires"))
	flip(t, blobPath(origin, "replica"))
	has(t, "a delete", f.call(f.Admin, mn, "DELETE object/replica").body, "no other node has a good copy")
	f.Configure(map[string]string{"trash-retention": "1s"})
	for _, pid := range []string{"expires", "replica"} {
		eventually(t, pid+" to be mended", func() error { return expect(filesWith(origin, contentOf(pid)), 1) })
	}
}

func TestADeleteReachesATrashThatTheCNsKnowNothingOf(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	mn, older := f.MNs[1], filepath.Join(f.Dir, "older")
	f.trim("doc", contentOf("doc"))
	is(t, "the same bytes elsewhere", f.tryCreate(f.alice, f.MNs[2], "doc"), dataone.IdentifierNotUnique)
	f.kept(f.MNs[2], "doc:abandoned")
	f.whileStopped(mn, func() error { return copyDir(older, mn.Dir) })
	f.ok(f.Admin, f.CNs[0], "DELETE object/doc")
	f.kept(f.MNs[2])
	f.kept(mn)
	f.whileStopped(mn, func() error { return copyDir(mn.Dir, older) })
	f.kept(mn)
}

func TestABlockedNodeIsBelievedOnlyAboutALostObject(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	cn, blocked := f.CNs[0], f.MNs[1]
	f.create("doc", replicas(1))
	f.holders("doc", "mn1 mn2")
	f.ok(f.alice, cn, "PUT replicaPolicies/doc", "serialVersion", "1", "policy", xmlOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(0)), Blocked: []string{blocked.ID}}))
	f.kept(blocked, "doc:surplus")
	token, run := f.NodeToken(blocked.ID), f.ok("", blocked, "GET monitor/ping").header.Get(mnproto.RunHeader)
	f.cairn(2, "trash", "restore", blocked.ID, "doc")
	claims := mnproto.Claims{Run: run, Claims: []mnproto.Claim{{Kind: mnproto.Good, PID: "doc", Checksum: f.meta("doc").Checksum}}}
	f.ok(token, cn, "POST "+mnproto.PathClaims, "body", jsonOf(t, claims))
	f.want("NotAuthorized", token, cn, "GET meta/doc")
	flip(t, blobPath(f.MNs[0], "doc"))
	f.cairn(7, "audit", "doc")
	f.comesToServe(f.alice, f.MNs[0], "doc")
}
