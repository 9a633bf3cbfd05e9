package tests

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/testcluster"
)

// restoreCN puts the only CN back to the file "backup".
func (f *fed) restoreCN() {
	f.t.Helper()
	cn := f.CNs[0].Wipe()
	f.cairn(0, "restore", "--data", cn.Dir, "--secret-file", f.SecretFile, "backup")
	f.Ready(cn.Start())
}

func TestAnObjectWhosePIDWasTakenAfterARestoreIsKeptAndListed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	first, second := f.MNs[0], []byte("another object")
	f.cairn(0, "backup", "backup")
	f.create("doc", replicas(0))
	first.Kill()
	f.restoreCN()
	m := testcluster.Metadata("doc", bob, second)
	replicas(1)(m)
	on(first)(m)
	eventually(t, "the second object", func() error { return f.Client(f.bob, f.MNs[1]).Create(ctx, m, bytes.NewReader(second)) })
	f.holders("doc", "mn2 mn3") // so the first node is to drop what it has
	f.Ready(first.Start())
	eventually(t, "the order to be carried out", func() error { return expect(exists(blobPath(first, "doc")), false) })
	if filesWith(first, contentOf("doc")) != 1 {
		t.Fatal("the first object's only copy is gone")
	}
	f.comesToSay("another object has taken the identifier", "nodes", "failures", first.ID)
	f.kept(first, "doc:conflict")
	has(t, "the nodes", f.cairn(0, "nodes"), "nodes failures "+first.ID)

	f.Configure(map[string]string{"trash-retention": "1ms"})
	f.ok(f.Admin, f.CNs[0], "DELETE object/doc")
	eventually(t, "the deletion", func() error { return expect(filesWith(f.MNs[1], second), 0) })
	equal(t, "the first object's owner", f.kept(first, "doc:conflict")[0].Meta.RightsHolder, alice)
	f.cairn(0, "trash", "restore", first.ID, "doc", "--output", "saved")
	saved, err := os.ReadFile(filepath.Join(f.Dir, "saved"))
	must(t, errors.Join(err, expect(string(saved), string(contentOf("doc")))))
	f.cairn(0, "trash", "purge", first.ID, "doc")
	equal(t, "the conflicts", f.cairn(0, "nodes", "failures", first.ID, "--json"), "[]\n")
}

func TestARestoreUndoesNoDeletionThatANodeKnowsOf(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, knows, missed := f.CNs[0], f.MNs[1], f.MNs[0]
	f.create("before", science, replicas(1))
	f.create("stays", replicas(1))
	must(t, f.reads(f.alice, cn, "before"))
	f.healthy(2)
	f.cairn(0, "backup", "backup")
	f.create("since", replicas(1))
	f.healthy(3)
	missed.Kill()
	for _, pid := range []string{"before", "since"} {
		f.ok(f.Admin, cn, "DELETE object/"+pid)
		eventually(t, "the deletion", func() error { return expect(exists(blobPath(knows, pid)), false) })
	}
	f.restoreCN()
	f.Ready(missed.Start())
	for _, pid := range []string{"before", "since"} {
		eventually(t, pid+" to be deleted again", func() error {
			files := filesWith(cn, contentOf(pid)) + filesWith(missed, contentOf(pid)) + filesWith(knows, contentOf(pid))
			return errors.Join(expect(files, 0), expect(f.call(f.Admin, cn, "GET meta/"+pid).outcome(), "NotFound"))
		})
		is(t, "its identifier", f.Client(f.alice).Reserve(ctx, pid), dataone.IdentifierNotUnique)
	}
	f.counts(fsm.HealthCounts{Objects: 1, Healthy: 1})
}

func TestANodeCannotMakeUpADeletionOrACopy(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	cn, liar := f.CNs[0], f.MNs[1]
	f.create("doc", public, replicas(0))
	m, token := f.meta("doc"), f.NodeToken(liar.ID)
	run := f.ok("", liar, "GET monitor/ping").header.Get(mnproto.RunHeader)
	f.ok(token, cn, "POST "+mnproto.PathClaims, "body", jsonOf(t, mnproto.Claims{Run: run, Claims: []mnproto.Claim{
		{Kind: mnproto.WasDeleted, PID: "doc", Receipt: &mnproto.Receipt{PID: "doc", Checksum: m.Checksum, Uploaded: m.DateUploaded, Signature: "AAAA"}},
		{Kind: mnproto.WasDeleted, PID: "absent", Receipt: &mnproto.Receipt{PID: "absent"}},
		{Kind: mnproto.Good, PID: "doc", Checksum: m.Checksum},
	}}))
	f.cairn(3, "nodes", "failures", liar.ID, "--forget", "absent")
	equal(t, "the copies", len(f.meta("doc").Replicas), 1)
	has(t, "the list", f.cairn(0, "nodes", "failures", liar.ID), "no secret in use signed that")
	f.cairn(0, "nodes", "failures", liar.ID, "--forget", "doc")
	f.cairn(3, "nodes", "failures", liar.ID, "--forget", "doc")

	f.create("private", replicas(0))
	answer := f.ok(token, cn, "POST "+mnproto.PathCompare, "body", `[{"pid":"private"}]`).body
	equal(t, "what a stranger learns", answer, `[{"known":true,"algorithm":"SHA-256","drop":true}]`+"\n")
}
