package copies

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestHealthCountsOnlyNodesThatAreUp(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	f.Create("three")
	f.Create("one", Replicas(0))
	f.Create("preserved", Science)
	Must(t, f.Reads(f.Alice, f.CNs[0], "preserved"))
	f.Healthy(3)
	f.Configure(QuickToNotice)
	f.MNs[0].Kill()
	f.NodeState(f.MNs[0], "down")
	f.Counts(api.HealthCounts{Objects: 3, UnderReplicated: 3, Unreachable: 1})
	Equal(t, "the unreachable", strings.Fields(f.Cairn(0, "replicas", "--unreachable"))[0], "one")
	Has(t, "a copy on it", f.Cairn(0, "replicas", "three"), "its node is down")
	Has(t, "an audit", f.Cairn(6, "audit", "three"), "2 good, 0 bad, 1 unchecked")
	f.MNs[1].Kill()
	f.MNs[2].Kill()
	f.Counts(api.HealthCounts{Objects: 3, UnderReplicated: 3, Unreachable: 2})
	Has(t, "the summary", f.Cairn(0, "replicas"), "2 are unreachable")
	Has(t, "the metrics", f.Ok("", f.CNs[0], "GET /metrics").Body, "cairn_objects_unreachable 2")
	f.Configure(map[string]string{"audit-every": "1s"})
	f.ComesToSay("7 copies are overdue", "replicas")
	f.Configure(map[string]string{"audit-every": "720h", "node-down-after": "1m"})
	for _, mn := range f.MNs {
		mn.Start()
	}
	f.Healthy(3)
}

func TestAFlippedBitIsNeverServedOnceSeen(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	sizes := map[string]int{"small": 1 << 20, "by-checksum": 2 << 20, "by-other-checksum": 2 << 20, "by-client": 2 << 20, "by-audit": 2 << 20}
	for pid, size := range sizes {
		f.Store(mn, pid, Noise(size), Public, Replicas(0))
		sum := sha256.Sum256(Noise(size))
		Equal(t, "Repr-Digest", f.Ok("", mn, "GET object/"+pid).Header.Get("Repr-Digest"), "sha-256=:"+base64.StdEncoding.EncodeToString(sum[:])+":")
		Flip(t, BlobPath(mn, pid))
	}
	Equal(t, "a small object", f.Call("", mn, "GET object/small", "Range:", "bytes=5-9").Status, 404)
	f.Ok("", mn, "GET checksum/by-checksum")
	f.Ok("", mn, "GET checksum/by-other-checksum?checksumAlgorithm=MD5")
	f.Cairn(7, "get", "by-client")
	f.Counts(api.HealthCounts{Objects: 5, Healthy: 1, Lost: 4})
	Has(t, "the audit", f.Cairn(7, "audit", "by-audit"), "by-audit\t"+mn.ID+"\tbad")
	isLost(f, "by-audit")

	cn.Kill()
	mn.Kill()
	mn.Start()
	Eventually(t, "the node to listen", func() error { return f.Client("", mn).Ping(Ctx) })
	for pid := range sizes {
		Equal(t, pid+" while no CN answers", f.Call("", mn, "GET object/"+pid).Status, 404)
		Flip(t, BlobPath(mn, pid))
	}
	f.Ready(cn.Start(), mn)
	Has(t, "an audit after the files were put right", f.Cairn(0, "audit", "--node", mn.ID), "5 good")
	f.Healthy(5)
	f.Ok("", mn, "GET object/small")
}

func TestAuditGoesThroughEveryCopy(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	const objects = 300 // more than a page
	InParallel(t, objects, func(i int) error { return f.TryCreate(f.Alice, f.MNs[0], fmt.Sprint(i), Replicas(1)) })
	f.Healthy(objects)
	Has(t, "all", f.Cairn(0, "audit"), "600 copies: 600 good")
	Must(t, os.Remove(BlobPath(f.MNs[1], "99")))
	Has(t, "the sound node", f.Cairn(0, "audit", "--node", f.MNs[0].ID), "300 good")
	Has(t, "the other", f.Cairn(7, "audit", "--node", f.MNs[1].ID, "--json"), `"identifier": "99"`)
	f.ComesToServe(f.Alice, f.MNs[1], "99")
	Has(t, "no such object", f.Cairn(3, "audit", "1", "absent"), "absent")
	Has(t, "no such node", f.Cairn(3, "audit", "--node", "urn:node:none"), "cairn nodes")
}

func TestACNHashesSmallMetadataBeforeItSendsIt(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Create("record", Science)
	Must(t, f.Reads(f.Alice, f.CNs[0], "record"))
	Flip(t, BlobPath(f.CNs[0], "record"))
	Must(t, f.Reads(f.Alice, f.CNs[0], "record"))
}

func TestANodeThatMissedARotationIsDown(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2, Settings: QuickToNotice})
	mn := f.MNs[0]
	f.Create("doc", Replicas(1))
	f.Healthy(1)
	Must(t, mn.Stop())
	Must(t, auth.WriteSecrets(f.SecretFile, [][]byte{auth.NewSecret()}))
	f.Admin, f.Alice = f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, 1<<42), f.Token(Alice)
	Must(t, WriteFile(f.MNs[1].TokenFile(), f.NodeToken(f.MNs[1].ID)))
	Eventually(t, "the new secret", func() error { return Expect(f.Call(f.Admin, f.CNs[0], "GET /cluster/settings").Status, 200) })
	mn.Start()
	f.ComesToSay("the CNs refuse this node", "nodes")
	f.Counts(api.HealthCounts{Objects: 1, UnderReplicated: 1})
	f.ResolvesFirstTo("doc", f.MNs[1])
	Has(t, "its metrics", f.Ok("", mn, "GET /metrics").Body, "cairn_mn_ready 0")
	Eventually(t, "the fix in its log", func() error { return Contains(mn.Log(), "cairn token --node --subject "+mn.ID) })
	Must(t, WriteFile(mn.TokenFile(), f.NodeToken(mn.ID)))
	f.Healthy(1)
}

func TestANodeThatReachesNoCNIsDown(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: QuickToNotice})
	mn := f.MNs[0]
	f.Create("doc", Public, Replicas(0))
	mn.Kill()
	mn.MN = func(c *node.MNConfig) { c.Member.CNs = []string{"http://" + f.NewAddress() + "/cn"} }
	mn.Start()
	f.ComesToSay("reaches no CN", "nodes")
	f.Counts(api.HealthCounts{Objects: 1, UnderReplicated: 1, Unreachable: 1})
	Is(t, "a read there", f.Reads("", mn, "doc"), dataone.ServiceFailure)
}

func TestTheCountsFollowAChangeOfSettingsAtOnce(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"default-replicas": "0"}})
	f.Create("notes")
	for _, step := range []struct {
		replicas string
		healthy  int64
	}{{"1", 0}, {"0", 1}, {"2", 0}} {
		f.Configure(map[string]string{"default-replicas": step.replicas})
		overview, err := GetJSON[api.Overview](f, f.Admin, "/cluster/replicas")
		Must(t, err)
		if !overview.Recounting {
			Equal(t, "healthy objects with default-replicas="+step.replicas, overview.Healthy, step.healthy)
		}
	}
}
