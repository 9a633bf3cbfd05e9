package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) { n.MN = func(c *node.MNConfig) { c.Member.NoReplicas = true } }})
	cn, mn := f.CNs[0], f.MNs[0]
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab", "CN=member"))
	callers := map[string]string{"anonymous": "", "stranger": f.bob, "reader": f.Token("CN=reader"), "writer": f.Token("CN=writer"), "member": f.Token("CN=member"),
		"owner": f.alice, "authority": f.NodeToken(mn.ID), "other-mn": f.NodeToken(f.MNs[1].ID), "admin": f.Admin}
	const (
		admins   = "admin"
		nodes    = "authority " + admins
		owners   = "owner " + nodes
		writers  = "writer " + owners
		readers  = "reader member " + writers
		signedIn = "stranger other-mn " + readers
		everyone = "anonymous " + signedIn
	)
	rules := func(m *meta) {
		m.AccessPolicy = allow(dataone.Read, "CN=reader", "CN=lab")
		m.AccessPolicy.Allow = append(m.AccessPolicy.Allow, allow(dataone.Write, "CN=writer").Allow...)
	}
	// In lines and parts, PID is a fresh object, NEW a free identifier and SELF the caller.
	type route struct {
		on            []*peer
		allowed, line string
		parts         []string
	}
	both, onCN, onMN, p := []*peer{cn, mn}, []*peer{cn}, []*peer{mn}, func(parts ...string) []string { return parts }
	routes := []route{
		{both, everyone, "GET monitor/ping", nil}, {both, everyone, "GET node", nil}, {both, everyone, "GET object?count=0", nil},
		{both, everyone, "GET log?count=0", nil}, {both, everyone, "GET views", nil},
		{onCN, everyone, "GET formats", nil}, {onCN, everyone, "GET checksum", nil}, {onCN, everyone, "GET accounts?query=lab", nil},
		{onCN, everyone, "GET accounts/CN=lab", nil}, {onCN, everyone, "GET diag/subject", nil}, {onCN, everyone, "GET node/" + mn.ID, nil},
		{onCN, everyone, "GET /cluster/status", nil}, {onCN, everyone, "GET /cluster/nodes", nil}, {onCN, everyone, "GET /cluster/replicas", nil},
		{both, readers, "GET object/PID", nil}, {both, readers, "HEAD object/PID", nil}, {both, readers, "GET meta/PID", nil},
		{both, readers, "GET checksum/PID", nil}, {both, readers, "GET views/schema.org/PID", nil}, {both, readers, "GET isAuthorized/PID?action=read", nil},
		{onCN, readers, "GET resolve/PID", nil}, {onCN, readers, "GET events?id=PID", nil}, {onCN, readers, "GET /cluster/replicas/PID", nil},
		{onCN, readers, "POST watches", p("id", "PID")},
		{both, writers, "GET isAuthorized/PID?action=write", nil}, {both, writers, "PUT meta", p("pid", "PID", "sysmeta", "META")},
		{onMN, writers, "PUT object/PID", p("newPid", "NEW", "object", "BYTES", "sysmeta", "NEWMETA")},
		{onCN, writers, "PUT obsoletedBy/PID", p("obsoletedByPid", "SECOND", "serialVersion", "1")},
		{both, owners, "GET isAuthorized/PID?action=changePermission", nil}, {both, owners, "PUT archive/PID", nil},
		{onCN, owners, "PUT accessRules/PID", p("accessPolicy", xmlOf(allow(dataone.Read, bob)), "serialVersion", "1")},
		{onCN, owners, "PUT owner/PID", p("userId", bob, "serialVersion", "1")},
		{onCN, owners, "PUT replicaPolicies/PID", p("policy", xmlOf(&dataone.ReplicationPolicy{}), "serialVersion", "1")},
		{onCN, "owner admin", "PUT groups", p("group", xmlOf(&dataone.Group{Subject: "CN=lab", Name: "Lab", Members: p("CN=member"), RightsHolders: p(alice)}))},
		{both, signedIn, "POST generate", p("scheme", "UUID")}, {onCN, signedIn, "POST reserve", p("id", "NEW")},
		{onCN, signedIn, "POST groups", p("group", group("CN=NEW"))}, {onCN, signedIn, "GET watches", nil},
		{onCN, signedIn, "POST node", p("node", xmlOf(standardNode("urn:node:NEW", "http://"+f.NewAddress())))},
		{onMN, signedIn, "POST object", p("pid", "NEW", "object", "BYTES", "sysmeta", "NEWMETA")},
		{onCN, "other-mn " + nodes, "POST synchronize", p("pid", "PID")},
		{onCN, nodes, "POST meta", p("pid", "NEW", "sysmeta", "NEWMETA")}, {onCN, nodes, "GET /cluster/harvest/" + mn.ID, nil},
		{onCN, nodes, "PUT replicaNotifications/PID", p("nodeRef", mn.ID, "status", "completed")},
		{onCN, nodes, "PUT replicaMetadata/PID", p("serialVersion", "1", "replicaMetadata", xmlOf(&dataone.Replica{MemberNode: mn.ID, Status: dataone.Completed}))},
		{onCN, nodes, "PUT node/" + mn.ID, p("node", f.ok("", mn, "GET node").body)},
		{both, admins, "DELETE object/PID", nil}, {onCN, admins, "POST object", p("pid", "NEW", "object", "BYTES", "sysmeta", "NEWMETA")},
		{onCN, admins, "POST accounts", p("person", person("CN=NEW"))},
		{onCN, admins, "GET /cluster/settings", nil}, {onCN, admins, "GET /cluster/backup", nil}, {onCN, admins, "POST /cluster/marks", nil},
		{onCN, admins, "POST /cluster/leader", p("id", "cn1")}, {onCN, admins, "POST /cluster/revocations", p("subject", "CN=NEW")},
		{onCN, admins, "POST /cluster/nodes/" + mn.ID, p("action", "approve")}, {onCN, admins, "PATCH /cluster/settings", p("body", "{}")},
		{onMN, admins, "POST dirtySystemMetadata", p("id", "PID")}, {onMN, admins, "POST error", p("message", xmlOf(dataone.NotFound.Errorf("")))},
		{onMN, "", "POST replicate", p("sysmeta", "META", "sourceNode", mn.ID)}, {both, "", "GET replica/PID", nil},
	}
	count := 0
	fresh := func() string {
		count++
		f.store(mn, fmt.Sprint("object-", count), []byte(smallEML), rules, science)
		return fmt.Sprint("object-", count)
	}
	pid := fresh()
	for _, r := range routes {
		for _, n := range r.on {
			for name, token := range callers {
				count++
				next, second := fmt.Sprint("new-", count), ""
				if slices.Contains(r.parts, "SECOND") {
					second = fresh()
				}
				fill := strings.NewReplacer("PID", pid, "SECOND", second, "BYTES", string(contentOf(next)), "META", xmlOf(f.meta(pid)),
					"NEWMETA", xmlOf(describe(next, science, func(m *meta) { m.AuthoritativeMemberNode = mn.ID })), "NEW", next)
				parts := slices.Clone(r.parts)
				for i := range parts {
					parts[i] = fill.Replace(parts[i])
				}
				got := f.call(token, n, fill.Replace(r.line), parts...)
				allowed := slices.Contains(strings.Fields(r.allowed), name)
				if allowed != (got.status < 400) || !allowed && got.status != 401 {
					t.Errorf("%s on %s as %s: %d %.300s", r.line, n.Name, name, got.status, got.body)
				}
				if allowed && (strings.HasPrefix(r.line, "PUT") || strings.HasPrefix(r.line, "DELETE")) {
					pid = fresh()
				}
			}
		}
	}
}

