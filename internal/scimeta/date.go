package scimeta

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

const (
	year  = "2006"
	month = "2006-01"
	day   = time.DateOnly
)

// dateLayouts are the ways in which dates are written, each with its precision.
var dateLayouts = []struct{ written, precision string }{
	{"2006", year}, {"200601", month}, {"20060102", day},
	{"2006-1", month}, {"2006/1", month}, {"1/2006", month}, {"January 2006", month}, {"Jan 2006", month},
	{"2006-1-2", day}, {"2006-01-02Z07:00", day}, {"2006/1/2", day}, {"2.1.2006", day},
	{"2 January 2006", day}, {"2 Jan 2006", day}, {"2-Jan-2006", day}, {"January 2, 2006", day}, {"Jan 2, 2006", day},
}

var (
	dateAndTime  = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$`)
	monthAndYear = regexp.MustCompile(`^(\d\d?/\d{4}|\d{4}/\d\d?)$`)
	recentYear   = regexp.MustCompile(`\b(1[5-9]|20)\d\d\b`)
	otherEra     = regexp.MustCompile(`(?i)^-|\b(bce?|bp)\b`)
	zeroPadded   = regexp.MustCompile(`^(\d{4}|\d{6})(?:00)+$`)
	earlyYear    = regexp.MustCompile(`^\d{3}$`)
	beforeOurEra = regexp.MustCompile(`^-\d{4,}$`)
)

// isoDate writes a date in ISO 8601, no more precisely than it was given. Of one that is
// ambiguous or loose, such as 03/04/2004 or "Spring 2004", it keeps the year.
func isoDate(text string) string {
	const longest = 64
	if text = strings.TrimSpace(text); len(text) > longest {
		return ""
	}
	if _, err := time.Parse(day, text); err == nil { // as most are
		return text
	}
	if parts := dateAndTime.FindStringSubmatch(text); parts != nil && isoDate(parts[1]) == parts[1] {
		return parts[1] + "T" + parts[2] + parts[3]
	}
	text = earlyYear.ReplaceAllString(zeroPadded.ReplaceAllString(text, "$1"), "0$0")
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout.written, text); err == nil {
			return t.Format(layout.precision)
		}
	}
	if beforeOurEra.MatchString(text) {
		return text
	}
	return cmp.Or(recentYears(text)...)
}

// instant writes the first millisecond of an ISO 8601 date, in UTC. One without a zone is taken to be in UTC.
func instant(date string) string {
	t, ok := parseTime(date)
	if !ok {
		date, _, _ = strings.Cut(date, "T")
		parsed, err := time.Parse(day[:min(len(date), len(day))], date)
		t, ok = parsed, err == nil && date != ""
	}
	if t = t.UTC(); !ok || t.Year() < 0 || t.Year() > 9999 {
		return ""
	}
	return t.Format("2006-01-02T15:04:05.000Z")
}

func parseTime(date string) (time.Time, bool) {
	if !strings.Contains(date, "T") {
		return time.Time{}, false
	}
	for _, clock := range []string{"T15:04:05", "T15:04"} {
		for _, zone := range []string{"Z07:00", "", "Z0700", "Z07"} {
			if t, err := time.Parse(day+clock+zone, date); err == nil {
				return t, true
			}
		}
	}
	return time.Time{}, false
}

// recentYears returns the years that loose text names.
func recentYears(text string) []string {
	if otherEra.MatchString(text) {
		return nil
	}
	return recentYear.FindAllString(text, 100)
}
