package tests

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestBackupReplacesOnlyABackup(t *testing.T) {
	f := start(t, options{CNs: 1})
	in := func(name string) string { return filepath.Join(f.Dir, name) }
	must(t, writeFile(in("empty"), ""))
	f.cairn(0, "backup", "empty")
	f.cairn(0, "backup", "cairn.backup")
	f.cairn(0, "backup", "cairn.backup")

	secret, err := os.ReadFile(f.SecretFile)
	must(t, errors.Join(err, writeFile(in("admin.token"), f.Admin), os.Symlink("secret", in("link"))))
	f.CNs[0].Kill() // so that asking it would give another exit code
	for _, name := range []string{"secret", "admin.token", "cn1", "link"} {
		said := f.cairn(5, "backup", name, "--cn", f.CNs[0].URL())
		has(t, "the cause", said, "not a Cairn backup")
		has(t, "the fix", said, "choose another name")
	}
	after, err := os.ReadFile(f.SecretFile)
	must(t, errors.Join(err, expect(string(after), string(secret))))
}
