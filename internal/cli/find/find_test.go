package find

import (
	"strings"
	"testing"
)

func TestAPeriodIsTypedAsForPublishing(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"March 2021", "", "endDate:[2021-03-01T00:00:00"},
		{"202103", "", "endDate:[2021-03-01T00:00:00"},
		{"", "15/06/2020", "beginDate:[* TO 2020-06-15T23:59:59"},
		{"2021-03-01T10:00:00Z", "", "endDate:[2021-03-01T10:00:00"},
		{"2019", "present", "beginDate:[* TO 2"},
		{"03/04/2020", "", "is not a date"},
	} {
		query, err := Criteria{From: c.from, To: c.to}.Query()
		got := strings.Join(query["fq"], " ")
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("from %q to %q gives %q, want %q", c.from, c.to, got, c.want)
		}
	}
}
