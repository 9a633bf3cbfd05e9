package copies

import (
	"errors"
	"os"
	"path/filepath"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func copyDir(to, from string) error {
	return errors.Join(os.RemoveAll(to), os.CopyFS(to, os.DirFS(from)))
}

func catalogOf(n *Node) string { return filepath.Join(n.Dir, "catalog.db") }

func isLost(f *Fed, pid string) {
	f.T.Helper()
	Eventually(f.T, pid+" to be lost", func() error {
		r, err := f.Report(pid)
		return errors.Join(err, Expect(r.Health, "lost"))
	})
}
