package harness

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// This file has what the tests of disks, health, the trash and restores share.

var OnRelease = flag.Bool("on-release", false, "run the nodes of startProcesses on the last release, to see which tests it fails")

// Flip changes one bit of a file's first byte.
func Flip(t *testing.T, path string) {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	data[0] ^= 1
	Must(t, os.WriteFile(path, data, 0o600))
}

// FilesWith counts the files under a node's directory that have exactly these bytes.
func FilesWith(n *Node, content []byte) (count int) {
	_ = filepath.WalkDir(n.Dir, func(path string, _ fs.DirEntry, _ error) error {
		if data, err := os.ReadFile(path); err == nil && bytes.Equal(data, content) {
			count++
		}
		return nil
	})
	return count
}

func (f *Fed) Counts(want api.HealthCounts) {
	f.T.Helper()
	Eventually(f.T, "the counts", func() error {
		counts, err := GetJSON[api.HealthCounts](f, f.Admin, "/cluster/replicas")
		return errors.Join(err, Expect(fmt.Sprintf("%+v", counts), fmt.Sprintf("%+v", want)))
	})
}

// ComesToSay waits until a command that succeeds prints some text.
func (f *Fed) ComesToSay(text string, args ...string) {
	f.T.Helper()
	Eventually(f.T, fmt.Sprint("cairn ", args), func() error { return Contains(f.Cairn(0, args...), text) })
}

// Kept waits until a node's trash has exactly these entries, each a PID, a colon and a reason.
func (f *Fed) Kept(n *Node, want ...string) (entries []mnproto.TrashEntry) {
	f.T.Helper()
	Eventually(f.T, "the trash of "+n.Name, func() error {
		reply := f.Call(f.Admin, f.CNs[0], "GET /cluster/trash/"+n.ID)
		var page mnproto.TrashPage
		err := errors.Join(Expect(reply.Outcome(), "ok"), json.Unmarshal([]byte(reply.Body), &page))
		var got []string
		for _, e := range page.Entries {
			got = append(got, e.Identifier+":"+string(e.Reason))
		}
		entries = page.Entries
		return errors.Join(err, Expect(fmt.Sprint(slices.Sorted(slices.Values(got))), fmt.Sprint(want)))
	})
	return entries
}

func (f *Fed) SetReplicas(pid string, n int32) {
	f.T.Helper()
	f.Ok(f.Alice, f.CNs[0], "PUT replicaPolicies/"+Esc(pid), "serialVersion", fmt.Sprint(f.Meta(pid).SerialVersion),
		"policy", XMLOf(Describe(pid, Replicas(n)).ReplicationPolicy))
}

func (f *Fed) Report(id string) (api.Report, error) {
	return GetJSON[api.Report](f, f.Admin, "/cluster/replicas/"+Esc(id))
}

// Holders waits until exactly these MNs, by name and in order, have completed
// copies, and no other copy is listed.
func (f *Fed) Holders(pid string, want string) {
	f.T.Helper()
	Eventually(f.T, "the copies of "+pid, func() error {
		r, err := f.Report(pid)
		var names []string
		for _, c := range r.Copies {
			names = append(names, strings.TrimSuffix(strings.TrimPrefix(c.Node, "urn:node:")+":"+string(c.Status), ":completed"))
		}
		slices.Sort(names)
		return errors.Join(err, Expect(strings.Join(names, " "), want))
	})
}

// Healthy waits until there are so many objects, each with the copies it wants.
func (f *Fed) Healthy(objects int64) {
	f.T.Helper()
	Eventually(f.T, "all objects to be healthy", func() error {
		counts, err := GetJSON[api.HealthCounts](f, f.Admin, "/cluster/replicas")
		return errors.Join(err, Expect(counts, api.HealthCounts{Objects: objects, Healthy: objects}))
	})
}

func (f *Fed) NodeState(n *Node, want string) {
	f.T.Helper()
	Eventually(f.T, n.Name+" to be "+want, func() error {
		list, err := GetJSON[struct{ Nodes []api.NodeSummary }](f, f.Admin, "/cluster/nodes")
		i := slices.IndexFunc(list.Nodes, func(s api.NodeSummary) bool { return s.ID == n.ID })
		if err != nil || i < 0 {
			return fmt.Errorf("not listed: %w", err)
		}
		return Expect(list.Nodes[i].State, want)
	})
}

// BlobPath is where a disk store keeps an object.
func BlobPath(n *Node, pid string) string {
	name := fmt.Sprintf("%x", sha256.Sum256([]byte(pid)))
	return filepath.Join(n.Dir, "objects", name[:2], name)
}

// StoredFiles counts a node's objects, whole or not.
func StoredFiles(dir string) (n int) {
	for _, part := range []string{"objects", "uploads", "partial"} {
		_ = filepath.WalkDir(filepath.Join(dir, part), func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				n++
			}
			return nil
		})
	}
	return n
}

// CatchUps counts the times that a node has caught up with the CNs.
func CatchUps(mn *Node) int { return strings.Count(mn.Log(), "caught up with the CNs") }

// CatchesUp waits until a node has caught up more often than it had before.
func (f *Fed) CatchesUp(mn *Node, before int) {
	f.T.Helper()
	Eventually(f.T, mn.Name+" to catch up", func() error { return Expect(CatchUps(mn) > before, true) })
}

// Trim makes an object with a replica on the second MN, and then wants none.
func (f *Fed) Trim(pid string, content []byte) {
	f.T.Helper()
	f.Store(f.MNs[0], pid, content, Replicas(1), On(f.MNs[1]))
	f.Holders(pid, "mn1 mn2")
	f.SetReplicas(pid, 0)
	Eventually(f.T, "the surplus to go", func() error { return Expect(Exists(BlobPath(f.MNs[1], pid)), false) })
}
