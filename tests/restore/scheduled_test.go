package restore

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// backingUp gives each CN whatever config holds when that CN starts.
func backingUp(config *node.BackupConfig) func(*Node) {
	return func(n *Node) { n.CN = func(cfg *node.CNConfig) { cfg.Backups = *config } }
}

func backupsIn(t *testing.T, dir string) []string {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(dir, "*.backup"))
	Must(t, err)
	return names
}

// allSay waits until each running CN describes the backups in a way that passes a test.
func allSay(f *Fed, what string, passes func(api.BackupStatus) bool) (last api.BackupStatus) {
	f.T.Helper()
	for _, cn := range f.Running() {
		Eventually(f.T, cn.Name+" to say "+what, func() error {
			status, err := f.Status(cn)
			if err != nil {
				return err
			}
			last = *status.Backups
			return Expect(passes(last), true)
		})
	}
	return last
}

func awaitBackup(f *Fed) api.BackupStatus {
	f.T.Helper()
	now := time.Now()
	return allSay(f, "that there is a new backup", func(b api.BackupStatus) bool {
		return b.Last.Std().After(now) && b.FailingOn == ""
	})
}

func metricsOf(f *Fed, cn *Node) string {
	f.T.Helper()
	response, err := f.HTTP.Get("http://" + cn.Address + "/metrics")
	Must(f.T, err)
	defer func() { _ = response.Body.Close() }()
	page, err := io.ReadAll(response.Body)
	Must(f.T, err)
	return string(page)
}

func TestEveryCNKnowsTheLastBackupThroughFailuresAndRestarts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "backups")
	Must(t, WriteFile(dir, "a file is in the folder's way"))
	config := node.BackupConfig{To: dir, Every: time.Hour, Keep: 5}
	f := Start(t, Options{CNs: 3, Prepare: backingUp(&config)})

	allSay(f, "that backups fail", func(b api.BackupStatus) bool { return b.Last == 0 && b.FailingOn != "" })
	said := f.Cairn(0, "status")
	Has(t, "status", said, "No scheduled backup has been made")
	Has(t, "status", said, "The last attempt FAILED")
	Has(t, "the metrics", metricsOf(f, f.CNs[1]), "cairn_backup_age_seconds +Inf\n")
	Has(t, "the metrics", metricsOf(f, f.CNs[1]), "cairn_backup_failing 1\n")

	Must(t, os.Remove(dir))
	first := allSay(f, "that there is a backup", func(b api.BackupStatus) bool { return b.Last != 0 && b.FailingOn == "" })
	Has(t, "status", f.Cairn(0, "status"), "The last backup is ")
	Equal(t, "an age is missing", strings.Contains(metricsOf(f, f.CNs[2]), "cairn_backup_age_seconds +Inf"), false)
	for path, mode := range map[string]os.FileMode{dir: 0o700, backupsIn(t, dir)[0]: 0o600} {
		info, err := os.Stat(path)
		Must(t, err)
		Equal(t, "the mode of "+path, info.Mode().Perm(), mode)
	}

	writer := f.CNs[slices.IndexFunc(f.CNs, func(n *Node) bool { return n.ID == first.By })]
	writer.Kill()
	allSay(f, "that another CN took over", func(b api.BackupStatus) bool { return b.Last != 0 && b.By != first.By })

	for _, cn := range f.CNs {
		cn.Kill()
	}
	config.To = ""
	for _, cn := range f.CNs {
		cn.Start()
	}
	f.Ready(f.CNs...)
	allSay(f, "what it knew before", func(b api.BackupStatus) bool { return b.Last >= first.Last && b.AgeSeconds > 0 })
}

func TestANewClusterPrunesNoBackupFromBefore(t *testing.T) {
	config := node.BackupConfig{To: t.TempDir(), Every: 50 * time.Millisecond, Keep: 2}
	notes := filepath.Join(config.To, "cairn-by-hand.backup")
	Must(t, WriteFile(notes, "the operator's own"))
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: backingUp(&config)})
	cn := f.CNs[0]
	rotateAndStop := func() []string {
		for range config.Keep + 1 {
			awaitBackup(f)
		}
		Must(t, cn.Stop())
		return backupsIn(t, config.To)
	}
	f.Create("kept", Public, Science)
	before := rotateAndStop()
	Equal(t, "files, with the operator's", len(before), config.Keep+1)

	to := config.To
	config.To = ""
	f.Cairn(0, "restore", "--data", cn.Wipe().Dir, "--secret-file", f.SecretFile, before[config.Keep-1])
	f.Ready(cn.Start())
	f.Once("kept")
	Has(t, "status after a restore", f.Cairn(0, "status"), "No scheduled backup has been made")
	Must(t, cn.Stop())
	config.To = to
	f.Ready(cn.Start())
	Equal(t, "files after a restore", len(rotateAndStop()), 2*config.Keep+1)

	f.MNs[0].Kill()
	f.Ready(cn.Wipe().Start())
	after := rotateAndStop()
	Equal(t, "files after a start on an empty disk", len(after), 3*config.Keep+1)
	for _, name := range before {
		Equal(t, name+" is kept", slices.Contains(after, name), true)
	}
	entries, err := os.ReadDir(to)
	Must(t, err)
	Equal(t, "entries of any kind", len(entries), len(after))
}

