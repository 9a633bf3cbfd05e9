package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

type workload struct {
	name    string
	clients int
	op      func(r registry, node int) error
}

func hundred(id func() string) []string {
	ids := make([]string, 100)
	for i := range ids {
		ids[i] = id()
	}
	return ids
}

func resolveOf(objects int) workload {
	return workload{"resolve, 256 clients", 256, func(r registry, node int) error { return r.resolve(node, object(rand.IntN(objects))) }}
}

func resolveAllOf(objects int) workload {
	return workload{"batch resolve, 16 clients", 16, func(r registry, node int) error {
		return r.resolveAll(node, hundred(func() string { return object(rand.IntN(objects)) }))
	}}
}

func workloads(objects int) []workload {
	reserve := func(r registry, node int) error { return r.reserve(node, fresh()) }
	return []workload{
		resolveOf(objects),
		resolveAllOf(objects),
		{"resolve, 1 client", 1, resolveOf(objects).op},
		{"reserve, 1 client", 1, reserve},
		{"write, then read elsewhere, 1 client", 1, func(r registry, node int) error {
			id := fresh()
			return errors.Join(r.reserve(node, id), r.isReserved((node+1)%3, id))
		}},
		{"reserve, 256 clients", 256, reserve},
		{"register, 256 clients", 256, func(r registry, node int) error { return r.register(node, fresh()) }},
		{"batch reserve, 16 clients", 16, func(r registry, node int) error { return r.reserveAll(node, hundred(fresh)) }},
	}
}

func (w workload) round(b testing.TB, r registry) result {
	turns := make([]int, w.clients)
	return measureWhole(b, w.clients, r.pids(), forOneRound(), func(client int) error {
		if w.clients == 1 { // it takes the nodes in turn; many clients each keep to one
			turns[client]++
		}
		return w.op(r, (client+turns[client])%3)
	}, r.catchUp)
}

// fill registers so many objects. A call that fails is counted, and made again.
func fill(b testing.TB, r registry, objects int) result {
	var next, begun, failed atomic.Int64
	filled := measureWhole(b, 256, r.pids(), func() bool { return begun.Add(1) <= int64(objects) }, func(n int) error {
		id := object(int(next.Add(1)) - 1)
		err := r.register(n%3, id)
		for tries := 0; client.Temporary(err) && tries < 20; tries++ {
			failed.Add(1)
			if err = r.register(n%3, id); errors.Is(err, dataone.IdentifierNotUnique) {
				return nil
			}
		}
		return err
	}, r.catchUp)
	if filled.errors > 0 {
		b.Fatal("objects were not registered:", filled.errors)
	}
	filled.errors = int(failed.Load())
	return filled
}

func compare(b *testing.B, ours, theirs registry, list []workload) {
	terms := [2]uint64{ours.term(), theirs.term()}
	heading("Work | | " + summaryHeading)
	for _, w := range list {
		if !strings.Contains(w.name, os.Getenv("BENCH_WORK")) {
			continue
		}
		var results [2][]result
		for round := range 1 + rounds {
			for turn := range 2 { // the two take turns at going first
				side := (round + turn) % 2
				results[side] = append(results[side], w.round(b, []registry{ours, theirs}[side]))
			}
		}
		ratio := func(of func(result) float64) string {
			var ratios []float64
			for round := 1; round <= rounds; round++ {
				ratios = append(ratios, of(results[0][round])/of(results[1][round]))
			}
			return quartiles(ratios)
		}
		c, e := summarise(results[0][1:]), summarise(results[1][1:]) // the first opens connections and warms caches
		c.errors, e.errors = c.errors+results[0][0].errors, e.errors+results[1][0].errors
		fmt.Printf("| %s | Cairn | %s |\n| | etcd | %s |\n| | ratio | %s | %s | %s | %s | |\n", w.name, c, e,
			ratio(func(r result) float64 { return r.rate }), ratio(func(r result) float64 { return r.p50 }),
			ratio(func(r result) float64 { return r.p99 }), ratio(func(r result) float64 { return r.cpu }))
	}
	fmt.Printf("\nElections under load: Cairn %d, etcd %d.\n", ours.term()-terms[0], theirs.term()-terms[1])
}

func BenchmarkAgainstEtcd(b *testing.B) {
	const objects = 100_000
	ours := startCairn(b, nil)
	theirs := startEtcd(b, ours.NewAddress, func(address string) string { return address })
	fill(b, ours, objects)
	fill(b, theirs, objects)
	compare(b, ours, theirs, workloads(objects))
}

func BenchmarkFailover(b *testing.B) {
	ours := startCairn(b, nil)
	theirs := startEtcd(b, ours.NewAddress, func(address string) string { return address })
	heading("Leader killed, until the next write | median ms | least | most")
	// etcd holds a write sent to a dead leader for 7 s, so both are given up on sooner.
	for name, write := range map[string]struct {
		registry
		try func(context.Context, int) error
	}{
		"Cairn": {ours, func(ctx context.Context, node int) error { return ours.users[node].Reserve(ctx, fresh()) }},
		"etcd":  {theirs, func(ctx context.Context, node int) error { return theirs.putIfAbsent(ctx, node, reader, fresh()) }},
	} {
		var times []float64
		for range 5 {
			time.Sleep(time.Second)
			survivor, revive := write.killLeader()
			times = append(times, millis(timed(func() {
				testcluster.Eventually(b, "a write", func() error {
					ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
					defer cancel()
					return write.try(ctx, survivor)
				})
			})))
			revive()
		}
		fmt.Printf("| %s | %.0f | %.0f | %.0f |\n", name, median(times), slices.Min(times), slices.Max(times))
	}
}

func BenchmarkWith40msBetweenNodes(b *testing.B) {
	const objects = 5000
	ours := startCairn(b, func(n *testcluster.Node) {
		if n.Peer != "" {
			n.Flags = []string{"--timing", "wan", "--raft-advertise", distant(b, n.Peer)}
		}
	})
	theirs := startEtcd(b, ours.NewAddress, func(address string) string { return distant(b, address) })
	fill(b, ours, objects)
	fill(b, theirs, objects)
	compare(b, ours, theirs, slices.DeleteFunc(workloads(objects), func(w workload) bool { return w.clients == 16 || strings.HasPrefix(w.name, "register") }))
}

// distant returns an address that leads to another, 20 ms later each way.
func distant(b testing.TB, target string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	b.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", target); err != nil {
				_ = near.Close()
			} else {
				go delay(near, far)
				go delay(far, near)
			}
		}
	}()
	return listener.Addr().String()
}

func delay(to io.WriteCloser, from io.Reader) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	line := make(chan chunk, 4096)
	defer close(line)
	go func() {
		for c := range line {
			time.Sleep(time.Until(c.due))
			_, _ = to.Write(c.data)
		}
		_ = to.Close()
	}()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if line <- (chunk{slices.Clone(buffer[:n]), time.Now().Add(20 * time.Millisecond)}); err != nil {
			return
		}
	}
}
