package parseinput

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var daysOrWeeks = regexp.MustCompile(`[0-9.]+[dw]`)

// ParseDuration is time.ParseDuration with d for days and w for weeks.
func ParseDuration(text string) (time.Duration, error) {
	inHours := daysOrWeeks.ReplaceAllStringFunc(strings.TrimSpace(text), func(part string) string {
		number, err := strconv.ParseFloat(part[:len(part)-1], 64)
		if err != nil {
			return part
		}
		if strings.HasSuffix(part, "w") {
			number *= 7
		}
		return strconv.FormatFloat(number*24, 'f', -1, 64) + "h"
	})
	duration, err := time.ParseDuration(inHours)
	if err != nil {
		return 0, fmt.Errorf("%q is no duration; write one such as 30m, 12h or 7d", text)
	}
	return duration, nil
}

// Duration is the value of a flag.
type Duration time.Duration

// Set implements pflag.Value.
func (d *Duration) Set(text string) error {
	parsed, err := ParseDuration(text)
	*d = Duration(parsed)
	return err
}

// Type implements pflag.Value.
func (*Duration) Type() string { return "duration" }

func (d *Duration) String() string { return time.Duration(*d).String() }
