package compat

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func todaysBinary(t *testing.T) string {
	t.Helper()
	// No test can import the command. Reading its directory tells go test that
	// a cached result is void once the command changes.
	_, err := os.ReadDir(filepath.Join(testenv.Root(), "cmd", "cairn"))
	must(t, err)
	return testcluster.Binary(t)
}

// compareBinaries fails for each thing that the release offered and today's
// binary does not. The landmarks are names that the release is known to offer,
// so that a survey which finds nothing cannot pass.
func compareBinaries(t *testing.T, survey func(t *testing.T, program string) surface, landmarks ...string) {
	t.Helper()
	release := survey(t, testenv.ReleaseBinary(t))
	for _, name := range landmarks {
		if _, found := release.offers[name]; !found {
			t.Fatalf("the survey of the release missed %s", name)
		}
	}
	today := survey(t, todaysBinary(t))
	for _, problem := range breaks(release, today) {
		t.Error(problem)
	}
	t.Logf("compared %d names", len(release.offers))
}

// startFederation runs one CN and some MNs, each in a zone of its own.
func startFederation(t *testing.T, program string, mns int) *testcluster.Federation {
	t.Helper()
	return testcluster.Start(t, testcluster.Options{CNs: 1, MNs: mns, Processes: true, Prepare: func(n *testcluster.Node) {
		n.Program = program
		if strings.HasPrefix(n.Name, "mn") {
			n.Flags = []string{"--zone", n.Name}
		}
	}})
}

// edit is a change to a description, and the objection that it must meet, if any.
type edit struct{ name, from, to, objection string }

// checkEdits makes each edit to the text, and compares the result with the original.
func checkEdits(t *testing.T, text string, read func(t *testing.T, text string) surface, edits []edit) {
	for _, e := range edits {
		t.Run(e.name, func(t *testing.T) {
			if !strings.Contains(text, e.from) {
				t.Fatalf("there is no %s to edit", e.from)
			}
			problems := breaks(read(t, text), read(t, strings.Replace(text, e.from, e.to, 1)))
			if e.objection == "" && len(problems) > 0 {
				t.Errorf("a harmless change met %q", problems)
			}
			if e.objection != "" && !slices.Contains(problems, e.objection) {
				t.Errorf("got %q, want %q among them", problems, e.objection)
			}
		})
	}
}