func TestAFailingBackupPrunesNothing(t *testing.T) {
	config := node.BackupConfig{To: t.TempDir(), Every: 50 * time.Millisecond, Keep: 1}
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: backingUp(&config)})
	f.Create("only", Science)
	Eventually(t, "the CN's copy", func() error {
		report, err := f.Report("only")
		return errors.Join(err, Expect(report.Preserved, true))
	})
	awaitBackup(f)
	f.MNs[0].Kill()
	Flip(t, BlobPath(f.CNs[0], "only"))
	allSay(f, "that backups fail", func(b api.BackupStatus) bool { return b.FailingOn == "cn1" && b.Last != 0 })
	left := backupsIn(t, config.To)
	Equal(t, "backups", len(left), 1)
	Has(t, "the check", f.Cairn(0, "restore", "--check", left[0]), "is whole")
}

func TestAnEncryptedBackupNeedsItsKey(t *testing.T) {
	key, err1 := age.GenerateX25519Identity() //nolint:staticcheck // The test of buckets has the other kind.
	other, err2 := age.GenerateHybridIdentity()
	Must(t, errors.Join(err1, err2))
	dir := t.TempDir()
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Create("secret-name", Public, Science)
	f.Ok(f.Token(Alice), f.CNs[0], "POST reserve/only-in-the-backup")
	cn := f.CNs[0]
	f.WhileStopped(cn, func() error {
		cn.Flags = []string{"--backup-to", dir, "--backup-recipient", key.Recipient().String()}
		return nil
	})
	allSay(f, "that there is a backup", func(b api.BackupStatus) bool { return b.Last != 0 })
	file := backupsIn(t, dir)[0]
	content, err := os.ReadFile(file)
	Must(t, err)
	Equal(t, "the file shows what it is", strings.Contains(string(content), "cairn backup"), false)
	for name, text := range map[string]string{"key": key.String(), "other": other.String(), "cut": string(content[:len(content)-1]), "stub": string(content[:2000])} {
		Must(t, WriteFile(filepath.Join(f.Dir, name), text))
	}

	Has(t, "no key", f.Cairn(2, "restore", "--check", file), "give --identity-file")
	Has(t, "a wrong key", f.Cairn(2, "restore", "--check", "--identity-file", "other", file), "other keys")
	Has(t, "a cut file", f.Cairn(1, "restore", "--check", "--identity-file", "key", "cut"), "damaged")
	Has(t, "a file cut near its start", f.Cairn(1, "restore", "--check", "--identity-file", "key", "stub"), "cut short")
	Has(t, "the folder", f.Cairn(2, "restore", "--check", dir), "name one of the backups in it")
	Has(t, "the key", f.Cairn(0, "restore", "--check", "--identity-file", "key", file), "is whole")
	f.Cairn(0, "restore", "--data", cn.Wipe().Dir, "--secret-file", f.SecretFile, "--identity-file", "key", file)
	f.Ready(cn.Start())
	f.Once("secret-name")
	Equal(t, "the reservation", f.Call(f.Token(Bob), cn, "POST reserve/only-in-the-backup").Outcome(), "IdentifierNotUnique")

	for want, flags := range map[string][]string{
		"within --data":    {"--backup-to", "spare/backups"},
		"must look like":   {"--backup-to", "s3://bucket"},
		"at least 1":       {"--backup-to", dir, "--backup-keep", "0"},
		"needs --backup":   {"--backup-recipient", key.Recipient().String()},
		"is no public key": {"--backup-to", dir, "--backup-recipient", key.String()},
	} {
		said := f.Cairn(2, append([]string{"cn", "--id", "spare", "--data", "spare", "--secret-file", f.SecretFile}, flags...)...)
		Has(t, "the refusal", said, want)
		Equal(t, "it quotes a secret key", strings.Contains(said, key.String()), false)
	}
}
