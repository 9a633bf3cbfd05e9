package tests

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

var impatient = map[string]string{"node-down-after": "2s", "repair-after": "3s"}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestObjectsOutliveTheirOrigin(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 3, Processes: true})
	const objects = 1000
	pid := func(i int) string { return fmt.Sprint("kept-", i) }
	inParallel(t, objects, func(i int) error {
		return f.tryCreate(f.alice, f.MNs[0], pid(i), []func(*meta){public, func(*meta) {}, science}[i%3])
	})
	f.healthy(objects)
	f.MNs[0].Wipe()
	f.Configure(impatient)
	f.Ready(f.NewMN().Start())
	f.nodeState(f.MNs[0], "lost")
	eventually(t, "the spare to fill", func() error { return expect(storedFiles(f.MNs[3].Dir), objects) })
	f.healthy(objects)
	inParallel(t, objects, func(i int) (err error) {
		for _, mn := range f.MNs[1:] {
			err = errors.Join(err, f.reads(f.alice, mn, pid(i)))
		}
		if _, anonymous := f.read("", f.MNs[3], pid(i)); (anonymous == nil) != (i%3 == 0) {
			err = fmt.Errorf("anonymous read of %s: %w", pid(i), anonymous)
		}
		_, missing := f.Client(f.alice, f.CNs[i/3%3]).SystemMetadata(ctx, pid(i))
		if i%3 == 2 {
			missing = errors.Join(missing, f.reads(f.alice, f.CNs[i/3%3], pid(i)))
		}
		return errors.Join(err, missing)
	})
	list, err := f.Client(f.alice).Resolve(ctx, pid(0))
	must(t, err)
	equal(t, "the dead node's place in resolve", list.Locations[3].NodeIdentifier, f.MNs[0].ID)
	f.SameState()
}

// valve is a proxy in front of an MN that can hold its replicas back half way.
type valve struct {
	mu      sync.Mutex
	open    chan struct{}
	stalled atomic.Int32
	resumed atomic.Int32
}

func (v *valve) gate() chan struct{} {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.open
}

func (v *valve) shut() (open func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	gate := make(chan struct{})
	v.open = gate
	v.stalled.Store(0)
	return func() { close(gate) }
}

type heldWriter struct {
	http.ResponseWriter
	valve *valve
	r     *http.Request
	sent  int
}

func (h *heldWriter) Write(p []byte) (int, error) {
	if h.sent += len(p); h.sent > 1<<20 && h.valve != nil {
		h.valve.stalled.Add(1)
		select {
		case <-h.valve.gate():
		case <-h.r.Context().Done():
		}
		h.valve = nil
	}
	return h.ResponseWriter.Write(p)
}

func (v *valve) before(t *testing.T, n *peer) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = quietLog
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/replica/") {
			if w = (&heldWriter{ResponseWriter: w, valve: v, r: r}); r.Header.Get("Range") != "" {
				v.resumed.Add(1)
			}
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	n.Flags = []string{"--url", server.URL}
}

func TestTransfersSurviveKills(t *testing.T) {
	var v valve
	f := start(t, options{CNs: 3, MNs: 3, Processes: true, Prepare: func(n *peer) {
		if n.Name == "mn1" {
			v.before(t, n)
		}
	}})
	content := noise(24 << 20) // more than the sockets between can hold
	for pid, victim := range map[string]func() *peer{"leader": f.Leader, "source": func() *peer { return f.MNs[0] }, "target": func() *peer { return f.MNs[1] }} {
		open := v.shut()
		f.store(f.MNs[0], pid, content)
		eventually(t, "both transfers to be under way", func() error { return expect(v.stalled.Load() >= 2, true) })
		killed := victim()
		killed.Kill()
		open()
		f.Ready(killed.Start())
		f.holders(pid, "mn1 mn2 mn3")
		for _, mn := range f.MNs {
			stored, err := os.ReadFile(blobPath(mn, pid))
			must(t, err)
			equal(t, pid+" on "+mn.Name, bytes.Equal(stored, content), true)
		}
	}
	f.healthy(3)
	equal(t, "a transfer resumed", v.resumed.Load() > 0, true)
	equal(t, "files", storedFiles(f.MNs[1].Dir)+storedFiles(f.MNs[2].Dir), 6)
}

