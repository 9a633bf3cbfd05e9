package bench

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

func peak(b testing.TB, nodes ...*testcluster.Node) (mebibytes int64) {
	for _, n := range nodes {
		mebibytes = max(mebibytes, testcluster.PeakMemory(b, n.PID())>>20)
	}
	return mebibytes
}

// loaded is a cluster that was given its objects through HTTP.
type loaded struct {
	*cairn
	objects int
}

// BenchmarkScale measures clusters tenfold apart, up to BENCH_OBJECTS.
func BenchmarkScale(b *testing.B) {
	var smaller *loaded
	for objects := 100_000; objects <= setting("BENCH_OBJECTS", 1_000_000); objects *= 10 {
		heading(fmt.Sprint(objects, " objects | "))
		c := &loaded{startCairn(b, nil), objects}
		term := c.term()
		written := fill(b, c, objects)
		figure("load: registers/s, p99 and slowest ms", "%.0f, %.0f, %.0f", written.rate, written.p99, written.slowest)
		figure("load: failed calls, elections, snapshots installed", "%d, %d, %d", written.errors, c.term()-term, installs(c.CNs...))
		figure("load: peak MiB", "%d", peak(b, c.CNs...))
		figure("a CN's disk, MiB", "%d", diskUse(b, c.CNs[0].Dir)>>20)
		c.resolveBeside(b, smaller)
		if smaller != nil {
			for _, n := range slices.Concat(smaller.MNs, smaller.CNs) {
				n.Wipe()
			}
		}
		figure("idle: % of a core on the busiest CN", "%.1f", busiest(c.pids(), 5*time.Second))
		c.page(b)
		c.join(b)
		c.restart(b)
		smaller = c
	}
	smaller.replan(b) // last, since it goes on for long
}

func figure(name, format string, values ...any) {
	fmt.Printf("| %s | %s |\n", name, fmt.Sprintf(format, values...))
}

// resolveBeside alternates with the cluster a tenth the size, since the machine's
// speed drifts more between two loads than the clusters differ.
func (c *loaded) resolveBeside(b *testing.B, smaller *loaded) {
	clusters := slices.DeleteFunc([]*loaded{c, smaller}, func(c *loaded) bool { return c == nil })
	results := make([][]result, len(clusters))
	for _, c := range clusters { // fills the caches, which flatters the smaller
		for range 3 {
			resolveAllOf(c.objects).round(b, c)
		}
	}
	for range rounds {
		for i, c := range clusters {
			results[i] = append(results[i], resolveOf(c.objects).round(b, c))
		}
	}
	for i, c := range clusters {
		s := summarise(results[i])
		figure(fmt.Sprint("resolve among ", c.objects, ": calls/s, p99 ms, CPU µs, errors"), "%.0f ±%.0f%%, %.0f, %.0f, %d", s.rate, s.spread, s.p99, s.cpu, s.errors)
	}
	if smaller != nil {
		figure("resolve: share kept", "%.2f", summarise(results[0]).rate/summarise(results[1]).rate)
	}
}

func (c *loaded) page(b *testing.B) {
	page := func(start int) time.Duration {
		return timed(func() {
			list, err := c.users[0].ListObjects(ctx, client.Listing{Start: start, Count: 1000})
			if must(b, err); list.Total != c.objects || len(list.Objects) != 1000 {
				b.Fatalf("a page has %d of %d", len(list.Objects), list.Total)
			}
		})
	}
	figure("listObjects: a caller's first call, ms", "%.0f", millis(page(0)))
	var first, last []float64
	for range rounds {
		first, last = append(first, millis(page(0))), append(last, millis(page(c.objects-1000)))
	}
	figure("listObjects: first and last page, ms", "%.0f, %.0f", median(first), median(last))
}

// whileWriting has 16 clients reserve on the first two CNs, as fast as they can.
func (c *loaded) whileWriting(b *testing.B, work func()) (written result) {
	var done atomic.Bool
	var writing sync.WaitGroup
	defer writing.Wait() // which sets written
	defer done.Store(true)
	writing.Go(func() {
		written = measure(b, 16, nil, func() bool { return !done.Load() }, func(client int) error { return c.reserve(client%2, fresh()) })
	})
	time.Sleep(roundTime)
	work()
	return
}

// join adds a fourth CN, until it votes, and removes it again.
func (c *loaded) join(b *testing.B) {
	late := c.NewCN()
	var took time.Duration
	written := c.whileWriting(b, func() {
		took = timed(func() {
			late.Start()
			for end := time.Now().Add(15 * time.Minute); time.Now().Before(end) && c.Client("", late).Call(ctx, client.Request{Method: http.MethodGet, Path: "/readyz"}) != nil; {
				time.Sleep(100 * time.Millisecond)
			}
			c.Members(4, 0)
		})
	})
	figure("join: s, snapshots installed", "%.1f, %d", took.Seconds(), installs(late))
	figure("join: reserves/s meanwhile, slowest ms, failed calls", "%.0f, %.0f, %d", written.rate, written.slowest, written.errors)
	figure("join: peak MiB of the new CN, and of the others so far", "%d, %d", peak(b, late), peak(b, c.Running(late)...))
	must(b, c.Client(c.Admin).Call(ctx, client.Request{Method: http.MethodDelete, Path: "/cluster/members/" + late.ID}))
	late.Wipe()
}

// restart kills a CN under load, at several distances from its last snapshot, so
// that it has more or less of a log to replay.
func (c *loaded) restart(b *testing.B) {
	cn := c.CNs[2]
	var times []float64
	c.whileWriting(b, func() {
		for range rounds {
			time.Sleep(roundTime)
			cn.Kill()
			times = append(times, timed(func() { c.Ready(cn.Start()) }).Seconds())
		}
	})
	figure("kill -9 under load, until ready: median and most s", "%.1f, %.1f", median(times), slices.Max(times))
}

// replan changes a setting that has every object planned again.
func (c *loaded) replan(b *testing.B) {
	writeAWhile := func() result { return c.whileWriting(b, func() { time.Sleep(2 * roundTime) }) }
	before := writeAWhile()
	c.Configure(map[string]string{"default-replicas": "3"})
	during := writeAWhile()
	figure("reserves/s and p99 ms: before, and while all objects are planned again", "%.0f, %.0f; %.0f, %.0f", before.rate, before.p99, during.rate, during.p99)
}

// installs counts the snapshots that CNs have received: each makes a new database.
func installs(nodes ...*testcluster.Node) (count int) {
	for _, n := range nodes {
		newest := 1
		states, _ := filepath.Glob(filepath.Join(n.Dir, "state", "db-*")) // the pattern is sound
		for _, state := range states {
			number, _ := strconv.Atoi(strings.TrimPrefix(filepath.Base(state), "db-"))
			newest = max(newest, number)
		}
		count += newest - 1
	}
	return count
}

func diskUse(b testing.TB, dir string) (bytes int64) {
	must(b, filepath.Walk(dir, func(_ string, info os.FileInfo, gone error) error {
		if gone == nil {
			bytes += info.Size()
		}
		return nil
	}))
	return bytes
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
