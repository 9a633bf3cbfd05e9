package access

import (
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
