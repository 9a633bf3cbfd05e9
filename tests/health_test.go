package tests

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestHealthCountsOnlyNodesThatAreUp(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	f.create("three")
	f.create("one", replicas(0))
	f.create("preserved", science)
	must(t, f.reads(f.alice, f.CNs[0], "preserved"))
	f.healthy(3)
	f.Configure(quickToNotice)
	f.MNs[0].Kill()
	f.nodeState(f.MNs[0], "down")
	f.counts(fsm.HealthCounts{Objects: 3, UnderReplicated: 3, Unreachable: 1})
	equal(t, "the unreachable", strings.Fields(f.cairn(0, "replicas", "--unreachable"))[0], "one")
	has(t, "a copy on it", f.cairn(0, "replicas", "three"), "its node is down")
	has(t, "an audit", f.cairn(6, "audit", "three"), "2 good, 0 bad, 1 unchecked")
	f.MNs[1].Kill()
	f.MNs[2].Kill()
	f.counts(fsm.HealthCounts{Objects: 3, UnderReplicated: 3, Unreachable: 2})
	has(t, "the summary", f.cairn(0, "replicas"), "2 are unreachable")
	has(t, "the metrics", f.ok("", f.CNs[0], "GET /metrics").body, "cairn_objects_unreachable 2")
	f.Configure(map[string]string{"audit-every": "1s"})
	f.comesToSay("7 copies are overdue", "replicas")
	f.Configure(map[string]string{"audit-every": "720h", "node-down-after": "1m"})
	for _, mn := range f.MNs {
		mn.Start()
	}
	f.healthy(3)
}

func TestAFlippedBitIsNeverServedOnceSeen(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	sizes := map[string]int{"small": 1 << 20, "by-checksum": 2 << 20, "by-other-checksum": 2 << 20, "by-client": 2 << 20, "by-audit": 2 << 20}
	for pid, size := range sizes {
		f.store(mn, pid, noise(size), public, replicas(0))
		sum := sha256.Sum256(noise(size))
		equal(t, "Repr-Digest", f.ok("", mn, "GET object/"+pid).header.Get("Repr-Digest"), "sha-256=:"+base64.StdEncoding.EncodeToString(sum[:])+":")
		flip(t, blobPath(mn, pid))
	}
	equal(t, "a small object", f.call("", mn, "GET object/small", "Range:", "bytes=5-9").status, 404)
	f.ok("", mn, "GET checksum/by-checksum")
	f.ok("", mn, "GET checksum/by-other-checksum?checksumAlgorithm=MD5")
	f.cairn(7, "get", "by-client")
	f.counts(fsm.HealthCounts{Objects: 5, Healthy: 1, Lost: 4})
	has(t, "the audit", f.cairn(7, "audit", "by-audit"), "by-audit\t"+mn.ID+"\tbad")
	f.isLost("by-audit")

	cn.Kill()
	mn.Kill()
	mn.Start()
	eventually(t, "the node to listen", func() error { return f.Client("", mn).Ping(ctx) })
	for pid := range sizes {
		equal(t, pid+" while no CN answers", f.call("", mn, "GET object/"+pid).status, 404)
		flip(t, blobPath(mn, pid))
	}
	f.Ready(cn.Start(), mn)
	has(t, "an audit after the files were put right", f.cairn(0, "audit", "--node", mn.ID), "5 good")
	f.healthy(5)
	f.ok("", mn, "GET object/small")
}

func TestAuditGoesThroughEveryCopy(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	const objects = 300 // more than a page
	inParallel(t, objects, func(i int) error { return f.tryCreate(f.alice, f.MNs[0], fmt.Sprint(i), replicas(1)) })
	f.healthy(objects)
	has(t, "all", f.cairn(0, "audit"), "600 copies: 600 good")
	must(t, os.Remove(blobPath(f.MNs[1], "99")))
	has(t, "the sound node", f.cairn(0, "audit", "--node", f.MNs[0].ID), "300 good")
	has(t, "the other", f.cairn(7, "audit", "--node", f.MNs[1].ID, "--json"), `"identifier": "99"`)
	f.comesToServe(f.alice, f.MNs[1], "99")
	has(t, "no such object", f.cairn(3, "audit", "1", "absent"), "absent")
	has(t, "no such node", f.cairn(3, "audit", "--node", "urn:node:none"), "cairn nodes")
}

func TestACNHashesSmallMetadataBeforeItSendsIt(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	f.create("record", science)
	must(t, f.reads(f.alice, f.CNs[0], "record"))
	flip(t, blobPath(f.CNs[0], "record"))
	must(t, f.reads(f.alice, f.CNs[0], "record"))
}

// s3Fault is an error that a proxy gives in a bucket's place, for the keys with a part.
type s3Fault struct {
	status     int
	code, part string
}

func faultyBucket(t *testing.T, fault *atomic.Pointer[s3Fault]) (location string) {
	real, _ := testcluster.S3(t)
	target, err := url.Parse(real)
	must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: target.Host})
	proxy.ErrorLog = quietLog
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		now := fault.Load()
		archived := now != nil && now.code == "InvalidObjectState" // which can still be described
		if now == nil || !strings.Contains(r.URL.Path, now.part) || archived && r.Method != http.MethodGet {
			proxy.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(now.status)
		_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>no</Message></Error>", now.code)
	}))
	t.Cleanup(server.Close)
	return server.URL + target.Path
}

