package harvest

import (
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

func TestSchedules(t *testing.T) {
	thursday := time.Date(2026, 1, 1, 10, 1, 30, 0, time.UTC)
	for schedule, want := range map[dataone.Schedule]string{
		{Sec: "10", Min: "0/3", Hour: "*", Mday: "*", Mon: "*", Wday: "?", Year: "*"}: "Thu 10:03:10",
		{Sec: "0", Min: "30", Hour: "2", Mday: "?", Mon: "*", Wday: "1"}:              "Sun 02:30:00",
		{Sec: "0", Min: "0", Hour: "0", Mday: "?", Mon: "*", Wday: "2-4,7"}:           "Sat 00:00:00",
		{Sec: "0", Min: "0", Hour: "0", Mday: "L", Mon: "*", Wday: "?"}:               "Thu 10:04:30", // not understood
	} {
		if got := nextRun(&dataone.Synchronization{Schedule: schedule}, thursday).Format("Mon 15:04:05"); got != want {
			t.Errorf("%+v: got %s, want %s", schedule, got, want)
		}
	}
}
