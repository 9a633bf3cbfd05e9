package copies

import (
	"bytes"
	"errors"
	"fmt"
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
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestObjectsOutliveTheirOrigin(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 3, Processes: true})
	objects := testenv.Bulk(1000, 150)
	pid := func(i int) string { return fmt.Sprint("kept-", i) }
	InParallel(t, objects, func(i int) error {
		return f.TryCreate(f.Alice, f.MNs[0], pid(i), []func(*Meta){Public, func(*Meta) {}, Science}[i%3])
	})
	f.Healthy(int64(objects))
	f.MNs[0].Wipe()
	f.Configure(Impatient)
	f.Ready(f.NewMN().Start())
	f.NodeState(f.MNs[0], "lost")
	Eventually(t, "the spare to fill", func() error { return Expect(StoredFiles(f.MNs[3].Dir), objects) })
	f.Healthy(int64(objects))
	InParallel(t, objects, func(i int) (err error) {
		for _, mn := range f.MNs[1:] {
			err = errors.Join(err, f.Reads(f.Alice, mn, pid(i)))
		}
		if _, anonymous := f.Read("", f.MNs[3], pid(i)); (anonymous == nil) != (i%3 == 0) {
			err = fmt.Errorf("anonymous read of %s: %w", pid(i), anonymous)
		}
		_, missing := f.Client(f.Alice, f.CNs[i/3%3]).SystemMetadata(Ctx, pid(i))
		if i%3 == 2 {
			missing = errors.Join(missing, f.Reads(f.Alice, f.CNs[i/3%3], pid(i)))
		}
		return errors.Join(err, missing)
	})
	list, err := f.Client(f.Alice).Resolve(Ctx, pid(0))
	Must(t, err)
	Equal(t, "the dead node's place in resolve", list.Locations[3].NodeIdentifier, f.MNs[0].ID)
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

func (v *valve) before(t *testing.T, n *Node) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = QuietLog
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
	f := Start(t, Options{CNs: 3, MNs: 3, Processes: true, Prepare: func(n *Node) {
		if n.Name == "mn1" {
			v.before(t, n)
		}
	}})
	content := Noise(24 << 20) // more than the sockets between can hold
	for pid, victim := range map[string]func() *Node{"leader": f.Leader, "source": func() *Node { return f.MNs[0] }, "target": func() *Node { return f.MNs[1] }} {
		open := v.shut()
		f.Store(f.MNs[0], pid, content)
		Eventually(t, "both transfers to be under way", func() error { return Expect(v.stalled.Load() >= 2, true) })
		killed := victim()
		killed.Kill()
		open()
		f.Ready(killed.Start())
		f.Holders(pid, "mn1 mn2 mn3")
		for _, mn := range f.MNs {
			stored, err := os.ReadFile(BlobPath(mn, pid))
			Must(t, err)
			Equal(t, pid+" on "+mn.Name, bytes.Equal(stored, content), true)
		}
	}
	f.Healthy(3)
	Equal(t, "a transfer resumed", v.resumed.Load() > 0, true)
	Equal(t, "files", StoredFiles(f.MNs[1].Dir)+StoredFiles(f.MNs[2].Dir), 6)
}

func TestAuditFindsAndRepairsDamage(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3, Processes: true})
	f.Create("rots", Science)
	f.Create("vanishes")
	f.Healthy(2)
	Must(t, f.Reads(f.Alice, f.CNs[0], "rots"))
	before := f.Meta("rots")
	rotten := bytes.ToUpper(ContentOf("rots"))
	Must(t, errors.Join(os.WriteFile(BlobPath(f.MNs[0], "rots"), rotten, 0o600), os.WriteFile(BlobPath(f.CNs[0], "rots"), rotten, 0o600),
		os.Remove(BlobPath(f.MNs[2], "vanishes"))))
	f.Configure(map[string]string{"audit-every": "1s"})
	for path, pid := range map[string]string{BlobPath(f.MNs[0], "rots"): "rots", BlobPath(f.CNs[0], "rots"): "rots", BlobPath(f.MNs[2], "vanishes"): "vanishes"} {
		Eventually(t, "the repair of "+path, func() error {
			data, err := os.ReadFile(path)
			return errors.Join(err, Expect(string(data), string(ContentOf(pid))))
		})
	}
	f.Healthy(2)
	Eventually(t, "every copy to be verified again", func() (err error) {
		for i, r := range f.Meta("rots").Replicas {
			err = errors.Join(err, Expect(r.Verified > before.Replicas[i].Verified, true))
		}
		return err
	})
	Equal(t, "bookkeeping moved the date", f.Meta("rots").DateSysMetadataModified, before.DateSysMetadataModified)
}

