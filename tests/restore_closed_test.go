package tests

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// keepTrying asks every node for an object in every way, again and again, and fails the test if any
// answer shows it to the caller. It goes on until the test ends, or stop is called.
func (f *fed) keepTrying(token, pid string) (stop func()) {
	var addresses []string
	for _, cn := range f.CNs {
		for _, path := range []string{
			"meta/" + pid, "object/" + pid, "resolve/" + pid, "object", "log", "query/solr/?q=*:*&fl=id",
			"meta/" + pid + "?consistency=stale", "resolve/" + pid + "?consistency=stale", "object?consistency=stale",
		} {
			addresses = append(addresses, cn.URL()+"/v2/"+path)
		}
	}
	for _, mn := range f.MNs {
		addresses = append(addresses, mn.URL()+"/v2/meta/"+pid, mn.URL()+"/v2/object/"+pid, mn.URL()+"/v2/object")
	}
	trying, cancel := context.WithCancel(ctx)
	var tries sync.WaitGroup
	for _, address := range addresses {
		tries.Go(func() {
			for ; trying.Err() == nil; time.Sleep(25 * time.Millisecond) {
				if f.shownAt(trying, token, address, pid) {
					f.t.Errorf("%s showed %s", address, pid)
					return
				}
			}
		})
	}
	stop = func() { cancel(); tries.Wait() }
	f.t.Cleanup(stop)
	return stop
}

func (f *fed) shownAt(ctx context.Context, token, address, pid string) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return false
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := f.HTTP.Transport.RoundTrip(request)
	if err != nil {
		return false
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body) // what did arrive is what counts
	return response.StatusCode < http.StatusBadRequest && strings.Contains(string(body), pid)
}

// comesToAnswer waits for an outcome, such as NotAuthorized, from the first CN.
func (f *fed) comesToAnswer(outcome, token, line string) {
	f.t.Helper()
	eventually(f.t, line, func() error { return expect(f.call(token, f.CNs[0], line).outcome(), outcome) })
}

// closeAndSpread shares an object with Bob alone, and waits until these nodes have its new record.
func (f *fed) closeAndSpread(pid string, nodes ...*peer) {
	f.t.Helper()
	f.share(pid, allow(dataone.Read, bob))
	for _, mn := range nodes {
		eventually(f.t, "the record on "+mn.Name, func() error {
			return expect(strings.Contains(f.ok(f.coordinatorToken(mn), mn, "GET meta/"+pid).body, ">public<"), false)
		})
	}
}

// waitsFor checks that the public is told that an object waits for a node.
func (f *fed) waitsFor(pid string, mn *peer) {
	f.t.Helper()
	for _, line := range []string{"GET meta/" + pid, "GET resolve/" + pid} {
		r := f.call("", f.CNs[0], line)
		equal(f.t, line, r.status, http.StatusServiceUnavailable)
		has(f.t, line, r.body, "this object waits for "+mn.ID)
	}
}

func TestAnObjectThatWasClosedSinceTheBackupIsNeverOpenAgain(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	f.create("secret", public, science, replicas(1))
	f.create("stays", public, replicas(1))
	f.healthy(2)
	must(t, f.reads("", f.CNs[0], "secret"))
	f.cairn(0, "backup", "backup")
	f.closeAndSpread("secret", f.MNs...)

	f.keepTrying("", "secret")
	f.restoreCN()
	must(t, f.reads("", f.MNs[1], f.once("stays")))
	f.want("NotAuthorized", "", f.CNs[0], "GET meta/secret")
	must(t, f.reads(f.bob, f.CNs[0], "secret"))
	f.finds("", f.CNs[0], "id:stays", "stays")
	has(t, "the listing", f.ok("", f.CNs[0], "GET object").body, `total="1"`)
}

// once returns the PID of a public object when the first CN serves it.
func (f *fed) once(pid string) string {
	f.t.Helper()
	eventually(f.t, pid+" to be served", func() error { return expect(f.call("", f.CNs[0], "GET meta/"+pid).status, http.StatusOK) })
	return pid
}

