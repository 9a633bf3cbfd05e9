package dataone

import (
	"strings"
	"time"
)

// Time is an instant in milliseconds since 1970, the protocol's precision.
// Zero means "not set".
type Time int64

// TimeOf truncates t to milliseconds.
func TimeOf(t time.Time) Time { return Time(t.UnixMilli()) }

// Std returns the instant in UTC.
func (t Time) Std() time.Time { return time.UnixMilli(int64(t)).UTC() }

// Add returns the instant d later.
func (t Time) Add(d time.Duration) Time { return t + Time(d.Milliseconds()) }

func (t Time) String() string { return t.Std().Format("2006-01-02T15:04:05.000-07:00") }

// MarshalText writes an xs:dateTime in UTC.
func (t Time) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what ParseTime reads.
func (t *Time) UnmarshalText(text []byte) (err error) {
	*t, err = ParseTime(string(text))
	return err
}

// ParseTime reads an ISO 8601 time. No zone means UTC and a bare date means
// midnight. A space may stand for the T, or for a + that a query string ate.
func ParseTime(text string) (Time, error) {
	s := strings.ToUpper(strings.TrimSpace(text))
	if len(s) > 10 && s[10] == ' ' {
		s = s[:10] + "T" + s[11:]
	}
	s = strings.Replace(s, " ", "+", 1)
	for _, clock := range []string{"T15:04:05", "T15:04", ""} {
		for _, zone := range []string{"Z07:00", "", "Z0700", "Z07"} {
			t, err := time.Parse("2006-01-02"+clock+zone, s)
			if year := t.UTC().Year(); err == nil && year >= 1 && year <= 9999 {
				return TimeOf(t), nil
			}
		}
	}
	return 0, InvalidRequest.Errorf("%.60q is not a time; write it like 2026-01-31T14:00:00Z", text)
}