func TestWrongBytesNeverMakeAReplica(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true})
	f.Create("only")
	Must(t, os.WriteFile(BlobPath(f.MNs[0], "only"), bytes.ToUpper(ContentOf("only")), 0o600))
	target := f.NewMN().Start()
	Eventually(t, "the object to be found lost", func() error {
		r, err := f.Report("only")
		for _, c := range r.Copies {
			if c.Node == target.ID && c.Status == dataone.Completed {
				t.Fatal("wrong bytes became a replica")
			}
		}
		return errors.Join(err, Expect(r.Health, "lost"))
	})
	f.Want("NotFound", f.Alice, f.CNs[0], "GET resolve/only")
	Equal(t, "the target has bytes", Exists(BlobPath(target, "only")), false)
	// The damaged copy is the last, so it stays; put right by hand, it counts again.
	Equal(t, "the damaged copy stays", Exists(BlobPath(f.MNs[0], "only")), true)
	Must(t, os.WriteFile(BlobPath(f.MNs[0], "only"), ContentOf("only"), 0o600))
	f.Configure(map[string]string{"audit-every": "1s"})
	f.Holders("only", "mn1 mn2")
}

func TestAFalseClaimOfCompletionIsChecked(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.IdleTarget("urn:node:liar")
	f.Create("claimed")
	f.Ok(f.Token("CN=urn:node:liar"), f.CNs[0], "PUT replicaNotifications/claimed", "nodeRef", "urn:node:liar", "status", "completed")
	f.Holders("claimed", "liar:requested mn1")
	f.Want("InvalidRequest", f.Admin, f.CNs[0], "PUT replicaNotifications/claimed", "nodeRef", "urn:node:liar", "status", "completed")
	Equal(t, "locations", len(Parse[dataone.ObjectLocationList](t, f.Ok(f.Alice, f.CNs[0], "GET resolve/claimed")).Locations), 1)
}

func TestPoliciesAreHonouredAsTheyChange(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 4, Processes: true, Prepare: func(n *Node) {
		if n.Name == "mn4" {
			n.Flags = []string{"--space-allocated", "1B"}
		}
	}})
	cn := f.CNs[0]
	f.Create("choosy", Replicas(3), func(m *Meta) { m.ReplicationPolicy.Blocked = []string{f.MNs[1].ID} })
	f.Create("alone", Replicas(0))
	f.Create("plain")
	f.Holders("choosy", "mn1 mn3")
	f.Holders("plain", "mn1 mn2 mn3")
	r, err := f.Report("choosy")
	Must(t, err)
	Equal(t, "obstacles", fmt.Sprint(r.Obstacles), "[{urn:node:mn2 the object's policy blocks it} {urn:node:mn4 it has no room}]")
	Equal(t, "files on the full and the blocked node", StoredFiles(f.MNs[3].Dir)+StoredFiles(f.MNs[1].Dir), 1)
	f.Holders("alone", "mn1")

	f.Ok(f.Alice, cn, "PUT replicaPolicies/choosy", "serialVersion", "1", "policy",
		XMLOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(1)), Blocked: []string{f.MNs[2].ID}}))
	f.Holders("choosy", "mn1 mn2")
	Eventually(t, "the blocked node's bytes to go", func() error { return Expect(Exists(BlobPath(f.MNs[2], "choosy")), false) })

	f.MNs[3].Kill()
	f.MNs[3].Flags = nil
	f.MNs[3].Start()
	f.Configure(map[string]string{"default-replicas": "3"})
	f.Holders("plain", "mn1 mn2 mn3 mn4")
	f.Configure(map[string]string{"replicate-up-to": "1"})
	f.Holders("plain", "mn1")
}

