package release

import (
	"errors"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func comesToUse(f *Fed, subject string, bytes int64) {
	f.T.Helper()
	Eventually(f.T, "the use of "+subject, func() error { return Expect(f.QuotaOf(subject).Used, bytes) })
}

func TestAnUpgradeAndARestoreTakeNothingFromWhoeverIsOver(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.Program = testenv.ReleaseBinary(t) }})
	Must(t, errors.Join(f.TryStore(f.Alice, "old", 30*KiB, Public), f.TryDraft(f.Alice, "draft", 5*KiB)))
	restartAs(f, f.CNs[0], today)
	Has(t, "quotas in format 2", f.Cairn(1, "quota", Alice), "cairn cluster upgrade")
	Has(t, "their setting", f.Cairn(1, "cluster", "settings", "quota=1TB"), "cairn cluster upgrade")
	f.Cairn(0, "cluster", "upgrade")
	comesToUse(f, Alice, 35*KiB)

	f.Cairn(0, "quota", Alice, "--set", "10KiB")
	Is(t, "an upload through the last release's MN", f.TryStore(f.Alice, "new", 1), dataone.InsufficientResources)
	f.Share("old", Allow(dataone.Read, Bob))
	f.Cairn(0, "backup", "backup")
	f.Cairn(0, "quota", Alice, "--set", "none")
	Must(t, f.TryStore(f.Alice, "new", 40*KiB))
	f.RestoreCN()
	comesToUse(f, Alice, 75*KiB)
	f.ComesToAnswer("ok", f.Alice, "GET meta/new")
}
