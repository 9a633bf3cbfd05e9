package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/tests/solr"
)

// samples is how many counts are compared for each query and audience.
const samples = 20

// indexing and serving are a server's figures, as they are printed and kept.
type indexing struct {
	Seconds, CPUSeconds float64
	DiskMiB             int64
	Memory              string
}

type serving struct {
	Rows   []searchRow
	Memory string
	// Found has the counts of a fixed sample of queries.
	Found []int
}

type searchRow struct {
	Name                string
	Rate, P50, P99, CPU float64
	Errors              int
}

func measureIndexing(b *testing.B, pid int, dir string, index func()) (figures indexing) {
	before := cpu(pid)
	memory := residentDuring(b, pid, func() {
		figures.Seconds = timed(index).Seconds()
		figures.CPUSeconds = (settle([]int{pid}) - before).Seconds()
	})
	figures.Memory = memory.String()
	if exists(dir) {
		figures.DiskMiB = diskUse(b, dir) >> 20
	}
	return figures
}

// audience is the callers among whom queries are spread.
type audience struct {
	name    string
	callers []solr.Endpoint
}

func audiences(as func(subject string) solr.Endpoint) []audience {
	var signedIn []solr.Endpoint
	for i := range 20 {
		signedIn = append(signedIn, as(researcher(10+i*i)))
	}
	return []audience{{"anonymous", []solr.Endpoint{as("")}}, {"signed in", signedIn}}
}

func (a audience) caller(r *rand.Rand) solr.Endpoint { return a.callers[r.IntN(len(a.callers))] }

func (a audience) ask(q pageQuery, r *rand.Rand) error {
	reply, err := a.caller(r).Ask(q.form, q.draw(r))
	if err != nil {
		return err
	}
	return reply.Err()
}

func measureServing(b *testing.B, pid int, as func(subject string) solr.Endpoint) (figures serving) {
	all := audiences(as)
	memory := residentDuring(b, pid, func() {
		figures.Found = sampleCounts(b, all)
		warmUp(b, all)
		addRows := func(name string, among []pageQuery) {
			for _, a := range all {
				for _, clients := range []int{1, 8} {
					r := drive(b, pid, clients, len(figures.Rows), func(r *rand.Rand) error { return a.ask(among[r.IntN(len(among))], r) })
					row := fmt.Sprintf("%s, %s, %d at once", name, a.name, clients)
					figures.Rows = append(figures.Rows, searchRow{row, r.rate, r.p50, r.p99, r.cpu, r.errors})
				}
			}
		}
		for _, q := range pageQueries {
			addRows(q.name, []pageQuery{q})
		}
		addRows("all, in equal shares", pageQueries)
	})
	figures.Memory = memory.String()
	return figures
}

// drive gives both servers the same queries, and each row other ones.
func drive(b *testing.B, pid, clients, row int, ask func(*rand.Rand) error) result {
	var dice []*rand.Rand
	for client := range clients {
		dice = append(dice, rand.New(rand.NewPCG(uint64(100+row), uint64(client))))
	}
	return measure(b, clients, []int{pid}, forRounds(2), func(client int) error { return ask(dice[client]) })
}

func forRounds(n time.Duration) func() bool {
	end := time.Now().Add(n * roundTime)
	return func() bool { return time.Now().Before(end) }
}

// warmUp fills caches, and lets Java compile.
func warmUp(b *testing.B, all []audience) {
	r := rand.New(rand.NewPCG(2, 0))
	for _, q := range pageQueries {
		for more := forRounds(4); more(); {
			must(b, all[r.IntN(len(all))].ask(q, r))
		}
	}
}

func sampleCounts(b *testing.B, all []audience) (counts []int) {
	r := rand.New(rand.NewPCG(1, 0))
	for _, q := range pageQueries {
		for _, a := range all {
			for range samples {
				found, err := a.caller(r).Count(q.draw(r))
				must(b, err)
				counts = append(counts, found)
			}
		}
	}
	return counts
}