func (f *fed) resolvesFirstTo(pid string, n *peer) {
	f.t.Helper()
	eventually(f.t, n.Name+" to be first for "+pid, func() error {
		list, err := f.Client(f.alice).Resolve(ctx, pid)
		if err != nil {
			return err
		}
		return expect(list.Locations[0].NodeIdentifier, n.ID)
	})
}

func TestAFailingBucketIsNeitherHealthyNorLost(t *testing.T) {
	t.Parallel()
	var fault atomic.Pointer[s3Fault]
	location := faultyBucket(t, &fault)
	f := startProcessesSerial(t, options{CNs: 1, MNs: 2, Settings: quickToNotice, Prepare: func(n *peer) {
		if n.Name == "mn1" {
			n.Flags, n.Env = []string{"--s3", location + "/mn1"}, testcluster.S3Env
		}
	}})
	mn := f.MNs[0]
	f.create("doc", replicas(1))
	f.create("sole", replicas(0))
	f.healthy(2)
	for _, whole := range []*s3Fault{{404, "NoSuchBucket", ""}, {403, "AccessDenied", ""}} {
		fault.Store(whole)
		equal(t, "a read with "+whole.code, f.call(f.alice, mn, "GET object/sole").status, 503)
		f.counts(fsm.HealthCounts{Objects: 2, UnderReplicated: 2, Unreachable: 1})
		f.resolvesFirstTo("doc", f.MNs[1])
		f.comesToSay(whole.code, "nodes")
		equal(t, "readyz", f.call("", mn, "GET /readyz").status, 503)
		has(t, "its log", mn.Log(), "the storage has failed")
		fault.Store(nil)
		f.healthy(2)
	}

	fault.Store(&s3Fault{403, "InvalidObjectState", fmt.Sprintf("%x", sha256.Sum256([]byte("doc")))})
	equal(t, "a read of an archived object", f.call(f.alice, mn, "GET object/doc").status, 503)
	f.counts(fsm.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unchecked: 1})
	f.resolvesFirstTo("doc", f.MNs[1])
	has(t, "the copy", f.cairn(0, "replicas", "doc"), "InvalidObjectState")
	has(t, "an audit", f.cairn(6, "audit"), "InvalidObjectState")
	fault.Store(nil)
	f.healthy(2)
	equal(t, "copies were called bad", strings.Contains(f.ok(f.Admin, f.CNs[0], "GET log").body, "replication_failed"), false)

	f.ok(f.Admin, f.CNs[0], "DELETE object/sole") // the trash in a bucket
	must(t, f.tryCreate(f.alice, f.MNs[1], "trimmed", replicas(1)))
	f.holders("trimmed", "mn1 mn2")
	f.setReplicas("trimmed", 0)
	f.kept(mn, "trimmed:surplus")
	must(t, os.Remove(blobPath(f.MNs[1], "trimmed")))
	f.cairn(7, "audit", "trimmed")
	f.comesToServe(f.alice, f.MNs[1], "trimmed")
}

func TestANodeThatMissedARotationIsDown(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2, Settings: quickToNotice})
	mn := f.MNs[0]
	f.create("doc", replicas(1))
	f.healthy(1)
	must(t, mn.Stop())
	must(t, auth.WriteSecrets(f.SecretFile, [][]byte{auth.NewSecret()}))
	f.Admin, f.alice = f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, 1<<42), f.Token(alice)
	must(t, writeFile(f.MNs[1].TokenFile(), f.NodeToken(f.MNs[1].ID)))
	eventually(t, "the new secret", func() error { return expect(f.call(f.Admin, f.CNs[0], "GET /cluster/settings").status, 200) })
	mn.Start()
	f.comesToSay("the CNs refuse this node", "nodes")
	f.counts(fsm.HealthCounts{Objects: 1, UnderReplicated: 1})
	f.resolvesFirstTo("doc", f.MNs[1])
	has(t, "its metrics", f.ok("", mn, "GET /metrics").body, "cairn_mn_ready 0")
	eventually(t, "the fix in its log", func() error { return contains(mn.Log(), "cairn token --node --subject "+mn.ID) })
	must(t, writeFile(mn.TokenFile(), f.NodeToken(mn.ID)))
	f.healthy(1)
}

func TestANodeThatReachesNoCNIsDown(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: quickToNotice})
	mn := f.MNs[0]
	f.create("doc", public, replicas(0))
	mn.Kill()
	mn.MN = func(c *node.MNConfig) { c.Member.CNs = []string{"http://" + f.NewAddress() + "/cn"} }
	mn.Start()
	f.comesToSay("reaches no CN", "nodes")
	f.counts(fsm.HealthCounts{Objects: 1, UnderReplicated: 1, Unreachable: 1})
	is(t, "a read there", f.reads("", mn, "doc"), dataone.ServiceFailure)
}
