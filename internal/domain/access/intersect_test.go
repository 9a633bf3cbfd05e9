package access

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// record reads a rights holder, and then rules such as bob:read.
func record(text string) *dataone.SystemMetadata {
	words := strings.Fields(text)
	m := &dataone.SystemMetadata{RightsHolder: words[0], AccessPolicy: &dataone.AccessPolicy{}}
	for _, word := range words[1:] {
		at := strings.LastIndex(word, ":")
		rule := dataone.AccessRule{Subjects: []string{word[:at]}, Permissions: []dataone.Permission{dataone.Permission(word[at+1:])}}
		m.AccessPolicy.Allow = append(m.AccessPolicy.Allow, rule)
	}
	return m
}

func TestIntersectGivesOnlyWhatBothRecordsGive(t *testing.T) {
	for _, c := range []struct{ ours, theirs, want string }{
		{"alice public:read", "alice", "alice"},
		{"alice public:read", "alice bob:write", "alice bob:read"},
		{"alice", "alice public:write bob:changePermission", "alice"},
		{"alice bob:write", "alice public:read", "alice bob:read"},
		{"alice bob:read", "alice public:read", "alice bob:read"},
		{"alice bob:write carol:read", "alice bob:read", "alice bob:read"},
		{"alice", "bob", Unclaimed},
		{"alice bob:read", "bob alice:write", Unclaimed + " alice:write bob:read"},
		{Unclaimed + " alice:write", "alice", Unclaimed + " alice:write"},
	} {
		got, tookAway := Intersect(record(c.ours), record(c.theirs))
		want := record(c.want)
		if !Same(&got, want) || got.RightsHolder != want.RightsHolder || tookAway != (c.ours != c.want) {
			t.Errorf("%q and %q give %s with %+v; took away: %v", c.ours, c.theirs, got.RightsHolder, got.AccessPolicy, tookAway)
		}
	}
}
