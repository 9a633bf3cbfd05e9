package backup

import (
	"slices"
	"testing"
	"time"
)

func TestSurplus(t *testing.T) {
	at := func(hour int) time.Time { return time.Date(2030, 1, 1, hour, 0, 0, 0, time.UTC) }
	names := func(cluster string, hours ...int) (list []string) {
		for _, hour := range hours {
			list = append(list, nameOf(cluster, at(hour)))
		}
		return list
	}
	strangers := append(names("other", 0, 1, 2), "cairn-notes.backup", nameOf("own", at(0))+".copy")
	for _, c := range []struct {
		what         string
		keep, newest int
		have, want   []int
	}{
		{"no more than are kept", 3, 48, []int{0, 24, 48}, nil},
		{"the oldest go", 2, 72, []int{72, 0, 48, 24}, []int{0, 24}},
		{"the newest stays", 1, 24, []int{0, 24}, []int{0}},
		{"restarts spare the history", 3, 27, []int{0, 24, 25, 26, 27}, []int{25, 26}},
		{"a wrong clock's neither go nor count", 2, 48, []int{0, 24, 48, 900, 924}, []int{0}},
	} {
		plan := Plan{Every: 24 * time.Hour, Keep: c.keep}
		got := plan.surplus(append(names("own", c.have...), strangers...), "own", at(c.newest))
		if want := names("own", c.want...); !slices.Equal(got, want) {
			t.Errorf("%s: removes %v, want %v", c.what, got, want)
		}
	}
}
