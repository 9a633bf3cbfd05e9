package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// This file has what the tests of disks, health, the trash and restores share.

var onRelease = flag.Bool("on-release", false, "run the nodes of startProcesses on the last release, to see which tests it fails")

func startProcesses(t *testing.T, o options) *fed {
	t.Helper()
	t.Parallel()
	return startProcessesSerial(t, o)
}

func startProcessesSerial(t *testing.T, o options) *fed {
	t.Helper()
	prepare := o.Prepare
	o.Processes, o.Prepare = true, func(n *peer) {
		if *onRelease {
			n.Program = testenv.ReleaseBinary(t)
		}
		if prepare != nil {
			prepare(n)
		}
	}
	return startSerial(t, o)
}

// quickToNotice marks a node down soon, and leaves its copies to count for a day.
var quickToNotice = map[string]string{"node-down-after": "2s"}

func on(n *peer) func(*meta) {
	return func(m *meta) { m.ReplicationPolicy.Preferred = append(m.ReplicationPolicy.Preferred, n.ID) }
}

// flip changes one bit of a file's first byte.
func flip(t *testing.T, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	data[0] ^= 1
	must(t, os.WriteFile(path, data, 0o600))
}

// whileStopped changes a node's directory between a stop and a start.
func (f *fed) whileStopped(n *peer, change func() error) {
	f.t.Helper()
	must(f.t, n.Stop())
	must(f.t, change())
	f.Ready(n.Start())
}

func copyDir(to, from string) error {
	return errors.Join(os.RemoveAll(to), os.CopyFS(to, os.DirFS(from)))
}

func catalogOf(n *peer) string { return filepath.Join(n.Dir, "catalog.db") }

// filesWith counts the files under a node's directory that have exactly these bytes.
func filesWith(n *peer, content []byte) (count int) {
	_ = filepath.WalkDir(n.Dir, func(path string, _ fs.DirEntry, _ error) error {
		if data, err := os.ReadFile(path); err == nil && bytes.Equal(data, content) {
			count++
		}
		return nil
	})
	return count
}

func (f *fed) counts(want fsm.HealthCounts) {
	f.t.Helper()
	eventually(f.t, "the counts", func() error {
		counts, err := getJSON[fsm.HealthCounts](f, f.Admin, "/cluster/replicas")
		return errors.Join(err, expect(fmt.Sprintf("%+v", counts), fmt.Sprintf("%+v", want)))
	})
}

func (f *fed) isLost(pid string) {
	f.t.Helper()
	eventually(f.t, pid+" to be lost", func() error {
		r, err := f.report(pid)
		return errors.Join(err, expect(r.Health, "lost"))
	})
}

func (f *fed) comesToServe(token string, n *peer, pid string) {
	f.t.Helper()
	eventually(f.t, n.Name+" to serve "+pid, func() error { return f.reads(token, n, pid) })
}

// comesToSay waits until a command that succeeds prints some text.
func (f *fed) comesToSay(text string, args ...string) {
	f.t.Helper()
	eventually(f.t, fmt.Sprint("cairn ", args), func() error { return contains(f.cairn(0, args...), text) })
}

// kept waits until a node's trash has exactly these entries, each a PID, a colon and a reason.
func (f *fed) kept(n *peer, want ...string) (entries []mnproto.TrashEntry) {
	f.t.Helper()
	eventually(f.t, "the trash of "+n.Name, func() error {
		reply := f.call(f.Admin, f.CNs[0], "GET /cluster/trash/"+n.ID)
		var page mnproto.TrashPage
		err := errors.Join(expect(reply.outcome(), "ok"), json.Unmarshal([]byte(reply.body), &page))
		var got []string
		for _, e := range page.Entries {
			got = append(got, e.Identifier+":"+string(e.Reason))
		}
		entries = page.Entries
		return errors.Join(err, expect(fmt.Sprint(slices.Sorted(slices.Values(got))), fmt.Sprint(want)))
	})
	return entries
}

func (f *fed) setReplicas(pid string, n int32) {
	f.t.Helper()
	f.ok(f.alice, f.CNs[0], "PUT replicaPolicies/"+esc(pid), "serialVersion", fmt.Sprint(f.meta(pid).SerialVersion),
		"policy", xmlOf(describe(pid, replicas(n)).ReplicationPolicy))
}

func jsonOf[T any](t *testing.T, value T) string {
	data, err := json.Marshal(value)
	must(t, err)
	return string(data)
}