func TestAReplicaClosesAnObjectWhoseAuthorityMissedTheChange(t *testing.T) {
	for _, release := range []bool{false, true} {
		t.Run(map[bool]string{false: "today's MNs", true: "MNs that keep no notes"}[release], func(t *testing.T) {
			f := startProcesses(t, options{CNs: 1, MNs: 3, Prepare: func(n *peer) {
				if release && n.Peer == "" {
					n.Program = testenv.ReleaseBinary(t)
				}
			}})
			authority, replica := f.MNs[0], f.MNs[1]
			f.create("secret", public, science, replicas(1), on(replica))
			f.create("stays", public, replicas(1), on(replica))
			must(t, f.tryCreate(f.alice, replica, "elsewhere", public, replicas(0)))
			f.healthy(3)
			f.cairn(0, "backup", "backup")
			f.create("unborn", public, replicas(1), on(replica))
			f.healthy(4)
			authority.Kill()
			f.closeAndSpread("secret", replica)
			f.closeAndSpread("unborn", replica)

			f.keepTrying("", "secret")
			f.keepTrying("", "unborn")
			f.restoreCN()
			must(t, f.reads("", replica, f.once("elsewhere")))
			f.waitsFor("stays", authority)
			equal(t, "a waiting object on a replica", f.call("", replica, "GET object/stays").status, http.StatusServiceUnavailable)
			has(t, "the nodes", f.cairn(0, "nodes"), "2 objects wait for it")
			has(t, "the status", f.cairn(0, "status"), "cairn cluster resume "+authority.ID)
			other := testcluster.Metadata("unborn", bob, []byte("other"))
			is(t, "other bytes", f.Client(f.bob, f.MNs[2]).Create(ctx, other, strings.NewReader("other")), dataone.IdentifierNotUnique)

			f.Ready(authority.Start())
			must(t, f.reads("", replica, f.once("stays")))
			for _, pid := range []string{"secret", "unborn"} {
				f.comesToAnswer("NotAuthorized", "", "GET meta/"+pid)
				must(t, f.reads(f.alice, authority, pid))
			}
			f.healthy(4)
		})
	}
}

// Release 1942f9c does not show a damaged copy's record while it waits for the CNs' verdict on that copy.
func TestALaterRecordThatANodeDoesNotShowLeavesOnlyTheOwner(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) {
		if n.Peer == "" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	authority, replica := f.MNs[0], f.MNs[1]
	f.create("secret", public, replicas(1))
	f.healthy(1)
	f.cairn(0, "backup", "backup")
	authority.Kill()
	f.closeAndSpread("secret", replica)
	must(t, writeFile(blobPath(replica, "secret"), strings.ToUpper(string(contentOf("secret")))))
	f.cairn(7, "audit", "secret")

	f.keepTrying("", "secret")
	f.restoreCN()
	f.comesToSay("does not show it", "nodes", "failures", replica.ID)
	f.Ready(authority.Start())
	f.comesToAnswer("ok", f.alice, "GET meta/secret")
	f.want("NotAuthorized", "", f.CNs[0], "GET meta/secret")
}

func TestAnOnlyCopyThatWasClosedWhileItsNodeWasDownStaysClosed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	holder := f.MNs[0]
	for _, pid := range []string{"secret", "given", "deleted", "stays"} {
		f.create(pid, public, replicas(0))
	}
	f.cairn(0, "backup", "backup")
	holder.Kill()
	f.closeAndSpread("secret")
	f.ok(f.alice, f.CNs[0], "PUT owner/given", "userId", bob, "serialVersion", "1")
	f.ok(f.Admin, f.CNs[0], "DELETE object/deleted")

	f.keepTrying("", "secret")
	f.restoreCN()
	f.comesToAnswer("NotFound", "", "GET meta/deleted")
	f.waitsFor("stays", holder)
	has(t, "resuming", f.cairn(0, "cluster", "resume", "mn1"), "No member node is awaited")
	f.once("stays")
	f.comesToAnswer("NotAuthorized", f.alice, "GET isAuthorized/given?action=write")
	has(t, "the failures", f.cairn(0, "nodes", "failures", "mn2"), "given away since the backup")

	f.Ready(holder.Start())
	f.allHaveReported()
	f.want("NotAuthorized", "", holder, "GET object/secret")
	must(t, f.reads(f.alice, holder, "secret"))
}

func (f *fed) allHaveReported() {
	f.t.Helper()
	eventually(f.t, "every node to report", func() error {
		list, err := getJSON[struct{ Nodes []fsm.NodeSummary }](f, f.Admin, "/cluster/nodes")
		return errors.Join(err, expect(slices.ContainsFunc(list.Nodes, func(n fsm.NodeSummary) bool { return n.Unreported }), false))
	})
}

