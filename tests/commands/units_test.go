package commands

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTheUnitsWaitForTheirDataAndTheClock(t *testing.T) {
	t.Parallel()
	for _, role := range []string{"cn", "mn"} {
		root := t.TempDir()
		script, anyFile := filepath.Join(testenv.Root(), "deploy", "provision.sh"), filepath.Join(root, "file")
		Must(t, WriteFile(anyFile, "stands for the binary and the credential"))
		// provision returns the unit with its drop-ins.
		provision := func(settings ...string) (unit string, err error) {
			cmd := exec.Command(script, append([]string{role, anyFile, anyFile, "ID=one"}, settings...)...)
			cmd.Env = append(os.Environ(), "DESTDIR="+root)
			err = cmd.Run()
			path := filepath.Join(root, "etc/systemd/system", "cairn-"+role+".service")
			dropIns, _ := filepath.Glob(path + ".d/*.conf")
			for _, file := range append([]string{path}, dropIns...) {
				text, _ := os.ReadFile(file) // a missing file fails the comparisons
				unit += string(text)
			}
			return unit, err
		}
		unit, err := provision("DATA=/srv/big disk/100%")
		Must(t, err)
		Has(t, "another DATA", unit, "\nRequiresMountsFor=\"/srv/big disk/100%%\"\n")

		unit, err = provision()
		Must(t, err)
		Equal(t, "the former DATA is still waited for", strings.Contains(unit, "/srv/big"), false)
		Has(t, "the usual DATA", unit, "\nRequiresMountsFor=/var/lib/cairn/"+role+"\n")
		Has(t, "the clock", unit, "\nAfter=network-online.target time-sync.target\n")
		Has(t, "port 443", unit, "\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n")

		_, err = provision("DATA=relative")
		Equal(t, "a relative DATA is refused", err != nil, true)
	}
}
