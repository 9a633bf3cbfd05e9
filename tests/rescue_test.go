package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// refound starts a new cluster of three from the first CN's directory.
func (f *fed) refound() {
	f.Ready(f.CNs[0].Start())
	for _, n := range f.CNs[1:] {
		n.Wipe().Start()
	}
	f.Members(3, 0)
}

func TestBackupRestoresIntoAFreshCluster(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2})
	mn, file := f.MNs[0], filepath.Join(f.Dir, "cairn.backup")
	f.create("before", public, series("sid"))
	f.ok(f.Admin, f.CNs[0], "POST object", upload("only-on-cns", science, replicas(0))...)
	must(t, f.Client(f.alice).ReserveAll(ctx, []string{"held", "after"}))
	has(t, "backup", f.cairn(0, "backup", file), "checked")
	f.share("before", allow(dataone.Read, bob))
	must(t, f.tryUpdate(f.alice, "before", "after", series("sid")))
	eventually(t, "the MN's record", func() error {
		return expect(parse[meta](t, f.ok(f.coordinatorToken(mn), mn, "GET meta/before")).ObsoletedBy, "after")
	})
	uploaded := f.meta("after").DateUploaded
	for _, n := range f.CNs {
		n.Wipe()
	}

	whole, err := os.ReadFile(file)
	must(t, err)
	restore := func(code int, content []byte) string {
		must(t, os.WriteFile(file, content, 0o600))
		return f.cairn(code, "restore", "--data", f.CNs[0].Dir, "--secret-file", f.SecretFile, file)
	}
	has(t, "a cut backup", restore(1, whole[:len(whole)/2]), "damaged or cut short")
	has(t, "another file", restore(1, []byte("hello")), "not a Cairn backup")
	for at := 100; at < len(whole)-1600; at += 1999 {
		flipped := append([]byte(nil), whole...)
		flipped[at] ^= 1
		has(t, fmt.Sprint("a bit flipped at ", at), restore(1, flipped), "damaged")
	}
	equal(t, "a failed restore left something", exists(f.CNs[0].Dir), false)
	restore(0, whole)
	has(t, "a second restore", restore(1, whole), "empty directory")
	f.refound()

	eventually(t, "the MN to register again", func() error { return f.reads(f.alice, mn, "after") })
	eventually(t, "the later change of access", func() error { return expect(f.call("", f.CNs[1], "GET meta/before").outcome(), "NotAuthorized") })
	equal(t, "the head and its date", fmt.Sprint(f.meta("sid").Identifier, f.meta("sid").DateUploaded), fmt.Sprint("after", uploaded))
	f.ok(f.alice, f.CNs[2], "GET reserve/held")
	must(t, f.reads(f.alice, f.CNs[2], "only-on-cns"))
	f.holders("after", "mn1 mn2")
	f.create("new")
	f.SameState()
}

func TestRecoveryFromALostQuorum(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	l := f.loadOn(f.CNs[0])
	f.create("doc")
	l.finish()
	for _, n := range f.CNs {
		n.Kill()
	}
	has(t, "without the confirmation", f.cairn(2, "recover", "--data", f.CNs[0].Dir), "--others-are-gone")
	f.cairn(0, "recover", "--data", f.CNs[0].Dir, "--others-are-gone")
	f.refound()
	l.survived(f.CNs[2])
	eventually(t, "the MN to serve", func() error { return f.reads(f.alice, f.MNs[0], "doc") })
}
