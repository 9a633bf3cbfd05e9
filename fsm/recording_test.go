package fsm

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// recordedEntry is a command, and what a release made of it.
type recordedEntry struct {
	At      int64  `json:"at"`
	Command []byte `json:"command"`
	Result  []byte `json:"result,omitempty"`
	Digest  string `json:"digest,omitempty"` // after some entries
}

func recordingOf(format byte) string { return fmt.Sprintf("testdata/format-%d-logs.json.gz", format) }

// releasedFormat is the newest format that is fixed. A later one has no recording yet.
const releasedFormat = 2

var record = flag.Bool("record", false, "record logs of the newest format, if there are none")

// Each recording was made by the release that brought its format, built with Go 1.26.8. Never change one.
func TestRecordedLogsReplayToTheirRecordedDigests(t *testing.T) {
	if *record {
		writeRecording(t)
	}
	for format := byte(1); format <= releasedFormat; format++ {
		obeyed := map[byte]bool{}
		for i, entries := range readRecording(t, format) {
			if i < 2 || !testenv.Brief() { // `make test-release-go` replays them all
				replay(t, entries, format)
			}
			for _, e := range entries {
				_, err := Result(e.Result)
				obeyed[e.Command[1]] = obeyed[e.Command[1]] || err == nil
			}
		}
		for number, row := range commands {
			if row.op != nil && row.since <= format && !obeyed[byte(number)] {
				t.Errorf("the recording of format %d has no %v that took effect", format, reflect.TypeOf(row.op))
			}
		}
	}
}

// replay takes a log that was recorded when a format was the newest.
func replay(t *testing.T, entries []recordedEntry, newest byte) {
	t.Helper()
	m := newMachine(t)
	defer func() { m.must(m.Close()) }()
	for i, e := range entries {
		id, caller, op, err := decodeCommand(e.Command)
		m.must(err)
		if !bytes.Equal(Encode(id, caller, op), e.Command) {
			t.Fatalf("entry %d: %T is now proposed in other bytes", i+1, op)
		}
		got, want := m.applyRecorded(i, e), e.Result
		if newest > 1 {
			got, want = new(View).withoutWording(got), new(View).withoutWording(want)
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("entry %d: %T%+v by %+v gives %+q, and gave %+q", i+1, op, op, caller, got, want)
		}
		if e.Digest != "" && m.digest().SHA256 != e.Digest {
			t.Fatalf("the state is another than format %d's release had by entry %d", newest, i+1)
		}
	}
}

func (m *machine) applyRecorded(i int, e recordedEntry) (result []byte) {
	results, err := m.Apply(uint64(i+1), e.At, [][]byte{e.Command})
	m.must(errors.Join(err, m.Commit()))
	return results[0]
}

func readRecording(t *testing.T, format byte) (logs [][]recordedEntry) {
	file, err := os.ReadFile(recordingOf(format))
	check(t, err)
	zipped, err := gzip.NewReader(bytes.NewReader(file))
	check(t, err)
	check(t, json.NewDecoder(zipped).Decode(&logs))
	return logs
}

func writeRecording(t *testing.T) {
	logs := append(drawLogs(t, 1, 24, NewestFormat()), largeLog(t))
	for _, entries := range logs {
		m := newMachine(t)
		for i := range entries {
			entries[i].Result = m.applyRecorded(i, entries[i])
			if i%20 == 19 || i == len(entries)-1 {
				entries[i].Digest = m.digest().SHA256
			}
		}
		m.must(m.Close())
	}
	file, err := os.OpenFile(recordingOf(NewestFormat()), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	check(t, err)
	zipped := gzip.NewWriter(file)
	check(t, errors.Join(json.NewEncoder(zipped).Encode(logs), zipped.Close(), file.Close()))
}

func drawLogs(t *testing.T, seed uint64, count int, format byte) (logs [][]recordedEntry) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range count {
		m := newMachine(t)
		var entries []recordedEntry
		for range 400 {
			command := m.drawNext(random.IntN, format)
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

// largeLog fills several buckets, and upgrades, sweeps and expires more than one tick can.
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
	add(cn, &upgrade{Format: NewestFormat(), Settings: DefaultSettings()})
	enrol("b")
	m.now = m.now.Add(9000 * time.Hour)
	for range 12 {
		add(cn, &Tick{})
	}
	return entries
}
