package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// Release is the last release. Its nodes must work beside today's, and its data must open.
const Release = "1942f9c"

var preparingRelease sync.Mutex

// ReleaseSource returns a directory with the release's source, taken from the
// project's own history.
func ReleaseSource(t testing.TB) string {
	t.Helper()
	if testing.Short() {
		t.Skip("building the last release takes too long for -short")
	}
	git, tar := Program(t, "git"), Program(t, "tar")
	if run(Root(), git, "cat-file", "-e", Release+"^{commit}") != nil {
		Lacks(t, "the project's git history, back to "+Release)
	}
	return makeOnce(t, "source", func(dir string) error {
		archive := dir + ".tar"
		if err := run(Root(), git, "archive", "--prefix", "source/", "--output", archive, Release); err != nil {
			return err
		}
		return run(filepath.Dir(dir), tar, "-xf", archive)
	})
}

// ReleaseBinary returns the path of the release's cairn command.
func ReleaseBinary(t testing.TB) string {
	t.Helper()
	source := ReleaseSource(t)
	return makeOnce(t, "cairn", func(path string) error { return Build(source, path, "./cmd/cairn") })
}

// makeOnce returns the path of something made from the release, which never
// changes. Other test processes may be making it at the same moment.
func makeOnce(t testing.TB, name string, create func(path string) error) string {
	t.Helper()
	preparingRelease.Lock()
	defer preparingRelease.Unlock()
	dir := filepath.Join(Root(), "bin", Release)
	path := filepath.Join(dir, name)
	if exists(path) {
		return path
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	scratch, err := os.MkdirTemp(dir, "_making")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := create(filepath.Join(scratch, name)); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(filepath.Join(scratch, name), path); err != nil && !exists(path) {
		t.Fatal(err)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Build compiles a program of the module in dir as `make build` would, so that
// the two share what they compile. The arguments end with its package.
func Build(dir, output string, args ...string) error {
	return run(dir, "go", append([]string{"build", "-trimpath", "-o", output}, args...)...)
}

func run(dir, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, output)
	}
	return nil
}
