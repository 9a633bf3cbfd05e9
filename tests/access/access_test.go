package access

import (
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestIdentitiesDecideAccess(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: anyGroupName})
	cn, mn := f.CNs[0], f.MNs[0]
	orcid := "https://orcid.org/0000-0002-1825-0097"
	for pid, subject := range map[string]string{"for-orcid": strings.Replace(orcid, "https", "http", 1), "for-lab": "cn=lab, dc=example",
		"for-verified": dataone.VerifiedUser, "for-users": dataone.AuthenticatedUser} {
		f.Create(pid, func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, subject) })
	}
	bobReads := func(want string) {
		t.Helper()
		var readable []string
		for _, pid := range []string{"for-lab", "for-orcid", "for-users", "for-verified"} {
			if f.Reads(f.Bob, mn, pid) == nil {
				readable = append(readable, pid[4:])
			}
		}
		Equal(t, "Bob reads", strings.Join(readable, " "), want)
		Equal(t, "Bob lists", Parse[dataone.ObjectList](t, f.Ok(f.Bob, cn, "GET object")).Total, len(readable))
	}
	bobReads("users")
	for _, name := range []string{"CN=lab,DC=example", Alice, orcid, mn.ID} { // each would be another's rights
		f.Want("IdentifierNotUnique", f.Bob, cn, "POST groups", "group", Group(name, Bob))
	}
	f.Ok(f.Bob, cn, "POST accounts", "person", Person(Bob))
	f.Ok(f.Token(orcid), cn, "POST accounts", "person", Person(orcid))
	f.Ok(f.Bob, cn, "POST accounts/pendingmap", "subject", orcid)
	f.Want("NotFound", f.Bob, cn, "PUT accounts/pendingmap/"+Esc(orcid))
	bobReads("users")
	Has(t, "who waits for an answer", f.Ok(f.Token(orcid), cn, "GET accounts/pendingmap/"+Esc(orcid)).Body, Bob)
	f.Ok(f.Token(orcid), cn, "PUT accounts/pendingmap/"+Esc(Bob))
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab,DC=example", orcid))
	f.Want("NotAuthorized", f.Bob, cn, "PUT accounts/verification/"+Esc(Bob))
	f.Ok(f.Admin, cn, "PUT accounts/verification/"+Esc(Bob))
	bobReads("lab orcid users verified")
	f.Ok(f.Alice, cn, "PUT groups", "group", Group("CN=lab,DC=example"))
	f.Ok(f.Bob, cn, "DELETE accounts/map/"+Esc(orcid))
	bobReads("users verified")
	Equal(t, "a stranger sees the address", strings.Contains(f.Ok(f.Alice, cn, "GET accounts/"+Esc(Bob)).Body, "@"), false)

	f.Ok(f.Bob, cn, "POST groups", "group", Group("CN=newcomer", Bob))
	Must(t, f.TryCreate(f.Token("CN=newcomer"), mn, "theirs", func(m *Meta) { m.RightsHolder = "CN=newcomer" }))
	Is(t, "a group that took a person's name", f.Reads(f.Bob, mn, "theirs"), dataone.NotAuthorized)
}

func TestRevocation(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("doc")
	f.Ok(f.Admin, cn, "POST /cluster/revocations", "subject", Alice)
	f.Want("InvalidToken", f.Alice, mn, "GET object/doc")
	f.Want("InvalidToken", f.Alice, cn, "POST reserve")
	Eventually(t, "a new token to work", func() error { return f.Reads(f.Token(Alice), mn, "doc") })

	f.Ok(f.Admin, cn, "POST /cluster/revocations", "subject", mn.ID)
	Is(t, "create on a revoked node", f.TryCreate(f.Bob, mn, "more"), dataone.NotAuthorized)
	Eventually(t, "a new node token to work", func() error {
		Must(t, WriteFile(mn.TokenFile(), f.NodeToken(mn.ID)))
		return f.TryCreate(f.Bob, mn, "more")
	})
}

func TestMemberNodeLimitsWhoCreates(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.MN = func(c *node.MNConfig) { c.Member.Creators = []string{"CN=staff"} } }})
	Is(t, "an outsider", f.TryCreate(f.Bob, f.MNs[0], "x"), dataone.NotAuthorized)
	f.Ok(f.Admin, f.CNs[0], "POST groups", "group", Group("CN=staff", Bob))
	Must(t, f.TryCreate(f.Bob, f.MNs[0], "x"))
}

func TestTokensSentToAMemberNodeOpenNothingElse(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Processes: true})
	first, second := f.MNs[0], f.MNs[1]
	f.Create("one")
	f.Create("two")
	f.Holders("one", "mn1 mn2")
	call := f.CoordinatorToken(first)
	transfer := f.Sign(auth.Identity{Subject: second.ID, Role: auth.Transfer, Audience: first.ID, Object: "one"}, time.Hour)
	f.Ok(transfer, first, "GET replica/one")
	f.Want("NotAuthorized", transfer, first, "GET replica/two")
	f.Want("InvalidToken", transfer, first, "GET object/two")
	for _, token := range []string{call, transfer} {
		f.Want("InvalidToken", token, second, "GET replica/one")
		f.Want("InvalidToken", token, f.CNs[0], "GET meta/one")
	}
	f.Want("NotAuthorized", f.NodeToken(first.ID), f.CNs[0], "PUT replicaNotifications/one", "nodeRef", second.ID, "status", "completed")
	f.Want("InvalidRequest", f.NodeToken(second.ID), f.CNs[0], "PUT replicaNotifications/one", "nodeRef", second.ID, "status", "queued")
	f.Want("NotAuthorized", f.Alice, f.CNs[0], "GET meta/one", "Cairn-Caller:", f.Admin)
	f.Ok(call, first, "DELETE object/one") // an order that the CNs do not confirm
	Must(t, f.Reads(f.Alice, first, "one"))
}
