package scimeta

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	year  = "2006"
	month = "2006-01"
	day   = time.DateOnly
)

var (
	dateAndTime  = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?$`)
	recentYear   = regexp.MustCompile(`\b(1[5-9]|20)\d\d\b`)
	otherEra     = regexp.MustCompile(`(?i)^-|\b(bce?|bp)\b`)
	zeroPadded   = regexp.MustCompile(`^(\d{4}|\d{6})(?:00)+$`)
	onlyDigits   = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)?$`)
	earlyYear    = regexp.MustCompile(`^\d{3}$`)
	beforeOurEra = regexp.MustCompile(`^-\d{4,}$`)
	// noSingleDate is an interval with an open end, or a year with a decimal.
	noSingleDate = regexp.MustCompile(`^[-–./]|[-–/]$|\.\.|^\d{4}\.\d$`)
	// besideDate is what may stand in a date and says nothing of the day: a weekday, a time, a zone, or small words.
	besideDate = regexp.MustCompile(`(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|[ T]\d\d?:\d\d[^/]*$|(?:Z|[+-]\d\d:\d\d)$|` +
		`\b(?:of|the)\b|[年月日년월일]`)
	ordinal    = regexp.MustCompile(`(?i)\b(\d\d?)(?:st|nd|rd|th)\b`)
	monthNames = strings.Fields("january february march april may june july august september october november december")
)

// isoDate writes a date in ISO 8601, no more precisely than it was given. Of one that is
// ambiguous or loose, such as 03/04/2004 or "Spring 2004", it keeps the year.
func isoDate(text string) string {
	if date := exactDate(text); date != "" || len(text) > longestDate {
		return date
	}
	return cmp.Or(recentYears(strings.TrimSpace(text))...)
}

const longestDate = 64

// exactDate is isoDate for text that is a date, and only one. It returns "" for any other.
func exactDate(text string) string {
	if text = strings.TrimSpace(text); text == "" || len(text) > longestDate {
		return ""
	}
	if _, err := time.Parse(day[:min(len(text), len(day))], text); err == nil && (len(text) == 4 || len(text) == 10) {
		return text // as most are
	}
	if parts := dateAndTime.FindStringSubmatch(text); parts != nil && exactDate(parts[1]) == parts[1] {
		return parts[1] + "T" + parts[2] + parts[3]
	}
	if beforeOurEra.MatchString(text) {
		return text
	}
	if readings := readingsOf(text); len(readings) == 1 {
		return readings[0]
	}
	return ""
}

// readingsOf returns the dates that a text may mean. They are two if the day and the month could change places.
func readingsOf(text string) []string {
	if noSingleDate.MatchString(text) {
		return nil
	}
	text = earlyYear.ReplaceAllString(zeroPadded.ReplaceAllString(text, "$1"), "0$0")
	text = besideDate.ReplaceAllString(ordinal.ReplaceAllString(onlyDigits.ReplaceAllString(text, "$1 $2 $3"), "$1"), " ")
	parts := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(" ,./-‐‑–", r) })
	at := slices.IndexFunc(parts, func(part string) bool { return len(part) == 4 && monthNamed(part) == 0 })
	if at < 0 || len(parts) > 3 || len(parts) == 3 && at == 1 {
		return nil
	}
	yearText := parts[at]
	parts = slices.Delete(parts, at, at+1)
	switch {
	case len(parts) < 2 || monthNamed(parts[0]) != 0 || at == 0 && monthNamed(parts[1]) == 0:
		return distinct([]string{calendarDate(yearText, parts...)})
	case monthNamed(parts[1]) != 0 || strings.Count(text, ".") >= 2: // whoever writes full stops puts the day first
		if date := calendarDate(yearText, parts[1], parts[0]); date != "" {
			return []string{date}
		}
	}
	return distinct([]string{calendarDate(yearText, parts[1], parts[0]), calendarDate(yearText, parts...)})
}

// monthNamed returns the number of the month whose English name begins with a word, or 0.
func monthNamed(word string) int {
	return 1 + slices.IndexFunc(monthNames, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
}

// calendarDate returns "" unless the calendar has that year, and that month and day if they are given.
func calendarDate(yearText string, monthAndDay ...string) string {
	date := yearText
	for i, part := range monthAndDay {
		number, err := strconv.Atoi(part)
		if i == 0 && monthNamed(part) != 0 {
			number = monthNamed(part)
		} else if err != nil || len(part) > 2 {
			return ""
		}
		date += fmt.Sprintf("-%02d", number)
	}
	if _, err := time.Parse(day[:len(date)], date); err != nil {
		return ""
	}
	return date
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

// endInstant is instant for the end of a period, which has all of a year or a month. A day stays at its first
// millisecond, as in DataONE's own index.
func endInstant(date string) string {
	if last := lastDay(date); last != date {
		return last + "T23:59:59.999Z"
	}
	return instant(date)
}

// lastDay returns that of a year or a month, and any other text as it is.
func lastDay(date string) string {
	if t, err := time.Parse(year, date); err == nil {
		return t.AddDate(1, 0, -1).Format(day)
	}
	if t, err := time.Parse(month, date); err == nil {
		return t.AddDate(0, 1, -1).Format(day)
	}
	return date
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
