package copies

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// refound starts a new cluster of three from the first CN's directory.
func refound(f *Fed) {
	f.Ready(f.CNs[0].Start())
	for _, n := range f.CNs[1:] {
		n.Wipe().Start()
	}
	f.Members(3, 0)
}

func TestBackupRestoresIntoAFreshCluster(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 2})
	mn, file := f.MNs[0], filepath.Join(f.Dir, "cairn.backup")
	f.Create("before", Public, Series("sid"))
	f.Ok(f.Admin, f.CNs[0], "POST object", Upload("only-on-cns", Science, Replicas(0))...)
	Must(t, f.Client(f.Alice).ReserveAll(Ctx, []string{"held", "after"}))
	Has(t, "backup", f.Cairn(0, "backup", file), "checked")
	f.Share("before", Allow(dataone.Read, Bob))
	Must(t, f.TryUpdate(f.Alice, "before", "after", Series("sid")))
	Eventually(t, "the MN's record", func() error {
		return Expect(Parse[Meta](t, f.Ok(f.CoordinatorToken(mn), mn, "GET meta/before")).ObsoletedBy, "after")
	})
	uploaded := f.Meta("after").DateUploaded
	for _, n := range f.CNs {
		n.Wipe()
	}

	whole, err := os.ReadFile(file)
	Must(t, err)
	restore := func(code int, content []byte) string {
		Must(t, os.WriteFile(file, content, 0o600))
		return f.Cairn(code, "restore", "--data", f.CNs[0].Dir, "--secret-file", f.SecretFile, file)
	}
	Has(t, "a cut backup", restore(1, whole[:len(whole)/2]), "damaged or cut short")
	Has(t, "another file", restore(1, []byte("hello")), "not a Cairn backup")
	for at := 100; at < len(whole)-1600; at += 1999 {
		flipped := append([]byte(nil), whole...)
		flipped[at] ^= 1
		Has(t, fmt.Sprint("a bit flipped at ", at), restore(1, flipped), "damaged")
	}
	Equal(t, "a failed restore left something", Exists(f.CNs[0].Dir), false)
	restore(0, whole)
	Has(t, "a second restore", restore(1, whole), "empty directory")
	refound(f)

	Eventually(t, "the MN to register again", func() error { return f.Reads(f.Alice, mn, "after") })
	Eventually(t, "the later change of access", func() error { return Expect(f.Call("", f.CNs[1], "GET meta/before").Outcome(), "NotAuthorized") })
	Equal(t, "the head and its date", fmt.Sprint(f.Meta("sid").Identifier, f.Meta("sid").DateUploaded), fmt.Sprint("after", uploaded))
	f.Ok(f.Alice, f.CNs[2], "GET reserve/held")
	Must(t, f.Reads(f.Alice, f.CNs[2], "only-on-cns"))
	f.Holders("after", "mn1 mn2")
	f.Create("new")
	f.SameState()
}

func TestRecoveryFromALostQuorum(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	l := f.LoadOn(f.CNs[0])
	f.Create("doc")
	l.Finish()
	for _, n := range f.CNs {
		n.Kill()
	}
	Has(t, "without the confirmation", f.Cairn(2, "recover", "--data", f.CNs[0].Dir), "--others-are-gone")
	f.Cairn(0, "recover", "--data", f.CNs[0].Dir, "--others-are-gone")
	refound(f)
	l.Survived(f.CNs[2])
	Eventually(t, "the MN to serve", func() error { return f.Reads(f.Alice, f.MNs[0], "doc") })
}
