package fsm

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"
	"time"
	"unicode"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// recordedEntry is a command, and what the first release made of it.
type recordedEntry struct {
	At      int64  `json:"at"`
	Command []byte `json:"command"`
	Result  []byte `json:"result,omitempty"`
	Digest  string `json:"digest,omitempty"` // after some entries
}

const recordedLogs = "testdata/format-1-logs.json.gz"

var record = flag.Bool("record", false, "write "+recordedLogs+" with the first release, if there is no such file")

func replay(t *testing.T, entries []recordedEntry) {
	t.Helper()
	m := newMachine(t)
	defer func() { m.must(m.Close()) }()
	for i, e := range entries {
		id, caller, op, err := decodeCommand(e.Command)
		m.must(err)
		if !bytes.Equal(Encode(id, caller, op), e.Command) {
			t.Fatalf("entry %d: %T is now proposed in other bytes", i+1, op)
		}
		results, err := m.Apply(uint64(i+1), e.At, [][]byte{e.Command})
		m.must(errors.Join(err, m.Commit()))
		if !bytes.Equal(results[0], e.Result) {
			t.Fatalf("entry %d: %T%+v by %+v gives %+q, and gave %+q", i+1, op, op, caller, results[0], e.Result)
		}
		if e.Digest != "" && m.digest().SHA256 != e.Digest {
			t.Fatalf("the state is another than the release's by entry %d", i+1)
		}
	}
}

// The recording is of the first release, built with Go 1.26.8. Never change it.
func TestARecordedLogReplaysToItsRecordedDigest(t *testing.T) {
	if *record {
		writeRecording(t)
	}
	file, err := os.ReadFile(recordedLogs)
	check(t, err)
	zipped, err := gzip.NewReader(bytes.NewReader(file))
	check(t, err)
	var logs [][]recordedEntry
	check(t, json.NewDecoder(zipped).Decode(&logs))

	obeyed := map[byte]bool{}
	for _, entries := range logs {
		replay(t, entries)
		for _, e := range entries {
			_, err := Result(e.Result)
			obeyed[e.Command[1]] = obeyed[e.Command[1]] || err == nil
		}
	}
	for number, row := range commands {
		if row.since == 1 && !obeyed[byte(number)] {
			t.Errorf("the recording has no %v that took effect", reflect.TypeOf(row.op))
		}
	}
}

// These logs follow the drawers as they grow, where the recording cannot.
func TestFormat1IsAppliedAsTheReleaseAppliesIt(t *testing.T) {
	if os.Getenv("GODEBUG") != "" || unicode.Version != "15.0.0" {
		t.Skip("the release's own answers depend on GODEBUG and on the Go release; the recording stands in for it")
	}
	for _, entries := range replayByRelease(t, drawLogs(t, 2, 8)) {
		replay(t, entries)
	}
}

func TestGODEBUGChangesNoState(t *testing.T) {
	t.Setenv("GODEBUG", "urlstrictcolons=0")
	if _, err := url.Parse(oddURLs[0]); err != nil {
		t.Skip("this Go release has no such setting")
	}
	TestARecordedLogReplaysToItsRecordedDigest(t)
}

func drawLogs(t *testing.T, seed uint64, count int) (logs [][]recordedEntry) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range count {
		m := newMachine(t)
		var entries []recordedEntry
		for range 400 {
			command := m.drawNext(random.IntN, 1)
			if len(entries) > 0 && random.IntN(30) == 0 { // a retry
				command = entries[len(entries)-1-random.IntN(min(len(entries), 20))].Command
			}
			_, _ = m.apply(command) // a refusal is a result like any other
			entries = append(entries, recordedEntry{At: int64(m.now), Command: command})
		}
		m.must(m.Close())
		logs = append(logs, entries)
	}
	return logs
}

// largeLog fills several buckets, and sweeps and expires more than one tick can.
func largeLog(t *testing.T) (entries []recordedEntry) {
	m := newMachine(t)
	add := func(c Caller, op Op) {
		entries = append(entries, recordedEntry{At: int64(m.now), Command: m.command(c, op)})
	}
	enrol := func(id string) {
		add(Caller{Subject: id, Role: MemberNode}, &Enrol{Document: nodeDocument(id), Free: 1 << 40})
	}
	enrol("a")
	for i := range bucketRows + 50 {
		add(admin, &Register{Meta: metadata(fmt.Sprint(i))})
	}
	enrol("b")
	m.now = m.now.Add(9000 * time.Hour)
	for range 6 {
		add(cn, &Tick{})
	}
	return entries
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

func writeRecording(t *testing.T) {
	logs := replayByRelease(t, append(drawLogs(t, 1, 24), largeLog(t)))
	file, err := os.OpenFile(recordedLogs, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	check(t, err)
	zipped := gzip.NewWriter(file)
	check(t, errors.Join(json.NewEncoder(zipped).Encode(logs), zipped.Close(), file.Close()))
}
