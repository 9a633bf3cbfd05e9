package bytesize

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/terms"
)

func TestSizesAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "1024": 1024, "100GiB": 100 << 30, " 100 gib ": 100 << 30, "1.5GB": 1.5e9, "2T": 2e12, "None": terms.NoLimit,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%q gives %d: %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-1", "1,5GB", "lots", "5 parsecs", "1e99"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%q gives %d", text, got)
		}
	}
}