func TestIdentitiesDecideAccess(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	orcid := "https://orcid.org/0000-0002-1825-0097"
	for pid, subject := range map[string]string{"for-orcid": strings.Replace(orcid, "https", "http", 1), "for-lab": "cn=lab, dc=example",
		"for-verified": dataone.VerifiedUser, "for-users": dataone.AuthenticatedUser} {
		f.create(pid, func(m *meta) { m.AccessPolicy = allow(dataone.Read, subject) })
	}
	bobReads := func(want string) {
		t.Helper()
		var readable []string
		for _, pid := range []string{"for-lab", "for-orcid", "for-users", "for-verified"} {
			if f.reads(f.bob, mn, pid) == nil {
				readable = append(readable, pid[4:])
			}
		}
		equal(t, "Bob reads", strings.Join(readable, " "), want)
		equal(t, "Bob lists", parse[dataone.ObjectList](t, f.ok(f.bob, cn, "GET object")).Total, len(readable))
	}
	bobReads("users")
	for _, name := range []string{"CN=lab,DC=example", alice, orcid, mn.ID} { // each would be another's rights
		f.want("IdentifierNotUnique", f.bob, cn, "POST groups", "group", group(name, bob))
	}
	f.ok(f.bob, cn, "POST accounts", "person", person(bob))
	f.ok(f.Token(orcid), cn, "POST accounts", "person", person(orcid))
	f.ok(f.bob, cn, "POST accounts/pendingmap", "subject", orcid)
	f.want("NotFound", f.bob, cn, "PUT accounts/pendingmap/"+esc(orcid))
	bobReads("users")
	f.ok(f.Token(orcid), cn, "PUT accounts/pendingmap/"+esc(bob))
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab,DC=example", orcid))
	f.want("NotAuthorized", f.bob, cn, "PUT accounts/verification/"+esc(bob))
	f.ok(f.Admin, cn, "PUT accounts/verification/"+esc(bob))
	bobReads("lab orcid users verified")
	f.ok(f.alice, cn, "PUT groups", "group", group("CN=lab,DC=example"))
	f.ok(f.bob, cn, "DELETE accounts/map/"+esc(orcid))
	bobReads("users verified")
	equal(t, "a stranger sees the address", strings.Contains(f.ok(f.alice, cn, "GET accounts/"+esc(bob)).body, "@"), false)

	f.ok(f.bob, cn, "POST groups", "group", group("CN=newcomer", bob))
	must(t, f.tryCreate(f.Token("CN=newcomer"), mn, "theirs", func(m *meta) { m.RightsHolder = "CN=newcomer" }))
	is(t, "a group that took a person's name", f.reads(f.bob, mn, "theirs"), dataone.NotAuthorized)
}

