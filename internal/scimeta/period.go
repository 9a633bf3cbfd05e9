package scimeta

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// unbounded is ISO 8601's open end of an interval.
const unbounded = ".."

// Period is a span of time, from the start of Begin to the end of End: one that ends in 2021 has all of that year.
// Both ends of a single date are the same, and an end that is open is "..".
type Period struct {
	Begin string `json:"begin"`
	End   string `json:"end"`
}

func (p Period) size() int { return len(p.Begin) + len(p.End) }

// String returns an ISO 8601 date or interval.
func (p Period) String() string {
	if p.Begin == p.End && p.End != unbounded {
		return p.Begin
	}
	return p.Begin + "/" + p.End
}

// InWords returns the period for people to read.
func (p Period) InWords() string {
	switch {
	case p.Begin == unbounded:
		return "until " + p.End
	case p.End == unbounded:
		return p.Begin + " onwards"
	}
	return strings.Replace(p.String(), "/", " to ", 1)
}

// Span returns one period that holds all of the dataset's.
func (d *Description) Span() (span Period) {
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

var openEnds = wordSet("present now ongoing current open today todate continuing onwards unknown")

// isOpenEnd reports whether a text says that a period has no end there.
func isOpenEnd(text string) bool {
	word := strings.TrimPrefix(lowerLetters(text), "the")
	return text == unbounded || openEnds[word] && !strings.ContainsAny(text, "0123456789")
}

// between leaves open an end that is not a date, such as "Present".
func between(begin, end string) Period {
	begin = isoDate(begin)
	end = cmp.Or(endFrom(begin, strings.TrimSpace(end)), isoDate(end))
	if begin == "" && end == "" {
		return Period{}
	}
	return Period{cmp.Or(begin, unbounded), cmp.Or(end, unbounded)}
}

var (
	duration = regexp.MustCompile(`^P(?:(\d{1,4})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?(?:T.*)?$`)
	shortEnd = regexp.MustCompile(`^\d\d(-\d\d)?$`)
)

// endFrom reads an end that is given by its beginning: a duration, or only the digits that differ.
func endFrom(begin, end string) string {
	begin, _, _ = strings.Cut(begin, "T")
	if shortEnd.MatchString(end) && len(end) < len(begin) {
		return isoDate(begin[:len(begin)-len(end)] + end)
	}
	parts := duration.FindStringSubmatch(end)
	precision := day[:min(len(begin), len(day))]
	start, err := time.Parse(precision, begin)
	if parts == nil || begin == "" || err != nil {
		return ""
	}
	count := func(i int) int {
		n, _ := strconv.Atoi(parts[i]) // a part that is left out is none
		return n
	}
	return start.AddDate(count(1), count(2), 7*count(3)+count(4)).Format(precision)
}

var (
	yearRange = regexp.MustCompile(`(?i)^(\d{4})-(\d{4}|\pL{3,}|1[3-9]|[2-9]\d|)$`) // 1998-11 is a month
	rangeWord = regexp.MustCompile(`(?i) (-|to|through|until) |[–—]|--`)
	noEnd     = regexp.MustCompile(`(?i)^(?:since|from) (.+)$|^(.+) onwards?$`)
	noBegin   = regexp.MustCompile(`(?i)^(?:until|up to|through) (.+)$`)
)

// endsOf parts a date or an interval into the texts of its ends.
func endsOf(text string) (begin, end string) {
	if years := yearRange.FindStringSubmatch(text); years != nil && monthNamed(strings.ToLower(years[2])) == 0 {
		return years[1], years[2]
	}
	if ends := rangeWord.Split(strings.TrimPrefix(text, "from "), 3); len(ends) == 2 && isoDate(ends[0]) != "" {
		return ends[0], ends[1]
	}
	if exactDate(text) != "" {
		return text, text
	}
	if found := noEnd.FindStringSubmatch(text); found != nil {
		return found[1] + found[2], ""
	}
	if found := noBegin.FindStringSubmatch(text); found != nil {
		return "", found[1]
	}
	if strings.Count(text, "/") == 1 {
		begin, end, _ = strings.Cut(text, "/")
		return begin, end
	}
	if ends := joinedDates(text); len(ends) == 2 {
		return ends[0], ends[1]
	}
	if years := recentYears(text); len(years) > 1 {
		return slices.Min(years), slices.Max(years)
	}
	return text, text
}

// joinedDates returns the two dates on the sides of each hyphen or slash that has such, as in 06/2019-08/2020.
func joinedDates(text string) (ends []string) {
	if len(text) > 2*longestDate {
		return nil
	}
	for i, r := range text {
		if (r == '-' || r == '/') && exactDate(text[:i]) != "" && exactDate(text[i+1:]) != "" {
			ends = append(ends, text[:i], text[i+1:])
		}
	}
	return ends
}
