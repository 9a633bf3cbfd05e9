package tests

import (
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

func TestIdentitiesDecideAccess(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: anyGroupName})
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
	has(t, "who waits for an answer", f.ok(f.Token(orcid), cn, "GET accounts/pendingmap/"+esc(orcid)).body, bob)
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
