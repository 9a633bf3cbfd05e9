// Package testenv finds what tests need from outside the repository. What is
// missing skips the test, or fails it when CI=true.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Root returns the repository's directory.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "cairn")); err == nil {
			break
		}
	}
	return dir
}

// Brief reports whether tests of bulk are to be cut short: with -short, as in `make test`, and under the race detector.
func Brief() bool { return Race || testing.Short() }

// Bulk returns the size of a test of bulk: short with -short, as in `make test`, and otherwise full, as in CI.
func Bulk(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// Lacks ends a test that cannot run here.
func Lacks(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this test needs %s", what)
	}
	t.Skipf("this test needs %s", what)
}

// Program returns the path of the first of these programs that is installed.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Lacks(t, "the program "+names[0])
	return ""
}

// Shared returns the path of one of DataONE's public files, in ../shared/dataone.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", "dataone", name)
	if _, err := os.Stat(path); err != nil {
		Lacks(t, "../shared/dataone/"+name)
	}
	return path
}

// ReadShared returns such a file's content.
func ReadShared(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Table returns the rows of such a file of tab-separated values, after its heading.
func Table(t testing.TB, name string) (rows [][]string) {
	t.Helper()
	for line := range strings.Lines(string(ReadShared(t, name))) {
		line = strings.TrimRight(line, "\r\n")
		if line != "" {
			rows = append(rows, strings.Split(line, "\t"))
		}
	}
	return rows[1:]
}

// Namespaces returns a command that runs another as root in namespaces of its
// own, such as --net or --mount, which vanish with it.
func Namespaces(t testing.TB, kinds ...string) []string {
	t.Helper()
	command := append([]string{Program(t, "unshare")}, kinds...)
	if os.Geteuid() != 0 {
		command = append(command, "--map-root-user")
	}
	if exec.Command(command[0], append(command[1:], "true")...).Run() != nil {
		Lacks(t, "permission to make namespaces")
	}
	return command
}
