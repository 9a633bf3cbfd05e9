package bench

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// These benchmarks set Cairn beside another build of itself. The differences are
// smaller than the machine's drift, so they come from many pairs of rounds.

const variantObjects = 20_000

var pairs = setting("BENCH_PAIRS", 21)

func startFilled(b *testing.B, program string) *cairn {
	c := startCairn(b, func(n *testcluster.Node) { n.Program = program })
	fill(b, c, variantObjects)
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

func workloadNamed(name string) workload {
	all := workloads(variantObjects)
	return all[slices.IndexFunc(all, func(w workload) bool { return w.name == name })]
}

// buildWithout builds cairn with one condition in one file made false.
func buildWithout(b *testing.B, file, condition string) (program string) {
	dir, original := b.TempDir(), filepath.Join(testenv.Root(), file)
	source, err := os.ReadFile(original)
	must(b, err)
	if strings.Count(string(source), condition) != 1 {
		b.Fatalf("%s no longer has %q, once", file, condition)
	}
	changed, overlay, program := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "cairn")
	must(b, os.WriteFile(changed, []byte(strings.Replace(string(source), condition, "false && "+condition, 1)), 0o600))
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {original: changed}})
	must(b, err)
	must(b, os.WriteFile(overlay, replacements, 0o600))
	must(b, testenv.Build(testenv.Root(), program, "-overlay", overlay, "./cmd/cairn"))
	return program
}

// withPlainTransport is the same federation, called through net/http alone.
func (c *cairn) withPlainTransport() *cairn {
	plain, transport := &cairn{Federation: c.Federation}, &http.Transport{MaxIdleConnsPerHost: 256}
	token := c.Token(reader)
	for _, cn := range c.CNs {
		cfg := client.Config{URLs: []string{cn.URL()}, Token: func() string { return token }, Transport: transport, Timeout: 30 * time.Second}
		plain.users = append(plain.users, client.New(cfg))
	}
	return plain
}

// Each piece of hand-written speed must earn 5% here, or go.
func BenchmarkFastPaths(b *testing.B) {
	withoutXML := buildWithout(b, "internal/wire/xmltext/xmltext.go", "!lenient && len(data)")
	ours := startFilled(b, "")
	heading("With over without | work | calls/s | server CPU")
	comparePairs(b, "HTTP transport", workloadNamed("resolve, 256 clients"), ours, ours.withPlainTransport())
	comparePairs(b, "XML reader", workloadNamed("register, 256 clients"), ours, startFilled(b, withoutXML))
}

func BenchmarkAgainstRelease(b *testing.B) {
	ours, released := startFilled(b, ""), startFilled(b, testenv.ReleaseBinary(b))
	heading("Today over | work | calls/s | server CPU")
	for _, w := range workloads(variantObjects) {
		comparePairs(b, testenv.Release, w, ours, released)
	}
}
