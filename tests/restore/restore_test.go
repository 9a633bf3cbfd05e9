package restore

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAnObjectWhosePIDWasTakenAfterARestoreIsKeptAndListed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	first, second := f.MNs[0], []byte("another object")
	f.Cairn(0, "backup", "backup")
	f.Create("doc", Replicas(0))
	first.Kill()
	f.RestoreCN()
	m := testcluster.Metadata("doc", Bob, second)
	Replicas(1)(m)
	On(first)(m)
	Eventually(t, "the second object", func() error { return f.Client(f.Bob, f.MNs[1]).Create(Ctx, m, bytes.NewReader(second)) })
	f.Holders("doc", "mn2 mn3") // so the first node is to drop what it has
	f.Ready(first.Start())
	Eventually(t, "the order to be carried out", func() error { return Expect(Exists(BlobPath(first, "doc")), false) })
	if FilesWith(first, ContentOf("doc")) != 1 {
		t.Fatal("the first object's only copy is gone")
	}
	f.ComesToSay("another object has taken the identifier", "nodes", "failures", first.ID)
	f.Kept(first, "doc:conflict")
	Has(t, "the nodes", f.Cairn(0, "nodes"), "nodes failures "+first.ID)

	f.Configure(map[string]string{"trash-retention": "1ms"})
	f.Ok(f.Admin, f.CNs[0], "DELETE object/doc")
	Eventually(t, "the deletion", func() error { return Expect(FilesWith(f.MNs[1], second), 0) })
	Equal(t, "the first object's owner", f.Kept(first, "doc:conflict")[0].Meta.RightsHolder, Alice)
	f.Cairn(0, "trash", "restore", first.ID, "doc", "--output", "saved")
	saved, err := os.ReadFile(filepath.Join(f.Dir, "saved"))
	Must(t, errors.Join(err, Expect(string(saved), string(ContentOf("doc")))))
	f.Cairn(0, "trash", "purge", first.ID, "doc")
	Equal(t, "the conflicts", f.Cairn(0, "nodes", "failures", first.ID, "--json"), "[]\n")
}

func TestARestoreUndoesNoDeletionThatANodeKnowsOf(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, knows, missed := f.CNs[0], f.MNs[1], f.MNs[0]
	f.Create("before", Science, Replicas(1))
	f.Create("stays", Replicas(1))
	Must(t, f.Reads(f.Alice, cn, "before"))
	f.Healthy(2)
	f.Cairn(0, "backup", "backup")
	f.Create("since", Replicas(1))
	f.Healthy(3)
	missed.Kill()
	for _, pid := range []string{"before", "since"} {
		f.Ok(f.Admin, cn, "DELETE object/"+pid)
		Eventually(t, "the deletion", func() error { return Expect(Exists(BlobPath(knows, pid)), false) })
	}
	f.RestoreCN()
	f.Ready(missed.Start())
	for _, pid := range []string{"before", "since"} {
		Eventually(t, pid+" to be deleted again", func() error {
			files := FilesWith(cn, ContentOf(pid)) + FilesWith(missed, ContentOf(pid)) + FilesWith(knows, ContentOf(pid))
			return errors.Join(Expect(files, 0), Expect(f.Call(f.Admin, cn, "GET meta/"+pid).Outcome(), "NotFound"))
		})
		Is(t, "its identifier", f.Client(f.Alice).Reserve(Ctx, pid), dataone.IdentifierNotUnique)
	}
	f.Counts(api.HealthCounts{Objects: 1, Healthy: 1})
}

func TestANodeCannotMakeUpADeletionOrACopy(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	cn, liar := f.CNs[0], f.MNs[1]
	f.Create("doc", Public, Replicas(0))
	m, token := f.Meta("doc"), f.NodeToken(liar.ID)
	run := f.Ok("", liar, "GET monitor/ping").Header.Get(mnproto.RunHeader)
	f.Ok(token, cn, "POST "+mnproto.PathClaims, "body", JSONOf(t, mnproto.Claims{Run: run, Claims: []mnproto.Claim{
		{Kind: mnproto.WasDeleted, PID: "doc", Receipt: &mnproto.Receipt{PID: "doc", Checksum: m.Checksum, Uploaded: m.DateUploaded, Signature: "AAAA"}},
		{Kind: mnproto.WasDeleted, PID: "absent", Receipt: &mnproto.Receipt{PID: "absent"}},
		{Kind: mnproto.Good, PID: "doc", Checksum: m.Checksum},
	}}))
	f.Cairn(3, "nodes", "failures", liar.ID, "--forget", "absent")
	Equal(t, "the copies", len(f.Meta("doc").Replicas), 1)
	Has(t, "the list", f.Cairn(0, "nodes", "failures", liar.ID), "no secret in use signed that")
	f.Cairn(0, "nodes", "failures", liar.ID, "--forget", "doc")
	f.Cairn(3, "nodes", "failures", liar.ID, "--forget", "doc")

	f.Create("private", Replicas(0))
	answer := f.Ok(token, cn, "POST "+mnproto.PathCompare, "body", `[{"pid":"private"}]`).Body
	Equal(t, "what a stranger learns", answer, `[{"known":true,"algorithm":"SHA-256","drop":true}]`+"\n")
}
