package release

import (
	"errors"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTwinDOIsOutlastAnUpgradeAndARestore(t *testing.T) {
	const first, second, late = "doi:10.5072/Lake", "doi:10.5072/lAke", "doi:10.5072/laKe"
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.Program = testenv.ReleaseBinary(t) }})
	Must(t, errors.Join(f.TryStore(f.Alice, first, 1), f.TryStore(f.Alice, second, 2)))
	Has(t, "a command at the last release's CN", f.Cairn(0, "meta", first), first)
	restartAs(f, f.CNs[0], today)
	restartAs(f, f.MNs[0], today)
	Has(t, "a DOI's address in format 2", f.Cairn(0, "meta", "https://doi.org/10.5072/lAke"), second)
	f.Cairn(0, "backup", "backup")
	Must(t, f.TryStore(f.Alice, late, 3))
	Has(t, "the upgrade", f.Cairn(0, "cluster", "upgrade"), first+" "+second+" "+late)
	Is(t, "a new twin", f.TryStore(f.Alice, "doi:10.5072/lakE", 4), dataone.IdentifierNotUnique)
	Has(t, "a third spelling", f.Cairn(2, "meta", "10.5072/lake"), "several spellings")

	f.RestoreCN()
	f.ComesToAnswer("ok", f.Alice, "GET meta/"+Esc(late))
	Has(t, "the restored cluster", f.Cairn(0, "cluster", "upgrade"), first+" "+second+" "+late)
}