func TestAuditFindsAndRepairsDamage(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3, Processes: true})
	f.create("rots", science)
	f.create("vanishes")
	f.healthy(2)
	must(t, f.reads(f.alice, f.CNs[0], "rots"))
	before := f.meta("rots")
	rotten := bytes.ToUpper(contentOf("rots"))
	must(t, errors.Join(os.WriteFile(blobPath(f.MNs[0], "rots"), rotten, 0o600), os.WriteFile(blobPath(f.CNs[0], "rots"), rotten, 0o600),
		os.Remove(blobPath(f.MNs[2], "vanishes"))))
	f.Configure(map[string]string{"audit-every": "1s"})
	for path, pid := range map[string]string{blobPath(f.MNs[0], "rots"): "rots", blobPath(f.CNs[0], "rots"): "rots", blobPath(f.MNs[2], "vanishes"): "vanishes"} {
		eventually(t, "the repair of "+path, func() error {
			data, err := os.ReadFile(path)
			return errors.Join(err, expect(string(data), string(contentOf(pid))))
		})
	}
	f.healthy(2)
	eventually(t, "every copy to be verified again", func() (err error) {
		for i, r := range f.meta("rots").Replicas {
			err = errors.Join(err, expect(r.Verified > before.Replicas[i].Verified, true))
		}
		return err
	})
	equal(t, "bookkeeping moved the date", f.meta("rots").DateSysMetadataModified, before.DateSysMetadataModified)
}

func TestWrongBytesNeverMakeAReplica(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Processes: true})
	f.create("only")
	must(t, os.WriteFile(blobPath(f.MNs[0], "only"), bytes.ToUpper(contentOf("only")), 0o600))
	target := f.NewMN().Start()
	eventually(t, "the object to be found lost", func() error {
		r, err := f.report("only")
		for _, c := range r.Copies {
			if c.Node == target.ID && c.Status == dataone.Completed {
				t.Fatal("wrong bytes became a replica")
			}
		}
		return errors.Join(err, expect(r.Health, "lost"))
	})
	f.want("NotFound", f.alice, f.CNs[0], "GET resolve/only")
	equal(t, "the target has bytes", exists(blobPath(target, "only")), false)
	// The damaged copy is the last, so it stays; put right by hand, it counts again.
	equal(t, "the damaged copy stays", exists(blobPath(f.MNs[0], "only")), true)
	must(t, os.WriteFile(blobPath(f.MNs[0], "only"), contentOf("only"), 0o600))
	f.Configure(map[string]string{"audit-every": "1s"})
	f.holders("only", "mn1 mn2")
}

func TestAFalseClaimOfCompletionIsChecked(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.idleTarget("urn:node:liar")
	f.create("claimed")
	f.ok(f.Token("CN=urn:node:liar"), f.CNs[0], "PUT replicaNotifications/claimed", "nodeRef", "urn:node:liar", "status", "completed")
	f.holders("claimed", "liar:requested mn1")
	f.want("InvalidRequest", f.Admin, f.CNs[0], "PUT replicaNotifications/claimed", "nodeRef", "urn:node:liar", "status", "completed")
	equal(t, "locations", len(parse[dataone.ObjectLocationList](t, f.ok(f.alice, f.CNs[0], "GET resolve/claimed")).Locations), 1)
}

func TestPoliciesAreHonouredAsTheyChange(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 4, Processes: true, Prepare: func(n *peer) {
		if n.Name == "mn4" {
			n.Flags = []string{"--space-allocated", "1B"}
		}
	}})
	cn := f.CNs[0]
	f.create("choosy", replicas(3), func(m *meta) { m.ReplicationPolicy.Blocked = []string{f.MNs[1].ID} })
	f.create("alone", replicas(0))
	f.create("plain")
	f.holders("choosy", "mn1 mn3")
	f.holders("plain", "mn1 mn2 mn3")
	r, err := f.report("choosy")
	must(t, err)
	equal(t, "obstacles", fmt.Sprint(r.Obstacles), "[{urn:node:mn2 the object's policy blocks it} {urn:node:mn4 it has no room}]")
	equal(t, "files on the full and the blocked node", storedFiles(f.MNs[3].Dir)+storedFiles(f.MNs[1].Dir), 1)
	f.holders("alone", "mn1")

	f.ok(f.alice, cn, "PUT replicaPolicies/choosy", "serialVersion", "1", "policy",
		xmlOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(1)), Blocked: []string{f.MNs[2].ID}}))
	f.holders("choosy", "mn1 mn2")
	eventually(t, "the blocked node's bytes to go", func() error { return expect(exists(blobPath(f.MNs[2], "choosy")), false) })

	f.MNs[3].Kill()
	f.MNs[3].Flags = nil
	f.MNs[3].Start()
	f.Configure(map[string]string{"default-replicas": "3"})
	f.holders("plain", "mn1 mn2 mn3 mn4")
	f.Configure(map[string]string{"replicate-up-to": "1"})
	f.holders("plain", "mn1")
}

