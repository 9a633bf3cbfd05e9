package bench

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/testcluster"
)

// BenchmarkHistory times what must not grow with the past: an update of a long series, and the log's first page.
func BenchmarkHistory(b *testing.B) {
	const versions, sample, reads = 3000, 101, 1_000_000
	f := testcluster.Start(b, testcluster.Options{CNs: 1, MNs: 1, Processes: true})
	mn, version := f.Client(f.Token(owner), f.MNs[0]), map[string]int{}
	publish := func(sid string) float64 {
		version[sid]++
		m := testcluster.Metadata(fmt.Sprint(sid, "-", version[sid]), owner, []byte(sid))
		m.SeriesID = sid
		return millis(timed(func() {
			if version[sid] == 1 {
				must(b, mn.Create(ctx, m, bytes.NewReader([]byte(sid))))
			} else {
				must(b, mn.Update(ctx, sid, m, bytes.NewReader([]byte(sid))))
			}
		}))
	}
	for range versions {
		publish("long")
	}
	var early, late []float64
	for i := range sample {
		short := fmt.Sprint("short", i)
		publish(short)
		publish(short)
		early, late = append(early, publish(short)), append(late, publish("long"))
	}
	heading("History | ms")
	figure("an update to version 3, and past version 3,000", "%.1f, %.1f", median(early), median(late))

	for first := 0; first < reads; first += 1000 {
		read := mnproto.Event{Name: "read", Identifier: fmt.Sprint("long-", 1+first/1000), Time: dataone.TimeOf(time.Now())}
		events := mnproto.Events{Node: f.MNs[0].ID, Spool: "bench", First: int64(first), Events: slices.Repeat([]mnproto.Event{read}, 1000)}
		_, err := client.Post[struct{}](ctx, f.Client(f.NodeToken(f.MNs[0].ID)), mnproto.PathEvents, events)
		must(b, err)
	}
	settle([]int{f.CNs[0].PID()})
	var log dataone.Log
	took := timed(func() {
		must(b, f.Client(f.Token(owner)).XML(ctx, client.Request{Method: http.MethodGet, Path: "log"}, &log))
	})
	figure(fmt.Sprint("a user's first page of ", log.Total, " events"), "%.0f", millis(took))
}
