package harvest

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/cairn-federation/cairn/dataone"
)

// usualInterval is for a node whose schedule is missing or not understood.
const usualInterval = 3 * time.Minute

var (
	cronFields = cron.NewParser(cron.Second | cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow)
	weekday    = regexp.MustCompile(`(^|[,-])[1-7]`)
)

// nextRun returns when a node's Quartz schedule, read in UTC, next fires.
func nextRun(s *dataone.Synchronization, after time.Time) time.Time {
	if s == nil {
		return after.Add(usualInterval)
	}
	// Quartz counts weekdays from 1, cron from 0.
	days := weekday.ReplaceAllStringFunc(s.Schedule.Wday, func(match string) string {
		return match[:len(match)-1] + strconv.Itoa(int(match[len(match)-1]-'1'))
	})
	fields := []string{cmp.Or(s.Schedule.Sec, "0"), s.Schedule.Min, s.Schedule.Hour, s.Schedule.Mday, s.Schedule.Mon, days}
	for i := range fields {
		fields[i] = cmp.Or(fields[i], "*")
	}
	schedule, err := cronFields.Parse("TZ=UTC " + strings.Join(fields, " "))
	if err != nil || schedule.Next(after).IsZero() {
		return after.Add(usualInterval)
	}
	return schedule.Next(after)
}
