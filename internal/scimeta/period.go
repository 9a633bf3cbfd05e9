package scimeta

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

// unbounded is ISO 8601's open end of an interval.
const unbounded = ".."

// Period is a span of time. Both ends of a single date are the same.
type Period struct{ Begin, End string }

func (p Period) size() int { return len(p.Begin) + len(p.End) }

// String returns an ISO 8601 date or interval.
func (p Period) String() string {
	if p.Begin == p.End && p.End != unbounded {
		return p.Begin
	}
	return p.Begin + "/" + p.End
}

// Span returns one period that holds all of the dataset's.
func (d *Dataset) Span() (span Period) {
	// A year ends after each of its months, and an open end after everything.
	latest := func(end string) string { return strings.Replace(end, unbounded, "~", 1) + "~" }
	for i, p := range d.Periods {
		if i == 0 || p.Begin < span.Begin {
			span.Begin = p.Begin
		}
		if i == 0 || latest(p.End) > latest(span.End) {
			span.End = p.End
		}
	}
	return span
}

func on(date string) Period {
	date = isoDate(date)
	return Period{date, date}
}

// between leaves open an end that is not a date, such as "Present".
func between(begin, end string) Period {
	begin, end = isoDate(begin), isoDate(end)
	if begin == "" && end == "" {
		return Period{}
	}
	return Period{cmp.Or(begin, unbounded), cmp.Or(end, unbounded)}
}

var yearRange = regexp.MustCompile(`(?i)^(\d{4}) ?(?:-|–|to) ?(\d{4}|present)$`)

// parsePeriod reads a date or an interval.
func parsePeriod(text string) Period {
	if years := yearRange.FindStringSubmatch(text); years != nil {
		return between(years[1], years[2])
	}
	if strings.Count(text, "/") == 1 && !monthAndYear.MatchString(text) {
		begin, end, _ := strings.Cut(text, "/")
		return between(begin, end)
	}
	return on(text)
}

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
	dateAndTime  = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)$`)
	monthAndYear = regexp.MustCompile(`^(\d\d?/\d{4}|\d{4}/\d\d?)$`)
	recentYear   = regexp.MustCompile(`(?:^|\D)((?:1[5-9]|20)\d\d)\b`)
	otherEra     = regexp.MustCompile(`(?i)^-|\b(bce?|bp)\b`)
	beforeOurEra = regexp.MustCompile(`^-\d{4,}$`)
)

// isoDate writes a date in ISO 8601, no more precisely than it was given. Of one that is
// ambiguous or loose, such as 03/04/2004 or "Spring 2004", it keeps the year.
func isoDate(text string) string {
	const longest = 64
	if text = strings.TrimSpace(text); len(text) > longest {
		return ""
	}
	if parts := dateAndTime.FindStringSubmatch(text); parts != nil && isoDate(parts[1]) == parts[1] {
		return parts[1] + "T" + parts[2]
	}
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout.written, text); err == nil {
			return t.Format(layout.precision)
		}
	}
	if beforeOurEra.MatchString(text) {
		return text
	}
	if years := recentYear.FindStringSubmatch(text); years != nil && !otherEra.MatchString(text) {
		return years[1]
	}
	return ""
}
