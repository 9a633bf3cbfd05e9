// Package usage has the numbers of COUNTER's Code of Practice for Research Data. A view is what COUNTER
// calls an investigation, and a download what it calls a request.
package usage

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// Agent says what kind of program made a request. The values are in the log: add, never change.
type Agent byte

const (
	// An Unclassified request comes from before format 3.
	Unclassified Agent = iota
	Browser
	// A Script is COUNTER's machine access.
	Script
	// An Uncounted request is a robot's, or the federation's own.
	Uncounted
)

// Count is of one kind of use. Total leaves out double clicks, and Unique counts a user once in a clock hour.
type Count struct {
	Total  int64 `cbor:"1,keyasint,omitempty" json:"total"`
	Unique int64 `cbor:"2,keyasint,omitempty" json:"unique"`
}

// Plus adds two counts.
func (a Count) Plus(b Count) Count { return Count{a.Total + b.Total, a.Unique + b.Unique} }

// Counts are of one kind of agent. Each download is among the views too.
type Counts struct {
	Views     Count `cbor:"1,keyasint,omitempty" json:"views"`
	Downloads Count `cbor:"2,keyasint,omitempty" json:"downloads"`
}

// Tally is a dataset's use in some period.
type Tally struct {
	Regular Counts `cbor:"1,keyasint,omitempty" json:"regular"`
	Machine Counts `cbor:"2,keyasint,omitempty" json:"machine"`
}

// Views returns the views by any agent.
func (a Tally) Views() Count { return a.Regular.Views.Plus(a.Machine.Views) }

// Downloads returns the downloads by any agent.
func (a Tally) Downloads() Count { return a.Regular.Downloads.Plus(a.Machine.Downloads) }

// Plus adds two tallies.
func (a Tally) Plus(b Tally) Tally { return a.combine(b, Count.Plus) }

// Overlapping adds tallies that may be of the same users in the same hours. Its unique counts are the least that they can be.
func (a Tally) Overlapping(b Tally) Tally {
	return a.combine(b, func(a, b Count) Count { return Count{a.Total + b.Total, max(a.Unique, b.Unique)} })
}

func (a Tally) combine(b Tally, by func(a, b Count) Count) Tally {
	return Tally{
		Regular: Counts{by(a.Regular.Views, b.Regular.Views), by(a.Regular.Downloads, b.Regular.Downloads)},
		Machine: Counts{by(a.Machine.Views, b.Machine.Views), by(a.Machine.Downloads, b.Machine.Downloads)},
	}
}

// Month numbers the calendar's months, in UTC.
type Month int64

// Earlier stands for all the time before format 3, in which every read was counted and no month was kept.
const Earlier Month = 0

// MonthOf returns the month that has a time.
func MonthOf(at dataone.Time) Month {
	year, month, _ := time.UnixMilli(int64(at)).UTC().Date()
	return Month(12*year + int(month) - 1)
}

func (m Month) String() string {
	if m == Earlier {
		return "earlier"
	}
	return fmt.Sprintf("%04d-%02d", m/12, m%12+1)
}

// History has the months in which there was some use.
type History map[Month]Tally

// Add adds to one month.
func (h History) Add(month Month, more Tally) { h[month] = h[month].Plus(more) }

// Report is a History as the API gives it. Views and Downloads are the unique ones, by any agent.
type Report struct {
	Views     int64 `json:"views"`
	Downloads int64 `json:"downloads"`
	Tally
	Months []Monthly `json:"months"`
}

// Monthly is one month of a Report.
type Monthly struct {
	Month string `json:"month"`
	Tally
}

// Report sums up the history, and lists its months in order.
func (h History) Report() *Report {
	r := &Report{Months: []Monthly{}}
	for _, month := range slices.Sorted(maps.Keys(h)) {
		r.Tally = r.Plus(h[month])
		r.Months = append(r.Months, Monthly{month.String(), h[month]})
	}
	r.Views, r.Downloads = r.Tally.Views().Unique, r.Tally.Downloads().Unique
	return r
}