func TestWhatTookAccessAwayOutlivesTheBackup(t *testing.T) {
	const carol, deputy = "CN=carol,DC=example", "CN=deputy"
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, carols := f.CNs[0], f.Token(carol)
	deputys := f.Sign(auth.Identity{Subject: deputy, Role: auth.Admin}, time.Hour)
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab,DC=groups", bob, carol, "CN=back"))
	f.create("secret", science, replicas(1), func(m *meta) { m.AccessPolicy = allow(dataone.Read, "CN=lab,DC=groups") })
	f.healthy(1)
	f.cairn(0, "backup", "backup")
	f.ok(f.alice, cn, "PUT groups", "group", group("CN=lab,DC=groups", carol))
	f.ok(f.alice, cn, "PUT groups", "group", group("CN=lab,DC=groups", carol, "CN=back"))
	f.cairn(0, "cluster", "revoke", deputy)
	f.cairn(0, "cluster", "revoke", carol)
	cn.Kill() // as the command returns

	for _, token := range []string{f.bob, carols, deputys} {
		f.keepTrying(token, "secret")
	}
	f.restoreCN()
	eventually(t, "a member who was put back", func() error { return f.reads(f.Token("CN=back"), f.MNs[1], "secret") })
	f.want("NotAuthorized", f.bob, cn, "GET meta/secret")
	f.want("InvalidToken", carols, cn, "GET meta/secret")
	must(t, f.reads(f.Token(carol), cn, "secret"))

	f.restoreCN() // the nodes now keep the notes of the second epoch
	eventually(t, "the owner", func() error { return f.reads(f.alice, cn, "secret") })
	f.want("InvalidToken", deputys, cn, "GET /cluster/settings")
}

func TestUsersWaitUntilANodeThatKeepsNotesHasReportedOrTheOperatorGoesOn(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	f.create("doc", public, replicas(0))
	f.cairn(0, "backup", "backup")
	f.closeAndSpread("doc", f.MNs[0])
	f.MNs[0].Kill()
	f.restoreCN()
	has(t, "a user", f.call(f.alice, f.CNs[0], "POST reserve", "id", "a").body, "the federation waits for "+f.MNs[0].ID)
	has(t, "the nodes", f.cairn(0, "nodes", "--json"), `"gathering"`)
	f.cairn(0, "cluster", "resume")
	f.once("doc")
	f.setReplicas("doc", 1) // which gives the object a later date than the node has

	f.Ready(f.MNs[0].Start())
	f.comesToAnswer("NotAuthorized", "", "GET meta/doc")
}

func TestTheOperatorHearsOfNotesThatAnotherSecretSealed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.cairn(0, "backup", "backup")
	f.cairn(0, "cluster", "revoke", bob)
	f.CNs[0].Kill()
	mn.Kill()
	old, err := auth.ReadSecrets(f.SecretFile)
	fresh := auth.NewSecret()
	must(t, errors.Join(err, auth.WriteSecrets(f.SecretFile, [][]byte{fresh}), writeFile(mn.TokenFile(), f.NodeToken(mn.ID))))
	f.Admin = f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, time.Hour)
	f.restoreCN()
	f.Ready(mn.Start())
	f.comesToSay("no secret in use opens", "nodes")

	must(t, auth.WriteSecrets(f.SecretFile, [][]byte{fresh, old[0]}))
	eventually(t, "the revocation", func() error { return contains(f.call(f.bob, f.CNs[0], "GET watches").body, "were revoked") })
}

func TestTheLeaderReadsAStandardNodesRecordsAfterARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	s := f.standardMN("urn:node:standard", "v2", nil)
	s.put("secret", nil)
	s.put("stays", nil)
	f.ok(f.Admin, f.CNs[0], "POST node", "node", s.document(false, "*"))
	f.once("secret")
	f.once("stays")
	f.cairn(0, "backup", "backup")
	f.CNs[0].Kill()
	s.put("secret", func(o *standardObject) { o.reader = bob })

	f.keepTrying("", "secret")
	f.restoreCN()
	f.once("stays")
	f.ok(f.bob, f.CNs[0], "GET meta/secret")
}