func TestANodeLeavesAndReturns(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	away, prefer := f.MNs[1], func(m *meta) { m.ReplicationPolicy.Preferred = []string{"urn:node:mn2"} }
	f.create("doc", public, replicas(1), prefer)
	f.holders("doc", "mn1 mn2")
	away.Kill()
	f.Configure(impatient)
	f.share("doc", allow(dataone.Read, bob))
	f.holders("doc", "mn1 mn2 mn3")
	away.Start()
	f.holders("doc", "mn1 mn2")
	eventually(t, "the surplus to go", func() error { return expect(storedFiles(f.MNs[2].Dir), 0) })

	f.Configure(map[string]string{"repair-after": "24h"})
	away.Wipe().Start()
	eventually(t, "the empty disk to be refilled", func() error { return f.reads(f.bob, away, "doc") })
}

func TestMetadataChangesReachANodeThatWasDown(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	away := f.MNs[1]
	f.create("doc", public)
	f.holders("doc", "mn1 mn2")
	away.Kill()
	f.share("doc", allow(dataone.Read, bob))
	f.Ready(away.Start())
	own := f.coordinatorToken(away) // which is shown the node's own record
	eventually(t, "the replica's record to follow", func() error {
		return expect(parse[meta](t, f.ok(own, away, "GET meta/doc")).SerialVersion, 2)
	})
}

func TestDrainAndRetire(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	cn, leaving := f.CNs[0], f.MNs[0]
	manage := func(action string) reply {
		return f.call(f.Admin, cn, "POST /cluster/nodes/"+leaving.ID, "action", action)
	}
	f.create("moves", replicas(1))
	f.create("stays", replicas(0))
	has(t, "retiring at once", manage("retire").body, "drain it first")
	equal(t, "drain", manage("drain").status, 200)
	f.holders("moves", "mn2 mn3")
	heir := f.meta("moves").AuthoritativeMemberNode
	equal(t, "the heir "+heir, heir == f.MNs[1].ID || heir == f.MNs[2].ID, true)
	is(t, "create on a draining node", f.tryCreate(f.alice, leaving, "late"), dataone.NotAuthorized)
	eventually(t, "the drain to finish", func() error { return expect(strings.Contains(manage("retire").body, "only good copy of 1 "), true) })
	f.ok(f.alice, cn, "PUT replicaPolicies/stays", "policy", xmlOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(0))}), "serialVersion", "1")
	eventually(t, "retirement", func() error { return expect(manage("retire").status, 200) })
	leaving.Wipe()
	f.healthy(2)
	equal(t, "listed", strings.Contains(f.ok("", cn, "GET node").body, leaving.ID), false)
}

func TestScienceMetadataReachesALateCN(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("record", science, replicas(0))
	eventually(t, "the first CN's copy", func() error { return expect(exists(blobPath(f.CNs[0], "record")), true) })
	eventually(t, "resolve to list it", func() error {
		return expect(strings.Contains(f.ok(f.alice, f.CNs[0], "GET resolve/record").body, f.CNs[0].URL()+"/v2/object/record"), true)
	})
	f.MNs[0].Wipe()
	late := f.NewCN().Start()
	eventually(t, "the late CN's copy", func() error { return expect(exists(blobPath(late, "record")), true) })
	must(t, f.reads(f.alice, late, "record"))
	f.want("NotAuthorized", f.bob, late, "GET object/record")
	f.MNs[0].Start() // refilled from the CNs
	eventually(t, "the origin's copy", func() error { return f.reads(f.alice, f.MNs[0], "record") })
}

func TestANodeWaitsForApproval(t *testing.T) {
	f := start(t, options{CNs: 1})
	cn, doc := f.CNs[0], xmlOf(standardNode("urn:node:new", "http://"+f.NewAddress()))
	f.ok(f.bob, cn, "POST node", "node", doc)
	f.want("IdentifierNotUnique", f.alice, cn, "POST node", "node", doc)
	f.want("NotFound", "", cn, "GET node/urn:node:new")
	f.want("NotAuthorized", f.Token("CN=urn:node:new"), cn, "POST synchronize", "pid", "x")
	f.ok(f.Admin, cn, "POST /cluster/nodes/urn:node:new", "action", "approve")
	has(t, "the node list", f.ok("", cn, "GET node").body, "urn:node:new")
}
