package fsm

import (
	"bytes"
	"encoding/json"
	"net/url"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// These logs follow the drawers as they grow, where the recordings cannot.
func TestReleasedFormatsAreAppliedAsTheReleaseAppliesThem(t *testing.T) {
	for _, entries := range replayByRelease(t, drawLogs(t, 2, 8, releasedFormat)) {
		replay(t, entries, releasedFormat)
	}
}

func TestGODEBUGChangesNoState(t *testing.T) {
	t.Setenv("GODEBUG", "urlstrictcolons=0")
	if _, err := url.Parse(oddURLs[0]); err != nil {
		t.Skip("this Go release has no such setting")
	}
	TestRecordedLogsReplayToTheirRecordedDigests(t)
}

func replayByRelease(t *testing.T, logs [][]recordedEntry) (replayed [][]recordedEntry) {
	program := filepath.Join(t.TempDir(), "replay")
	check(t, testenv.Build(testenv.ReleaseSource(t), program, filepath.Join(testenv.Root(), "fsm", "testdata", "replay", "main.go")))
	input, err := json.Marshal(logs)
	check(t, err)
	cmd := exec.Command(program)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), t.Output()
	output, err := cmd.Output()
	check(t, err)
	check(t, json.Unmarshal(output, &replayed))
	if len(replayed) != len(logs) {
		t.Fatalf("the release replayed %d of %d logs", len(replayed), len(logs))
	}
	return replayed
}
