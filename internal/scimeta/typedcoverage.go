package scimeta

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var dottedDate = regexp.MustCompile(`^\d\d?\. ?\d\d?\.`)

// readDate returns a year, a month or a day.
func (n *notes) readDate(flag, text string) (string, error) {
	date := exactDate(text)
	if begin, end := endsOf(text); begin != end && isoDate(begin) != "" && flag != "--published" {
		return "", fmt.Errorf("%s %.80q is a period; give its beginning to --from and its end to --to", flag, text)
	}
	if readings := readingsOf(clip(text, longestDate)); date == "" && len(readings) == 2 {
		return "", fmt.Errorf("%s %q may be %s or %s; write the one that you mean", flag, text, readings[0], readings[1])
	}
	if date == "" || date[0] == '-' || date[:4] == "0000" || len(text) < len(year) {
		return "", fmt.Errorf("%s %.80q is not a year, a month or a day, such as 2019, 2019-05 or 2019-05-01", flag, text)
	}
	if date, _, _ = strings.Cut(date, "T"); strings.Contains(text, ":") || dottedDate.MatchString(text) {
		n.add("%s %q was read as the day %s.", flag, text, date)
	}
	return date, nil
}

// TypedDate returns in ISO 8601 the year, month or day that a text names beyond doubt, or "".
func TypedDate(text string) string {
	date, err := new(notes).readDate("", typed(text))
	if err != nil || strings.Contains(text, ":") {
		return ""
	}
	return date
}

// IsOpenEnd reports whether a text is one such as "present".
func IsOpenEnd(text string) bool { return isOpenEnd(typed(text)) }

// readPeriod changes the ends that are given. One that was never given is open. With both open, there is no period.
func (n *notes) readPeriod(was Period, from, to string) (p Period, err error) {
	readEnd := func(flag, text, was string) (string, error) {
		switch {
		case text == "":
			return was, nil
		case lowerLetters(text) != "today" && (isNone(text) || isOpenEnd(text)):
			return unbounded, nil
		}
		return n.readDate(flag, text)
	}
	if p.Begin, err = readEnd("--from", from, was.Begin); err != nil {
		return p, err
	}
	if p.End, err = readEnd("--to", to, was.End); err != nil {
		return p, err
	}
	switch shorter := min(len(p.Begin), len(p.End)); {
	case p.Begin == unbounded && !slices.Contains([]string{"", None, "open", "unknown"}, lowerLetters(from)):
		return p, fmt.Errorf("--from %q is no beginning; give a date, or leave it out", from)
	case p.Begin == unbounded && p.End == unbounded && !isNone(from) && !isNone(to):
		return p, fmt.Errorf("a period needs a beginning or an end; give --from a date")
	case p.Begin == unbounded && p.End != unbounded && from == "":
		n.add("There is no --from, so the period is %s.", p.InWords())
	case p.End == unbounded && p.Begin != unbounded && to == "":
		n.add("There is no --to, so the period is %s.", p.InWords())
	case p.Begin != unbounded && p.End != unbounded && p.Begin[:shorter] > p.End[:shorter]:
		return p, fmt.Errorf("the period ends (%s) before it begins (%s)", p.End, p.Begin)
	}
	return p, nil
}

var (
	usualBox = regexp.MustCompile(`^[-\d.]+(, ?[-\d.]+){3}$`)
	// decimalCommas are meant if spaces or semicolons part four numbers.
	decimalCommas = regexp.MustCompile(`^[^\s;,]+(,\d[^\s;,]*)?([\s;]+[^\s;,]+(,\d[^\s;,]*)?){3}$`)
	boxMarks      = strings.NewReplacer("−", "-", "–", "-", "(", " ", ")", " ", "[", " ", "]", " ", "°", "", "º", "")
	namedEdge     = regexp.MustCompile(`^([nsew])(?:orth|outh|ast|est)? ?[=:] ?([-+]?[\d.]+)[ ,;]*`)
	plainEdge     = regexp.MustCompile(`^([-+]?[\d.]+(?:e-\d+)?) ?([nsew]?)(?:[ ,;]+|$)`)
)

// readBox reads south, west, north and east, or a point. Edges that have names or hemispheres may come in any order.
func (n *notes) readBox(text string) (Box, error) {
	rest := tidy(strings.ToLower(boxMarks.Replace(text)))
	if decimalCommas.MatchString(rest) {
		rest = strings.ReplaceAll(rest, ",", ".")
	}
	edges := edgesIn(rest)
	if len(edges) == 2 {
		edges = append(edges, edges...)
	}
	if len(edges) != 4 || math.Abs(edges[0]) > 90 || math.Abs(edges[2]) > 90 || edges[0] > edges[2] ||
		math.Abs(edges[1]) > 180 || math.Abs(edges[3]) > 180 {
		return Box{}, fmt.Errorf("--box %.100q must be degrees south,west,north,east, such as 50,10,61,21", text)
	}
	box := Box{South: edges[0], West: edges[1], North: edges[2], East: edges[3], Known: true}
	if box.crosses() {
		n.add("--box %q was read as %s, which crosses the 180th meridian.", text, box.InWords())
	} else if !usualBox.MatchString(text) {
		n.add("--box %q was read as %s.", text, box.InWords())
	}
	return box, nil
}

// edgesIn returns numbers in the order of a box, or none if the text has anything else.
func edgesIn(text string) []float64 {
	var plain, latitudes, longitudes []float64
	named := map[string]float64{}
	for count := 0; text != ""; count++ {
		var whole, number, name, hemisphere string
		if found := namedEdge.FindStringSubmatch(text); found != nil {
			whole, name, number = found[0], found[1], found[2]
		} else if found := plainEdge.FindStringSubmatch(text); found != nil {
			whole, number, hemisphere = found[0], found[1], found[2]
		}
		degrees, err := strconv.ParseFloat(number, 64)
		if text = text[len(whole):]; err != nil || count == 4 || hemisphere != "" && degrees < 0 {
			return nil
		}
		if hemisphere == "s" || hemisphere == "w" {
			degrees = 0 - degrees
		}
		switch {
		case name != "":
			named[name] = degrees
		case hemisphere == "":
			plain = append(plain, degrees)
		case hemisphere == "n" || hemisphere == "s":
			latitudes = append(latitudes, degrees)
		default:
			longitudes = append(longitudes, degrees)
		}
	}
	switch {
	case len(named) == 4:
		return []float64{named["s"], named["w"], named["n"], named["e"]}
	case len(named)+len(latitudes)+len(longitudes) == 0:
		return plain
	case len(named)+len(plain) == 0 && len(latitudes) == len(longitudes):
		return []float64{slices.Min(latitudes), longitudes[0], slices.Max(latitudes), longitudes[len(longitudes)-1]}
	}
	return nil
}
