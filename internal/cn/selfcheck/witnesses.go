package selfcheck

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/gather"
)

const witnessPatience = 3 * time.Second

// readClocks returns the time at each node that answers a ping.
func readClocks(ctx context.Context, nodes []*client.Client) []time.Time {
	ctx, cancel := context.WithTimeout(ctx, witnessPatience)
	defer cancel()
	clocks := gather.All(len(nodes), func(i int) time.Time {
		response, err := nodes[i].Do(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
		if err != nil {
			return time.Time{}
		}
		_ = response.Body.Close()                              // only a header is wanted
		date, _ := http.ParseTime(response.Header.Get("Date")) // zero if it has none
		return date
	})
	return slices.DeleteFunc(clocks, time.Time.IsZero)
}

func mostAreAfter(clocks []time.Time, limit time.Time) bool {
	after := 0
	for _, clock := range clocks {
		if clock.After(limit) {
			after++
		}
	}
	return 2*after > len(clocks)
}
