package bench

import (
	"fmt"
	"path/filepath"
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

// BenchmarkScale grows one cluster tenfold at a time, up to BENCH_OBJECTS.
func BenchmarkScale(b *testing.B) {
	c := startCairn(b, nil)
	heading("Objects | registered/s | slowest write ms | resolves/s | idle CPU % | peak MiB | restart s | first count s | first page ms | last page ms")
	for have, want := 0, 100_000; want <= setting("BENCH_OBJECTS", 1_000_000); have, want = want, 10*want {
		loaded := fill(b, c, have, want) // snapshots are taken all along
		var resolves []result
		for range rounds {
			settle(c)
			resolves = append(resolves, workloads(want)[0].round(b, c))
		}
		settle(c)
		idle := busiest(c.pids(), 10*time.Second)
		page := func(start int) time.Duration {
			return timed(func() {
				for { // a first count may need more than one request's time
					list, err := c.users[0].ListObjects(ctx, client.Listing{Start: start, Count: 1000})
					if !client.Temporary(err) {
						if must(b, err); list.Total != want || len(list.Objects) != 1000 {
							b.Fatalf("a page has %d of %d", len(list.Objects), list.Total)
						}
						return
					}
				}
			})
		}
		cold, first, last, memory := page(0), page(0), page(want-1000), peak(b, c.CNs...)
		follower := c.Running(c.Leader())[0]
		follower.Kill()
		restart := timed(func() { c.Ready(follower.Start()) })
		fmt.Printf("| %d | %.0f | %.0f | %.0f | %.1f | %d | %.1f | %.1f | %.0f | %.0f |\n", want, loaded.rate, loaded.slowest,
			summarise(resolves).rate, idle, memory, restart.Seconds(), cold.Seconds(), millis(first), millis(last))
	}

	var joined atomic.Bool
	var writing sync.WaitGroup
	var during result
	writing.Go(func() {
		during = measure(b, 16, nil, func() bool { return !joined.Load() }, func(client int) error { return c.reserve(client%3, fresh()) })
	})
	late := c.NewCN()
	took := timed(func() { c.Ready(late.Start()); c.Members(4, 0) })
	joined.Store(true)
	writing.Wait()
	installed, _ := filepath.Glob(filepath.Join(late.Dir, "state", "db-*"))
	fmt.Printf("\nA new CN joined in %.0f s under %.0f writes/s (slowest %.0f ms, %d errors). Its state is in %s; the peak of any CN was %d MiB.\n",
		took.Seconds(), during.rate, during.slowest, during.errors, filepath.Base(installed[0]), peak(b, c.CNs...))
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
