package commands

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestBackupReplacesOnlyABackup(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	in := func(name string) string { return filepath.Join(f.Dir, name) }
	Must(t, WriteFile(in("empty"), ""))
	f.Cairn(0, "backup", "empty")
	f.Cairn(0, "backup", "cairn.backup")
	f.Cairn(0, "backup", "cairn.backup")

	secret, err := os.ReadFile(f.SecretFile)
	Must(t, errors.Join(err, WriteFile(in("admin.token"), f.Admin), os.Symlink("secret", in("link"))))
	f.CNs[0].Kill() // so that asking it would give another exit code
	for _, name := range []string{"secret", "admin.token", "cn1", "link"} {
		said := f.Cairn(5, "backup", name, "--cn", f.CNs[0].URL())
		Has(t, "the cause", said, "not a Cairn backup")
		Has(t, "the fix", said, "choose another name")
	}
	after, err := os.ReadFile(f.SecretFile)
	Must(t, errors.Join(err, Expect(string(after), string(secret))))
}
