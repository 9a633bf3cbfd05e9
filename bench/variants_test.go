package bench

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// These benchmarks set Cairn beside another build of itself. The differences are
// smaller than the machine's drift, so they come from many pairs of rounds.

const variantObjects = 20_000

var pairs = setting("BENCH_PAIRS", 21)

func startFilled(b *testing.B, program string, objects int) *cairn {
	c := startCairn(b, func(n *testcluster.Node) { n.Program = program })
	fill(b, c, objects)
	return c
}

// comparePairs prints the quartiles of ours over theirs, for the rate and for the
// servers' processor time. The two take turns at going first.
func comparePairs(b *testing.B, label string, w workload, ours, theirs registry) {
	if !strings.Contains(label+" "+w.name, os.Getenv("BENCH_WORK")) {
		return
	}
	var rates, costs []float64
	for pair := range 1 + pairs {
		var results [2]result
		for turn := range 2 {
			side := (pair + turn) % 2
			results[side] = w.round(b, []registry{ours, theirs}[side])
		}
		if results[0].errors+results[1].errors > 0 {
			b.Fatal("calls failed")
		}
		if pair > 0 { // the first opens connections and warms caches
			rates, costs = append(rates, results[0].rate/results[1].rate), append(costs, results[0].cpu/results[1].cpu)
		}
	}
	fmt.Printf("| %s | %s | %s | %s |\n", label, w.name, quartiles(rates), quartiles(costs))
}

func quartiles(values []float64) string {
	slices.Sort(values)
	return fmt.Sprintf("%.2f (%.2f to %.2f)", median(values), values[len(values)/4], values[len(values)*3/4])
}

func workloadNamed(name string, objects int) workload {
	all := workloads(objects)
	return all[slices.IndexFunc(all, func(w workload) bool { return w.name == name })]
}

// buildWithout builds cairn with a fast path switched off. Edits are pairs of a text in the file and its replacement.
func buildWithout(b *testing.B, file string, edits ...string) (program string) {
	dir, original := b.TempDir(), filepath.Join(testenv.Root(), file)
	source, err := os.ReadFile(original)
	must(b, err)
	for edit := range slices.Chunk(edits, 2) {
		if strings.Count(string(source), edit[0]) != 1 {
			b.Fatalf("%s no longer has %q, once", file, edit[0])
		}
	}
	changed, overlay, program := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "cairn")
	must(b, os.WriteFile(changed, []byte(strings.NewReplacer(edits...).Replace(string(source))), 0o600))
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {original: changed}})
	must(b, err)
	must(b, os.WriteFile(overlay, replacements, 0o600))
	must(b, testenv.Build(testenv.Root(), program, "-overlay", overlay, "./cmd/cairn"))
	return program
}

// Each piece of hand-written speed must earn 5% here, or go.
func BenchmarkFastPaths(b *testing.B) {
	const objects = 100_000 // more than a CN keeps decoded
	paths := []struct{ name, work, program string }{
		{"resolve cache", "resolve, 256 clients", buildWithout(b, "fsm/identifier_resolve.go",
			"v.resolved.find(v, id)", "(*resolvable)(nil)", "v.resolved.add(v, o)", "")},
		{"Bloom filters", "reserve, 256 clients", buildWithout(b, "internal/store/kv/filter.go",
			"bytes.HasPrefix(key, f.prefix)", "false")},
		{"Raft journal", "reserve, 1 client", buildWithout(b, "internal/store/raftlog/store.go",
			"return follows && ", "return false && follows && ", "if !s.fitsInPass(entries) {", "if false {",
			"if recordSize(entries) > journalSize {", "if true {", "return s.drain() // which notes the new end", "return nil")},
	}
	heading("With over without | work | calls/s | server CPU")
	for _, path := range paths {
		b.Run(path.name, func(b *testing.B) {
			with, without := startFilled(b, "", objects), startFilled(b, path.program, objects)
			comparePairs(b, path.name, workloadNamed(path.work, objects), with, without)
		})
	}
}

func BenchmarkAgainstRelease(b *testing.B) {
	ours, released := startFilled(b, "", variantObjects), startFilled(b, testenv.ReleaseBinary(b), variantObjects)
	heading("Today over | work | calls/s | server CPU")
	for _, w := range workloads(variantObjects) {
		comparePairs(b, testenv.Release, w, ours, released)
	}
}
