package access

import (
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestWhatARevocationEndedStaysEndedAfterARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	links := f.LeaveThingsBehind(3)
	f.Cairn(0, "backup", "backup")
	f.Cairn(0, "cluster", "revoke", Alice)
	f.RestoreCN()
	f.ComesToAnswer("ok", f.Token(Alice), "GET meta/private")
	f.NothingIsLeftBehind(links)
}

func TestARevocationListsTheGroupsThatGainedPeopleAndSaysIfNoNodeKeepsIt(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	alice, bob := f.User(f.Alice), f.User(f.Bob)
	alice.Prints("group", "create", "CN=lab,DC=groups")
	alice.Prints("group", "add", "CN=lab,DC=groups", "CN=intruder")
	bob.Prints("group", "create", "CN=other,DC=groups", Alice)
	f.Create("notes", Public)
	const unkept = "no member node could take a note"

	said := f.Cairn(0, "cluster", "revoke", Alice)
	Has(t, "the groups", said, "CN=intruder")
	Equal(t, "another's group is listed", strings.Contains(said, "CN=other"), false)
	Equal(t, "a warning while the node is up", strings.Contains(said, unkept), false)

	Must(t, f.MNs[0].Stop())
	Has(t, "a closing", f.Cairn(0, "share", "notes", "--private"), unkept)
	Has(t, "a revocation", f.Cairn(0, "cluster", "revoke", Bob), unkept)
	Equal(t, "a warning for a change that closes nothing", strings.Contains(f.Cairn(0, "cluster", "settings", "audit-every=1h"), unkept), false)
}
