package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// others names the row that takes what a full table has no row for.
const others = "(others)"

// table adds up holdings by name, in bounded memory. A name gets its row at first sight or never, so every row is exact.
type table map[string]*api.Holding

func (t table) add(name string, more api.Holding) {
	if t[name] == nil && len(t) >= api.MaxReportRows {
		name = others
	}
	if t[name] == nil {
		t[name] = &api.Holding{Name: name}
	}
	add(t[name], more)
}

func add(to *api.Holding, more api.Holding) {
	to.Datasets += more.Datasets
	to.Objects += more.Objects
	to.Bytes = addBytes(to.Bytes, more.Bytes)
}

// addBytes does not wrap around, whatever sizes a harvested node has claimed.
func addBytes(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }

func (t table) sorted(order func(a, b api.Holding) int) []api.Holding {
	rows := make([]api.Holding, 0, len(t))
	for _, row := range t {
		rows = append(rows, *row)
	}
	slices.SortFunc(rows, order)
	return rows
}

func largestFirst(a, b api.Holding) int {
	return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Name, b.Name))
}

// byNumber orders names that are numbers.
func byNumber(a, b api.Holding) int {
	return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name))
}
