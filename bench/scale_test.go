package bench

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/testcluster"
)

func peak(b testing.TB, nodes ...*testcluster.Node) (mebibytes int64) {
	for _, n := range nodes {
		mebibytes = max(mebibytes, testcluster.PeakMemory(b, n.PID())>>20)
	}
	return mebibytes
}

// grow makes a CN's state directly, as the commands that a cluster
// would apply. Ten million through HTTP would take most of an hour.
func grow(b testing.TB, dir string, objects int) {
	must(b, os.RemoveAll(dir))
	store, err := fsm.Open(vfs.Default, filepath.Join(dir, "state"), hclog.NewNullLogger())
	must(b, err)
	node := fsm.Caller{Subject: "urn:node:mn1", Role: fsm.MemberNode, Node: "urn:node:cn1", Address: "127.0.0.1", UserAgent: "cairn"}
	encode := func(op fsm.Op) []byte { return fsm.Encode(fsm.KeyedRequest(node, fresh(), &fsm.Tick{}), node, op) }
	entries := make(chan [][]byte, 4)
	go func() {
		defer close(entries)
		entries <- [][]byte{encode(&fsm.Enrol{Document: dataone.Node{Identifier: node.Subject, Type: dataone.MemberNode, Name: "mn1", Description: "mn1",
			BaseURL: "http://127.0.0.1:1/mn", ContactSubjects: []string{owner}}})}
		for from := 0; from < objects; from += 500 {
			commands := make([][]byte, 500)
			for i := range commands {
				commands[i] = encode(&fsm.Register{Meta: *metadata(object(from + i))})
			}
			entries <- commands
		}
	}()
	for commands := range entries {
		results, err := store.Apply(store.AppliedIndex()+1, time.Now().UnixMilli(), commands)
		must(b, errors.Join(err, store.Commit()))
		_, err = fsm.Result(results[0])
		must(b, err)
	}
	must(b, store.Close())
}

// BenchmarkScale measures clusters tenfold apart, up to BENCH_OBJECTS. Each
// starts from a prepared state, and its other CNs join under load. The states are
// kept for the next run if BENCH_STATES names a directory.
func BenchmarkScale(b *testing.B) {
	states, lines := cmp.Or(os.Getenv("BENCH_STATES"), b.TempDir()), ""
	for objects := 100_000; objects <= setting("BENCH_OBJECTS", 1_000_000); objects *= 10 {
		seed := filepath.Join(states, fmt.Sprint(objects))
		if _, err := os.Stat(seed); err != nil {
			grow(b, seed+".new", objects)
			must(b, os.Rename(seed+".new", seed))
		}
		b.Run(fmt.Sprint(objects), func(b *testing.B) { lines += measureScale(b, seed, objects) })
	}
	heading("Objects | resolves/s | registers/s | slowest write ms | idle CPU % | peak MiB | restart s | join s | snapshots to join | first count s | first page ms | last page ms")
	fmt.Print(lines)
}

func measureScale(b *testing.B, seed string, objects int) string {
	dir := b.TempDir()
	must(b, os.Mkdir(filepath.Join(dir, "cn1"), 0o700))
	must(b, exec.Command("cp", "-al", filepath.Join(seed, "state"), filepath.Join(dir, "cn1")).Run())
	c := connect(testcluster.Start(b, testcluster.Options{CNs: 1, MNs: 1, Processes: true, Dir: dir}))

	var joined atomic.Bool
	var writing sync.WaitGroup
	var during result
	first := c.users[0]
	writing.Go(func() {
		during = measure(b, 4, nil, func() bool { time.Sleep(10 * time.Millisecond); return !joined.Load() }, func(int) error { return first.Reserve(ctx, fresh()) })
	})
	time.Sleep(100 * time.Millisecond) // so that the writes have begun
	var join time.Duration
	for voters := 2; voters <= setting("BENCH_CNS", 3); voters++ {
		join = max(join, timed(func() {
			late := c.NewCN().Start()
			for end := time.Now().Add(15 * time.Minute); time.Now().Before(end) && c.Client("", late).Call(ctx, client.Request{Method: "GET", Path: "/readyz"}) != nil; {
				time.Sleep(100 * time.Millisecond)
			}
			c.Members(voters, 0)
		}))
	}
	joined.Store(true)
	writing.Wait()
	c = connect(c.Federation)
	last := c.CNs[len(c.CNs)-1]
	states, _ := filepath.Glob(filepath.Join(last.Dir, "state", "db-*"))
	snapshots, _ := strconv.Atoi(strings.TrimPrefix(filepath.Base(states[len(states)-1]), "db-"))

	testcluster.Eventually(b, "the nodes to come to rest", func() error {
		if busy := busiest(c.pids(), time.Second); busy > 10 {
			return fmt.Errorf("one uses %.0f%% of a core", busy)
		}
		return nil
	})
	time.Sleep(5 * time.Second)
	idle := busiest(c.pids(), 5*time.Second)
	var resolves []result
	for range rounds {
		resolves = append(resolves, workloads(objects)[0].round(b, c))
	}
	page := func(start int) time.Duration {
		return timed(func() {
			testcluster.Eventually(b, "a page", func() error { // a first count may need more than one request's time
				list, err := first.ListObjects(ctx, client.Listing{Start: start, Count: 1000})
				if err == nil && (list.Total != objects || len(list.Objects) != 1000) {
					b.Fatalf("a page has %d of %d", len(list.Objects), list.Total)
				}
				return err
			})
		})
	}
	cold, firstPage, lastPage := page(0), page(0), page(objects-1000)
	written := fill(b, c, objects, objects+60_000) // enough for a snapshot to fall within
	if errs := during.errors + summarise(resolves).errors; errs > 0 {
		b.Error("failed calls:", errs)
	}
	memory := peak(b, c.CNs...)
	last.Kill()
	restart := timed(func() { c.Ready(last.Start()) })
	return fmt.Sprintf("| %d | %.0f | %.0f | %.0f | %.1f | %d | %.1f | %.1f | %d | %.1f | %.0f | %.0f |\n", objects, summarise(resolves).rate, written.rate,
		max(written.slowest, during.slowest), idle, memory, restart.Seconds(), join.Seconds(), snapshots-1, cold.Seconds(), millis(firstPage), millis(lastPage))
}

// busiest returns the highest share of a core, in percent, that a process uses.
func busiest(pids []int, over time.Duration) (percent float64) {
	before := map[int]time.Duration{}
	for _, pid := range pids {
		before[pid] = cpu(pid)
	}
	time.Sleep(over)
	for _, pid := range pids {
		percent = max(percent, 100*(cpu(pid)-before[pid]).Seconds()/over.Seconds())
	}
	return percent
}