func TestRevocation(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("doc")
	f.ok(f.Admin, cn, "POST /cluster/revocations", "subject", alice)
	f.want("InvalidToken", f.alice, mn, "GET object/doc")
	f.want("InvalidToken", f.alice, cn, "POST reserve")
	eventually(t, "a new token to work", func() error { return f.reads(f.Token(alice), mn, "doc") })

	f.ok(f.Admin, cn, "POST /cluster/revocations", "subject", mn.ID)
	is(t, "create on a revoked node", f.tryCreate(f.bob, mn, "more"), dataone.NotAuthorized)
	eventually(t, "a new node token to work", func() error {
		must(t, writeFile(mn.TokenFile(), f.NodeToken(mn.ID)))
		return f.tryCreate(f.bob, mn, "more")
	})
}

func TestMemberNodeLimitsWhoCreates(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) { n.MN = func(c *node.MNConfig) { c.Member.Creators = []string{"CN=staff"} } }})
	is(t, "an outsider", f.tryCreate(f.bob, f.MNs[0], "x"), dataone.NotAuthorized)
	f.ok(f.Admin, f.CNs[0], "POST groups", "group", group("CN=staff", bob))
	must(t, f.tryCreate(f.bob, f.MNs[0], "x"))
}

func TestTokensSentToAMemberNodeOpenNothingElse(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Processes: true})
	first, second := f.MNs[0], f.MNs[1]
	f.create("one")
	f.create("two")
	f.holders("one", "mn1 mn2")
	call := f.coordinatorToken(first)
	transfer := f.Sign(auth.Identity{Subject: second.ID, Role: auth.Transfer, Audience: first.ID, Object: "one"}, time.Hour)
	f.ok(transfer, first, "GET replica/one")
	f.want("NotAuthorized", transfer, first, "GET replica/two")
	f.want("InvalidToken", transfer, first, "GET object/two")
	for _, token := range []string{call, transfer} {
		f.want("InvalidToken", token, second, "GET replica/one")
		f.want("InvalidToken", token, f.CNs[0], "GET meta/one")
	}
	f.want("NotAuthorized", f.NodeToken(first.ID), f.CNs[0], "PUT replicaNotifications/one", "nodeRef", second.ID, "status", "completed")
	f.want("InvalidRequest", f.NodeToken(second.ID), f.CNs[0], "PUT replicaNotifications/one", "nodeRef", second.ID, "status", "queued")
	f.want("NotAuthorized", f.alice, f.CNs[0], "GET meta/one", "Cairn-Caller:", f.Admin)
	f.ok(call, first, "DELETE object/one") // an order that the CNs do not confirm
	must(t, f.reads(f.alice, first, "one"))
}
