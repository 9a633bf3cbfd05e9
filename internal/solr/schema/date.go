package schema

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// maxYear keeps every date, and every step of date math, far from overflow.
const maxYear = 1_000_000

func formatDate(at time.Time) string {
	layout := "2006-01-02T15:04:05.000Z"
	if at.Nanosecond() == 0 {
		layout = "2006-01-02T15:04:05Z"
	}
	if at.Year() > 9999 {
		return "+" + at.Format(layout)
	}
	return at.Format(layout)
}

// parseDate reads a time in UTC, or NOW, and any date math after it.
func parseDate(text string, now time.Time) (time.Time, error) {
	if len(text) >= 3 && strings.EqualFold(text[:3], "NOW") {
		return afterMath(now.UTC().Truncate(time.Millisecond), text[3:])
	}
	if at, err := time.Parse("2006-01-02T15:04:05Z", text); err == nil { // as nearly all are
		return at.Truncate(time.Millisecond), nil
	}
	instant, steps, inUTC := strings.Cut(text, "Z")
	first, _, parts := parsePartial(instant)
	if !inUTC || parts < 6 {
		return time.Time{}, fmt.Errorf("%.60q is not a date such as 2020-01-31T00:00:00Z, NOW or NOW-1YEAR/DAY", text)
	}
	return afterMath(first, steps)
}

// Period returns the first and last millisecond that a DateRange's term stands for.
func Period(text string, now time.Time) (first, last int64, err error) {
	if from, until, parts := parsePartial(strings.TrimSuffix(text, "Z")); parts > 0 {
		return from.UnixMilli(), until.UnixMilli() - 1, nil
	}
	at, err := parseDate(text, now)
	return at.UnixMilli(), at.UnixMilli(), err
}

var partialDate = regexp.MustCompile(`^([+-]?\d{1,6})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)?)?)?)?$`)

// parsePartial reads a date that may stop after any part. It finds no parts in anything else.
func parsePartial(text string) (from, until time.Time, parts int) {
	match := partialDate.FindStringSubmatch(text)
	if match == nil {
		return from, until, 0
	}
	if match[7] != "" {
		match[7] = (match[7] + "00")[:3]
	}
	n := [7]int{0, 1, 1}
	for ; parts < len(n) && match[parts+1] != ""; parts++ {
		n[parts], _ = strconv.Atoi(match[parts+1]) // the pattern lets only numbers through
	}
	date := func() time.Time { return time.Date(n[0], time.Month(n[1]), n[2], n[3], n[4], n[5], n[6]*1e6, time.UTC) }
	from = date()
	if n != [7]int{from.Year(), int(from.Month()), from.Day(), from.Hour(), from.Minute(), from.Second(), n[6]} {
		return from, until, 0
	}
	n[parts-1]++
	return from, date(), parts
}

// A unit of date math is some months, or else a length of time.
type unit struct {
	months int
	length time.Duration
}

var (
	units = map[string]unit{"YEAR": {months: 12}, "MONTH": {months: 1}, "DAY": {length: 24 * time.Hour}, "DATE": {length: 24 * time.Hour},
		"HOUR": {length: time.Hour}, "MINUTE": {length: time.Minute}, "SECOND": {length: time.Second},
		"MILLI": {length: time.Millisecond}, "MILLISECOND": {length: time.Millisecond}}
	mathStep = regexp.MustCompile(`^(?:/|([+-]\d{1,10}))([A-Z]+)`)
)

// maxSteps bounds the date math of one value.
const maxSteps = 16

// DateMath is steps such as +1MONTH, which adds, and /DAY, which rounds down.
type DateMath []step

type step struct {
	unit
	count  int64
	rounds bool
}

// ParseDateMath reads steps.
func ParseDateMath(text string) (steps DateMath, err error) {
	for rest := text; rest != ""; {
		match := mathStep.FindStringSubmatch(rest)
		if match == nil || len(steps) == maxSteps {
			return nil, fmt.Errorf("%.60q is not up to %d steps of date math, such as +1MONTH or /DAY; in a URL, write + as %%2B", text, maxSteps)
		}
		u, known := units[strings.TrimSuffix(match[2], "S")]
		if !known {
			return nil, fmt.Errorf("%.60q is not one of YEAR, MONTH, DAY, HOUR, MINUTE, SECOND and MILLI", match[2])
		}
		count, _ := strconv.ParseInt(match[1], 10, 64) // a step that rounds has none
		steps, rest = append(steps, step{u, count, match[1] == ""}), rest[len(match[0]):]
	}
	return steps, nil
}

// From takes the steps.
func (steps DateMath) From(at time.Time) (time.Time, error) {
	for _, s := range steps {
		if s.rounds {
			at = s.round(at)
		} else {
			at = s.add(at, s.count)
		}
		if year := at.Year(); year > maxYear || year < -maxYear {
			return at, fmt.Errorf("the date math leads more than %d years away", maxYear)
		}
	}
	return at, nil
}

func afterMath(at time.Time, text string) (time.Time, error) {
	steps, err := ParseDateMath(text)
	if err != nil {
		return at, err
	}
	return steps.From(at)
}

// add keeps to the month that it reaches: a month after 31 January is the end of February.
func (u unit) add(at time.Time, count int64) time.Time {
	if u.months == 0 {
		return time.UnixMilli(at.UnixMilli() + count*u.length.Milliseconds()).UTC()
	}
	later := at.AddDate(0, int(count)*u.months, 0)
	if later.Day() != at.Day() {
		return later.AddDate(0, 0, -later.Day())
	}
	return later
}

func (u unit) round(at time.Time) time.Time {
	if u.months == 0 {
		return at.Truncate(u.length)
	}
	return time.Date(at.Year(), at.Month()-(at.Month()-1)%time.Month(u.months), 1, 0, 0, 0, 0, time.UTC)
}
