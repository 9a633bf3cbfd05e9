package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var ctx = context.Background()

func must(b testing.TB, err error) {
	if b.Helper(); err != nil {
		b.Fatal(err)
	}
}

func setting(name string, fallback int) int {
	n, _ := strconv.Atoi(os.Getenv(name))
	return cmp.Or(n, fallback)
}

var (
	rounds    = setting("BENCH_ROUNDS", 7)
	roundTime = time.Duration(setting("BENCH_SECONDS", 2)) * time.Second
	serial    atomic.Int64
)

func fresh() string { return fmt.Sprintf("urn:uuid:%016x", uint64(serial.Add(1))*0x9e3779b97f4a7c15) }

// cpu returns the processor time that processes have used.
func cpu(pids ...int) (used time.Duration) {
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // one that is gone has used none
		if fields := strings.Fields(string(stat)); len(fields) > 14 {
			user, _ := strconv.Atoi(fields[13])
			system, _ := strconv.Atoi(fields[14])
			used += time.Duration(user+system) * 10 * time.Millisecond
		}
	}
	return used
}

// settle waits for what a round left the servers to do, such as compaction, so
// that this round pays for it and no other. It returns their processor time.
func settle(pids []int) time.Duration {
	for end := time.Now().Add(5 * time.Minute); ; {
		before := cpu(pids...)
		if len(pids) == 0 || time.Now().After(end) {
			return before
		}
		if time.Sleep(200 * time.Millisecond); cpu(pids...)-before <= 30*time.Millisecond {
			return before
		}
	}
}

// result is one round. Times are in milliseconds, but CPU in microseconds.
type result struct {
	rate, p50, p99, slowest, cpu float64
	errors                       int
}

// measure has each client repeat op for as long as more allows.
func measure(b testing.TB, clients int, servers []int, more func() bool, op func(client int) error) result {
	return measureWhole(b, clients, servers, more, op, func() error { return nil })
}

// measureWhole also counts, in the rate and in the processor time, the wait for what the calls have left to do.
func measureWhole(b testing.TB, clients int, servers []int, more func() bool, op func(client int) error, catchUp func() error) (r result) {
	var mu sync.Mutex
	var times []time.Duration
	var running sync.WaitGroup
	began, before := time.Now(), cpu(servers...)
	for client := range clients {
		running.Go(func() {
			var mine []time.Duration
			for more() {
				at := time.Now()
				if err := op(client); err != nil {
					mu.Lock()
					if r.errors++; r.errors == 1 {
						b.Log("first error:", err)
					}
					mu.Unlock()
					continue
				}
				mine = append(mine, time.Since(at))
			}
			mu.Lock()
			defer mu.Unlock()
			times = append(times, mine...)
		})
	}
	running.Wait()
	if len(times) == 0 {
		b.Fatal("no operation succeeded")
	}
	must(b, catchUp())
	n := float64(len(times))
	r.rate = n / time.Since(began).Seconds()
	r.cpu = float64((settle(servers) - before).Microseconds()) / n
	slices.Sort(times)
	r.p50, r.p99, r.slowest = millis(times[len(times)/2]), millis(times[len(times)*99/100]), millis(times[len(times)-1])
	return r
}

func millis(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func forOneRound() func() bool {
	end := time.Now().Add(roundTime)
	return func() bool { return time.Now().Before(end) }
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// summary is the medians of rounds, and how far the rates spread.
type summary struct {
	result
	spread float64
}

func summarise(results []result) (s summary) {
	column := func(of func(result) float64) (values []float64) {
		for _, r := range results {
			values = append(values, of(r))
		}
		return values
	}
	rates := column(func(r result) float64 { return r.rate })
	s.rate, s.spread = median(rates), 50*(slices.Max(rates)-slices.Min(rates))/median(rates)
	s.p50, s.p99 = median(column(func(r result) float64 { return r.p50 })), median(column(func(r result) float64 { return r.p99 }))
	s.cpu = median(column(func(r result) float64 { return r.cpu }))
	for _, r := range results {
		s.errors += r.errors
	}
	return s
}

func (s summary) String() string {
	return fmt.Sprintf("%.0f ±%.0f%% | %.2f | %.1f | %.0f | %d", s.rate, s.spread, s.p50, s.p99, s.cpu, s.errors)
}

const summaryHeading = "calls/s | p50 ms | p99 ms | server CPU µs | errors"

func heading(columns string) {
	fmt.Printf("\n| %s |\n|%s\n", columns, strings.Repeat("---|", strings.Count(columns, "|")+1))
}

func timed(work func()) time.Duration {
	began := time.Now()
	work()
	return time.Since(began)
}
