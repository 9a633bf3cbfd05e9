package parseinput

import (
	"testing"
	"time"
)

func TestDurationsMayHaveDaysAndWeeks(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]time.Duration{"7d": 7 * day, "1d12h": 36 * time.Hour, "1.5d": 36 * time.Hour, " 2w ": 14 * day, "90m": 90 * time.Minute, "-1d": -day} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "7", "d", "7 days", "1.2.3d", "999999999d", "2026-01-31"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestGoodSubjectsAreNotDoubted(t *testing.T) {
	for _, subject := range []string{"public", "authenticatedUser", "https://orcid.org/0000-0002-1694-233X", "0000-0002-1825-0097", "cn=a, dc=example", "urn:node:lake"} {
		if doubt := Subject(subject, nil); doubt != nil {
			t.Error(doubt.Text)
		}
	}
}
