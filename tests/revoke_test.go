package tests

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// leaveThingsBehind does what a thief could with Alice's token, and returns the links that it has made, which take format 3.
func (f *fed) leaveThingsBehind(format int) (links []string) {
	cn := f.CNs[0]
	f.create("private")
	f.create("given")
	f.ok(f.alice, cn, "POST accounts", "person", person(alice))
	f.ok(f.bob, cn, "POST accounts", "person", person(bob))
	f.ok(f.bob, cn, "POST accounts/pendingmap", "subject", alice)
	f.ok(f.alice, cn, "PUT accounts/pendingmap/"+esc(bob))
	f.ok(f.alice, cn, "POST watches", "id", "private")
	f.user(f.bob).prints("owner", "given", "CN=fence", "--force")
	if format < 3 {
		return nil
	}
	f.user(f.alice).publish(owlFiles())
	for _, token := range []string{f.alice, f.bob} {
		_, link, _ := strings.Cut(f.user(token).prints("dataset", "link", owls), "#token=")
		f.ok(link, cn, "GET meta/"+esc(owls))
		links = append(links, link)
	}
	return links
}

func (f *fed) nothingIsLeftBehind(links []string) {
	f.t.Helper()
	is(f.t, "a mapped identity's read", f.reads(f.bob, f.MNs[0], "private"), dataone.NotAuthorized)
	for _, link := range links {
		f.want("InvalidToken", link, f.CNs[0], "GET meta/"+esc(owls))
	}
}

func TestARevocationEndsWhatAStolenTokenLeft(t *testing.T) {
	inBothFormats(t, func(f *fed, format int) {
		links := f.leaveThingsBehind(format)
		said := f.cairn(0, "cluster", "revoke", alice)
		for _, part := range []string{bob + " no longer acts as it", "1 watch", "given", "rights holder CN=fence"} {
			has(f.t, "what revoke says", said, part)
		}
		f.nothingIsLeftBehind(links)
		fresh := f.Token(alice)
		equal(f.t, "a watch is left", strings.Contains(f.ok(fresh, f.CNs[0], "GET watches").body, "private"), false)
		if format < 3 {
			return
		}
		has(f.t, "what revoke says", said, "a reviewer's link")
		_, link, _ := strings.Cut(f.user(fresh).prints("dataset", "link", owls), "#token=")
		f.ok(link, f.CNs[0], "GET meta/"+esc(owls))
	})
}

func TestWhatARevocationEndedStaysEndedAfterARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	links := f.leaveThingsBehind(3)
	f.cairn(0, "backup", "backup")
	f.cairn(0, "cluster", "revoke", alice)
	f.restoreCN()
	f.comesToAnswer("ok", f.Token(alice), "GET meta/private")
	f.nothingIsLeftBehind(links)
}
