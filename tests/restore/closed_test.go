package restore

import (
	"errors"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAnObjectThatWasClosedSinceTheBackupIsNeverOpenAgain(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	f.Create("secret", Public, Science, Replicas(1))
	f.Create("stays", Public, Replicas(1))
	f.Healthy(2)
	Must(t, f.Reads("", f.CNs[0], "secret"))
	f.Cairn(0, "backup", "backup")
	f.CloseAndSpread("secret", f.MNs...)

	f.KeepTrying("", "secret")
	f.RestoreCN()
	Must(t, f.Reads("", f.MNs[1], f.Once("stays")))
	f.Want("NotAuthorized", "", f.CNs[0], "GET meta/secret")
	Must(t, f.Reads(f.Bob, f.CNs[0], "secret"))
	f.Finds("", f.CNs[0], "id:stays", "stays")
	Has(t, "the listing", f.Ok("", f.CNs[0], "GET object").Body, `total="1"`)
}

func TestAnOnlyCopyThatWasClosedWhileItsNodeWasDownStaysClosed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	holder := f.MNs[0]
	for _, pid := range []string{"secret", "given", "deleted", "stays"} {
		f.Create(pid, Public, Replicas(0))
	}
	f.Cairn(0, "backup", "backup")
	holder.Kill()
	f.CloseAndSpread("secret")
	f.Ok(f.Alice, f.CNs[0], "PUT owner/given", "userId", Bob, "serialVersion", "1")
	f.Ok(f.Admin, f.CNs[0], "DELETE object/deleted")

	f.KeepTrying("", "secret")
	f.RestoreCN()
	f.ComesToAnswer("NotFound", "", "GET meta/deleted")
	f.WaitsFor("stays", holder)
	Has(t, "resuming", f.Cairn(0, "cluster", "resume", "mn1"), "No member node is awaited")
	f.Once("stays")
	f.ComesToAnswer("NotAuthorized", f.Alice, "GET isAuthorized/given?action=write")
	Has(t, "the failures", f.Cairn(0, "nodes", "failures", "mn2"), "given away since the backup")

	f.Ready(holder.Start())
	f.AllHaveReported()
	f.Want("NotAuthorized", "", holder, "GET object/secret")
	Must(t, f.Reads(f.Alice, holder, "secret"))
}

func TestWhatTookAccessAwayOutlivesTheBackup(t *testing.T) {
	const carol, deputy = "CN=carol,DC=example", "CN=deputy"
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, carols := f.CNs[0], f.Token(carol)
	deputys := f.Sign(auth.Identity{Subject: deputy, Role: auth.Admin}, time.Hour)
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab,DC=groups", Bob, carol, "CN=back"))
	f.Create("secret", Science, Replicas(1), func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, "CN=lab,DC=groups") })
	f.Healthy(1)
	f.Cairn(0, "backup", "backup")
	f.Ok(f.Alice, cn, "PUT groups", "group", Group("CN=lab,DC=groups", carol))
	f.Ok(f.Alice, cn, "PUT groups", "group", Group("CN=lab,DC=groups", carol, "CN=back"))
	f.Cairn(0, "cluster", "revoke", deputy)
	f.Cairn(0, "cluster", "revoke", carol)
	cn.Kill() // as the command returns

	for _, token := range []string{f.Bob, carols, deputys} {
		f.KeepTrying(token, "secret")
	}
	f.RestoreCN()
	Eventually(t, "a member who was put back", func() error { return f.Reads(f.Token("CN=back"), f.MNs[1], "secret") })
	f.Want("NotAuthorized", f.Bob, cn, "GET meta/secret")
	f.Want("InvalidToken", carols, cn, "GET meta/secret")
	Must(t, f.Reads(f.Token(carol), cn, "secret"))

	f.RestoreCN() // the nodes now keep the notes of the second epoch
	Eventually(t, "the owner", func() error { return f.Reads(f.Alice, cn, "secret") })
	f.Want("InvalidToken", deputys, cn, "GET /cluster/settings")
}

func TestUsersWaitUntilANodeThatKeepsNotesHasReportedOrTheOperatorGoesOn(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Create("doc", Public, Replicas(0))
	f.Cairn(0, "backup", "backup")
	f.CloseAndSpread("doc", f.MNs[0])
	f.MNs[0].Kill()
	f.RestoreCN()
	Has(t, "a user", f.Call(f.Alice, f.CNs[0], "POST reserve", "id", "a").Body, "the federation waits for "+f.MNs[0].ID)
	Has(t, "the nodes", f.Cairn(0, "nodes", "--json"), `"gathering"`)
	f.Cairn(0, "cluster", "resume")
	f.Once("doc")
	f.SetReplicas("doc", 1) // which gives the object a later date than the node has

	f.Ready(f.MNs[0].Start())
	f.ComesToAnswer("NotAuthorized", "", "GET meta/doc")
}

func TestTheOperatorHearsOfNotesThatAnotherSecretSealed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Cairn(0, "backup", "backup")
	f.Cairn(0, "cluster", "revoke", Bob)
	f.CNs[0].Kill()
	mn.Kill()
	old, err := auth.ReadSecrets(f.SecretFile)
	fresh := auth.NewSecret()
	Must(t, errors.Join(err, auth.WriteSecrets(f.SecretFile, [][]byte{fresh}), WriteFile(mn.TokenFile(), f.NodeToken(mn.ID))))
	f.Admin = f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, time.Hour)
	f.RestoreCN()
	f.Ready(mn.Start())
	f.ComesToSay("no secret in use opens", "nodes")

	Must(t, auth.WriteSecrets(f.SecretFile, [][]byte{fresh, old[0]}))
	Eventually(t, "the revocation", func() error { return Contains(f.Call(f.Bob, f.CNs[0], "GET watches").Body, "were revoked") })
}

func TestTheLeaderReadsAStandardNodesRecordsAfterARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	s := f.StandardMN("urn:node:standard", "v2", nil)
	s.Put("secret", nil)
	s.Put("stays", nil)
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", s.Document(false, "*"))
	f.Once("secret")
	f.Once("stays")
	f.Cairn(0, "backup", "backup")
	f.CNs[0].Kill()
	s.Put("secret", func(o *StandardObject) { o.Reader = Bob })

	f.KeepTrying("", "secret")
	f.RestoreCN()
	f.Once("stays")
	f.Ok(f.Bob, f.CNs[0], "GET meta/secret")
}
