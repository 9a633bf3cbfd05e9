package release

import (
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestARevocationEndsWhatAStolenTokenLeft(t *testing.T) {
	inBothFormats(t, func(f *Fed, format int) {
		links := f.LeaveThingsBehind(format)
		said := f.Cairn(0, "cluster", "revoke", Alice)
		for _, part := range []string{Bob + " no longer acts as it", "1 watch", "given", "rights holder CN=fence"} {
			Has(f.T, "what revoke says", said, part)
		}
		f.NothingIsLeftBehind(links)
		fresh := f.Token(Alice)
		Equal(f.T, "a watch is left", strings.Contains(f.Ok(fresh, f.CNs[0], "GET watches").Body, "private"), false)
		if format < 3 {
			return
		}
		Has(f.T, "what revoke says", said, "a reviewer's link")
		_, link, _ := strings.Cut(f.User(fresh).Prints("dataset", "link", Owls), "#token=")
		f.Ok(link, f.CNs[0], "GET meta/"+Esc(Owls))
	})
}
