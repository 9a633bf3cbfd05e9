package ore

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func readAs(id, document string) ([]Member, error) {
	return Read(strings.NewReader(document), &dataone.SystemMetadata{Identifier: id, Size: int64(len(document))})
}

// same compares members with a list of them, in which + marks the aggregated.
func same(t *testing.T, members []Member, want string) {
	t.Helper()
	var got []string
	for _, m := range members {
		got = append(got, map[bool]string{true: "+", false: "-"}[m.Aggregated]+m.ID)
		for _, name := range slices.Sorted(maps.Keys(m.Fields)) {
			got = append(got, name+"="+strings.Join(m.Fields[name], ","))
		}
	}
	if !slices.Equal(got, strings.Fields(want)) {
		t.Errorf("got  %s\nwant %s", got, strings.Fields(want))
	}
}