func TestANodeLeavesAndReturns(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	away, prefer := f.MNs[1], func(m *Meta) { m.ReplicationPolicy.Preferred = []string{"urn:node:mn2"} }
	f.Create("doc", Public, Replicas(1), prefer)
	f.Holders("doc", "mn1 mn2")
	away.Kill()
	f.Configure(Impatient)
	f.Share("doc", Allow(dataone.Read, Bob))
	f.Holders("doc", "mn1 mn2 mn3")
	away.Start()
	f.Holders("doc", "mn1 mn2")
	Eventually(t, "the surplus to go", func() error { return Expect(StoredFiles(f.MNs[2].Dir), 0) })

	f.Configure(map[string]string{"repair-after": "24h"})
	away.Wipe().Start()
	Eventually(t, "the empty disk to be refilled", func() error { return f.Reads(f.Bob, away, "doc") })
}

func TestMetadataChangesReachANodeThatWasDown(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	away := f.MNs[1]
	f.Create("doc", Public)
	f.Holders("doc", "mn1 mn2")
	away.Kill()
	f.Share("doc", Allow(dataone.Read, Bob))
	f.Ready(away.Start())
	own := f.CoordinatorToken(away) // which is shown the node's own record
	Eventually(t, "the replica's record to follow", func() error {
		return Expect(Parse[Meta](t, f.Ok(own, away, "GET meta/doc")).SerialVersion, 2)
	})
}

func TestDrainAndRetire(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	cn, leaving := f.CNs[0], f.MNs[0]
	manage := func(action string) Reply {
		return f.Call(f.Admin, cn, "POST /cluster/nodes/"+leaving.ID, "action", action)
	}
	f.Create("moves", Replicas(1))
	f.Create("stays", Replicas(0))
	Has(t, "retiring at once", manage("retire").Body, "drain it first")
	Equal(t, "drain", manage("drain").Status, 200)
	f.Holders("moves", "mn2 mn3")
	heir := f.Meta("moves").AuthoritativeMemberNode
	Equal(t, "the heir "+heir, heir == f.MNs[1].ID || heir == f.MNs[2].ID, true)
	Is(t, "create on a draining node", f.TryCreate(f.Alice, leaving, "late"), dataone.NotAuthorized)
	Eventually(t, "the drain to finish", func() error { return Expect(strings.Contains(manage("retire").Body, "only good copy of 1 "), true) })
	f.Ok(f.Alice, cn, "PUT replicaPolicies/stays", "policy", XMLOf(&dataone.ReplicationPolicy{NumberReplicas: new(int32(0))}), "serialVersion", "1")
	Eventually(t, "retirement", func() error { return Expect(manage("retire").Status, 200) })
	leaving.Wipe()
	f.Healthy(2)
	Equal(t, "listed", strings.Contains(f.Ok("", cn, "GET node").Body, leaving.ID), false)
}

func TestScienceMetadataReachesALateCN(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("record", Science, Replicas(0))
	Eventually(t, "the first CN's copy", func() error { return Expect(Exists(BlobPath(f.CNs[0], "record")), true) })
	Eventually(t, "resolve to list it", func() error {
		return Expect(strings.Contains(f.Ok(f.Alice, f.CNs[0], "GET resolve/record").Body, f.CNs[0].URL()+"/v2/object/record"), true)
	})
	f.MNs[0].Wipe()
	late := f.NewCN().Start()
	Eventually(t, "the late CN's copy", func() error { return Expect(Exists(BlobPath(late, "record")), true) })
	Must(t, f.Reads(f.Alice, late, "record"))
	f.Want("NotAuthorized", f.Bob, late, "GET object/record")
	f.MNs[0].Start() // refilled from the CNs
	Eventually(t, "the origin's copy", func() error { return f.Reads(f.Alice, f.MNs[0], "record") })
}

func TestANodeWaitsForApproval(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	cn, doc := f.CNs[0], XMLOf(StandardNode("urn:node:new", "http://"+f.NewAddress()))
	f.Ok(f.Bob, cn, "POST node", "node", doc)
	f.Want("IdentifierNotUnique", f.Alice, cn, "POST node", "node", doc)
	f.Want("NotFound", "", cn, "GET node/urn:node:new")
	f.Want("NotAuthorized", f.Token("CN=urn:node:new"), cn, "POST synchronize", "pid", "x")
	f.Ok(f.Admin, cn, "POST /cluster/nodes/urn:node:new", "action", "approve")
	Has(t, "the node list", f.Ok("", cn, "GET node").Body, "urn:node:new")
}
