package report

import (
	"math"
	"strconv"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func TestAFullTableKeepsItsRowsExactAndItsSum(t *testing.T) {
	rows := table{}
	for range 2 {
		for i := range api.MaxReportRows + 5 {
			rows.add(strconv.Itoa(i), api.Holding{Objects: 1, Bytes: math.MaxInt64 - 1})
		}
	}
	if len(rows) != api.MaxReportRows+1 || rows["0"].Objects != 2 || rows[others].Objects != 10 || rows["0"].Bytes != math.MaxInt64 {
		t.Errorf("%d rows, with %+v and %+v", len(rows), rows["0"], rows[others])
	}
}
