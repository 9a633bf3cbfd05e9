package bench

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/testcluster"
)

// stocked is a federation whose one MN has the only copies of many objects.
type stocked struct {
	*testcluster.Federation
	mn      *testcluster.Node
	objects int64
}

func stock(b *testing.B, objects int) *stocked {
	f := testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 1, Processes: true})
	user := f.Client(f.Token(owner), f.MNs[0])
	var left atomic.Int64
	left.Store(int64(objects))
	written := measure(b, 64, nil, func() bool { return left.Add(-1) >= 0 }, func(int) error {
		m := metadata(fresh())
		data := append([]byte(m.Identifier), content[:4000]...)
		stated := testcluster.Metadata(m.Identifier, owner, data)
		m.Size, m.Checksum = stated.Size, stated.Checksum
		return user.Create(ctx, m, bytes.NewReader(data))
	})
	if written.errors > 0 {
		b.Fatal("failed creates:", written.errors)
	}
	return &stocked{f, f.MNs[0], int64(objects)}
}

func (s *stocked) counts(b *testing.B) api.HealthCounts {
	counts, err := client.JSON[api.HealthCounts](ctx, s.Client(s.Admin), client.Request{Method: http.MethodGet, Path: "/cluster/replicas"})
	must(b, err)
	return counts
}

func await(b *testing.B, what string, done func() bool) {
	for end := time.Now().Add(15 * time.Minute); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(end) {
			b.Fatal("gave up waiting for", what)
		}
	}
}

// restartWithout times a start until the node has accounted for everything and every
// object is healthy.
func (s *stocked) restartWithout(b *testing.B, name string, files ...string) {
	must(b, s.mn.Stop())
	for _, file := range files {
		must(b, os.Remove(filepath.Join(s.mn.Dir, file)))
	}
	logged := len(s.mn.Log())
	took := timed(func() {
		s.mn.Start()
		await(b, "the node to account for its files", func() bool { return strings.Contains(s.mn.Log()[logged:], "the CNs agree") })
		await(b, "every object to be healthy", func() bool { return s.counts(b).Healthy == s.objects })
	})
	figure(name, "%.1f s, %d MiB", took.Seconds(), peak(b, s.mn))
}

func (s *stocked) audit(b *testing.B) {
	type page struct {
		Copies []struct{ Outcome string }
		Next   string
	}
	var good int64
	took := timed(func() {
		for next, more := "", true; more; more = next != "" {
			checked, err := client.Post[page](ctx, s.Client(s.Admin), "/cluster/audits", map[string]string{"after": next})
			must(b, err)
			for _, check := range checked.Copies {
				if check.Outcome == "good" {
					good++
				}
			}
			next = checked.Next
		}
	})
	if good != s.objects {
		b.Fatalf("%d of %d copies are good", good, s.objects)
	}
	figure("`cairn audit` of them all", "%.1f s", took.Seconds())
}

func (s *stocked) markDown(b *testing.B) {
	s.Configure(map[string]string{"node-down-after": "2s"})
	s.mn.Kill()
	await(b, "the node to be down", func() bool {
		list, err := client.JSON[struct{ Nodes []api.NodeSummary }](ctx, s.Client(s.Admin), client.Request{Method: http.MethodGet, Path: "/cluster/nodes"})
		return err == nil && list.Nodes[0].State == "down"
	})
	var first api.HealthCounts
	took := timed(func() { first = s.counts(b) })
	if first.Unreachable != s.objects {
		b.Fatalf("the first answer after the node was marked down is %+v", first)
	}
	figure("marked down, until every object shows as unreachable", "%.0f ms", millis(took))
}

// BenchmarkCopies measures accounting for BENCH_COPIES files on one MN.
func BenchmarkCopies(b *testing.B) {
	s := stock(b, setting("BENCH_COPIES", 100_000))
	heading(fmt.Sprint("An MN with ", s.objects, " objects of 4 KiB | "))
	s.restartWithout(b, "a start with no catalog, until whole", "catalog.db")
	s.restartWithout(b, "a start with nothing amiss, until compared")
	s.restartWithout(b, "a start with neither catalog nor label, until whole", "catalog.db", "store.json")
	s.audit(b)
	s.markDown(b)
}
