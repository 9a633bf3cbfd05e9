package tests

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/testcluster"
)

// notAboutCopies leaves out what put says of the copies that are still lacking.
func notAboutCopies(said string) (rest string) {
	for line := range strings.Lines(said) {
		if !strings.Contains(line, "opies of ") {
			rest += line
		}
	}
	return rest
}

func TestANewVersionKeepsItsOwnerAndSaysWhenItIsLessOpen(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner, coauthor := f.user(f.alice), f.user(f.bob)
	version := func(u user, content string, flags ...string) string {
		u.lay("in", folder{"lake.csv": content})
		return u.says(0, append([]string{"put", "in/lake.csv", "--series", "lake"}, flags...)...)
	}
	version(owner, "1", "--public", "--write", bob, "--block", "mn2")
	first := f.meta("lake")
	equal(t, "a short name", fmt.Sprint(first.ReplicationPolicy.Blocked), "[urn:node:mn2]")
	has(t, "a co-author's flags", version(coauthor, "2", "--manage", bob), "which you may not change")
	equal(t, "after a co-author's version", access.Same(f.meta("lake"), first), true)
	equal(t, "its owner", f.meta("lake").RightsHolder, alice)
	equal(t, "--keep-access", notAboutCopies(version(owner, "3", "--keep-access")), "")
	equal(t, "its policies", fmt.Sprint(f.meta("lake").AccessPolicy, f.meta("lake").ReplicationPolicy.Blocked), fmt.Sprint(first.AccessPolicy, first.ReplicationPolicy.Blocked))
	has(t, "a lost writer", version(owner, "4", "--public"), "less open than its last version, to "+bob)
	has(t, "a lost public", version(owner, "5", "--manage", bob), "less open than its last version, to public")
	version(coauthor, "6")
	equal(t, "a manager's version", f.meta("lake").RightsHolder+fmt.Sprint(f.meta("lake").AccessPolicy.Allow), alice+"[{["+bob+"] [changePermission]}]")

	version(owner, "6", "--public")
	equal(t, "put --public on a file that is there", access.IsPublic(f.meta("lake")), true)
	has(t, "older versions", owner.says(0, "share", "lake", "--private"), "4 of the older versions can still be read by the public")
	owner.prints("share", "lake", "--private", "--all-versions")
	equal(t, "public versions", f.user("").prints("ls", "lake", "--json"), "[]")

	owner.prints("archive", first.Identifier)
	rows := strings.Split(owner.prints("ls", "lake"), "\n")[1:]
	for pid, i := first.Identifier, 0; pid != ""; pid, i = f.meta(pid).ObsoletedBy, i+1 {
		equal(t, "a row", strings.Fields(rows[i])[0], pid)
		equal(t, "it is marked", strings.HasSuffix(rows[i], "(archived)"), i == 0)
	}
	has(t, "get", owner.says(0, "get", first.Identifier), "is archived")
	has(t, "an unknown owner", owner.says(2, "owner", "lake", "CN=heir"), "--force")
	has(t, "owner", owner.says(0, "owner", "lake", "CN=heir", "--force"), "5 other versions are unchanged")
	f.user(f.Admin).prints("owner", "lake", "CN=heir", "--all-versions", "--force")
	equal(t, "the first version's owner", f.meta(first.Identifier).RightsHolder, "CN=heir")
}

func TestAWrongValueIsAnsweredWithTheNearestRightOne(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner := f.user(f.alice)
	owner.lay("in", folder{"a.csv": "a"})
	owner.prints("group", "create", "CN=owl-lab,DC=groups")
	for _, c := range []struct {
		code              int
		flag, value, says string
	}{
		{2, "--block", "mn22", "the nearest is urn:node:mn2"},
		{0, "--prefer", "urn:node:MN2", "the nearest is urn:node:mn2"},
		{2, "--mn", "MN1", "the nearest is urn:node:mn1"},
		{2, "--format", "csv", "the nearest is text/csv"},
		{2, "--format", "text/CSV", "the nearest is text/csv"},
		{0, "--format", "text/cvs", "not in the federation's list"},
		{2, "--id", "", "--id is empty"},
		{0, "--series", "", "--series is empty"},
		{0, "--obsoletes", "", "would upload"},
		{0, "--read", "CN=owl-lbb,DC=groups", "the nearest is CN=owl-lab,DC=groups"},
		{2, "--read", "", "subject is empty"},
		{2, "--read", "Public", "write public"},
		{2, "--write", "0000-0002-1825-009", "an ORCID looks like"},
		{0, "--write", "0000-0002-1825-0098", "check digit"},
		{0, "--read", "owl-lab", "the nearest is CN=owl-lab,DC=groups"},
		{0, "--read", "bob@example.org", "no account or group"},
		{2, "--exclude", "[", "no pattern"},
	} {
		has(t, c.flag+" "+c.value, owner.says(c.code, "put", "in/a.csv", "--dry-run", c.flag, c.value), c.says)
	}
	equal(t, "objects after dry runs", owner.prints("ls", "--json"), "[]")
	said := owner.says(0, "put", "in/a.csv", "--id", "a", "--mn", "mn2", "--format", "text/csv", "--read", "0000-0002-1825-0097", "--read", bob)
	equal(t, "right values", notAboutCopies(said), "")
	has(t, "ls", owner.prints("ls", "--mn", "mn2", "--since", "7d"), "text/csv")
	has(t, "ls", owner.says(0, "ls", "--format", "csv"), "the nearest is text/csv")
	has(t, "share", owner.says(0, "share", "a", "--revoke", "CN=bob"), "the nearest who has is "+bob)
	has(t, "a mistyped owner", owner.says(2, "owner", "a", "CN=owl-lab,DC=group"), "--force")
	owner.prints("owner", "a", "CN=owl-lab,DC=groups")
	owner.prints("archive", "a") // as the group's maker
	has(t, "a setting", f.cairn(0, "cluster", "settings", "repair-after=7d"), "168h")
	f.cairn(0, "audit", "--node", "mn2")
	f.cairn(0, "nodes", "drain", "mn1")
	f.nodeState(f.MNs[0], "draining")
}

func TestPutListsWhatItLeavesOutAndGetReturnsTheNames(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	files := folder{"at 9.41\u202fPM.png": "1", `back\slash.txt`: "2", strings.Repeat("n", 251) + ".csv": "3", `sub/it's  "so".txt`: "4"}
	owner.lay("in", files.with(folder{"a.zarr/.zarray": "5", "a.zarr/.zattrs": "6", "sub/x.tmp": "7", "scans/big": "8"}))
	must(t, errors.Join(os.Symlink(owner.home+"/in/sub", owner.home+"/in/linked"), os.Mkdir(owner.home+"/in/void", 0o700)))
	list, remarks := owner.run(0, "put", "in", "--id", "doi:10.5072/in", "--exclude", "*.tmp", "--exclude", "scans/", "--exclude", "*.bak")
	for _, left := range []string{".zarray (hidden", ".zattrs (hidden", "x.tmp (excluded", "scans (excluded", "linked (a link to a folder", "void (an empty", `"*.bak" matches nothing`} {
		has(t, "what is left out", remarks, left)
	}
	get := exec.Command(testcluster.Binary(t), "get", "--output", "copy/")
	get.Dir, get.Env, get.Stdin = owner.home, owner.env(), strings.NewReader("\ufeff"+strings.ReplaceAll(list, "\n", "\r\n\n"))
	must(t, get.Run())
	sameFiles(t, "the copy", readFolder(t, owner.home+"/copy"), files)

	owner.lay("more", folder{"one.txt": "1", "tab\there": "2", "store/.zarray": "3"})
	list, remarks = owner.run(0, "put", "more/one.txt", "more/tab\there", "more/store", "--id", "more", "--hidden")
	equal(t, "several paths", strings.Count(list, "\n"), 3)
	has(t, "a changed name", remarks, `will come back as "tab_here"`)
	has(t, "a dot", owner.says(0, "get", "more/store/.zarray"), "--hidden keeps the dot")
	equal(t, "a kept dot", owner.prints("get", "more/store/.zarray", "--hidden"), "store/.zarray")
	must(t, writeFile(owner.home+"/one.txt", "mine"))
	has(t, "a file in the way", owner.says(5, "get", "more/one.txt"), "--force")
	owner.prints("get", "more/one.txt", "--force")
	replaced, err := os.ReadFile(owner.home + "/one.txt")
	must(t, errors.Join(err, expect(string(replaced), "1")))
	owner.says(2, "get")
}

func TestAnObjectsNumberOfCopiesCanBeChanged(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 3})
	owner := f.user(f.alice)
	owner.lay("in", folder{"a.csv": "a"})
	put := []string{"put", "in/a.csv", "--id", "a", "--mn", "mn1", "--block", "mn2", "--replicas"}
	owner.prints(append(put, "0")...)
	has(t, "put again", owner.says(0, append(put, "1")...), "--set")
	f.user(f.bob).says(4, "replicas", "a", "--set", "1")
	owner.says(2, "replicas", "--set", "1")
	owner.says(2, "replicas", "a", "--set", "-1")
	has(t, "the answer", owner.prints("replicas", "a", "--set", "1"), "of 2 copies")
	f.holders("a", "mn1 mn3")
	equal(t, "the blocked nodes", fmt.Sprint(f.meta("a").ReplicationPolicy.Blocked), "[urn:node:mn2]")
	owner.prints("replicas", "a", "--set", "0")
	f.holders("a", "mn1")
}

func TestWhatArrivesFromAnInterruptedRunIsNoConflict(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	// overtaken returns a CN's URL, at which the first reservation waits for a command.
	overtaken := func(args ...string) string {
		overtake := sync.OnceFunc(func() { owner.prints(args...) })
		proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
			if strings.HasSuffix(r.In.URL.Path, "/reserve") {
				overtake()
			}
			r.SetURL(&url.URL{Scheme: "http", Host: f.CNs[0].Address})
		}})
		t.Cleanup(proxy.Close)
		return proxy.URL
	}
	owner.lay("in", folder{"a": "a", "b": "b"})
	has(t, "put", owner.says(0, "put", "in", "--id", "s", "--cn", overtaken("put", "in/a", "--id", "s/a")), "1 of 2 were published already")
	equal(t, "the files", f.readable(f.alice, []string{"s/a", "s/b"}), 2)
	has(t, "other bytes", owner.says(5, "put", "in", "--id", "t", "--cn", overtaken("put", "in/b", "--id", "t/a")), "names other content")
	must(t, f.Client(f.bob).Reserve(ctx, "u/a"))
	has(t, "another's reservation", owner.says(5, "put", "in", "--id", "u"), "belong to someone else")

	owner.lay("owls", owlFiles())
	has(t, "a dataset", owner.says(5, described("--cn", overtaken(described()...))...), "run this again")
}

func TestAGroupIsKeptByItsVerbs(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	const lab = "CN=owl-lab,DC=groups"
	owner, member := f.user(f.alice), f.user(f.bob)
	owner.prints("group", "create", lab, "CN=carol", "--name", "Owl lab")
	f.create("doc", func(m *meta) { m.AccessPolicy = allow(dataone.Read, lab) })
	member.says(4, "group", "add", lab, bob)
	has(t, "add", owner.prints("group", "add", lab, bob), "CN=carol")
	equal(t, "a member reads", f.readable(f.bob, []string{"doc"}), 1)
	has(t, "list", member.prints("group", "list"), "Owl lab")
	has(t, "a mistyped member", owner.says(3, "group", "remove", lab, "CN=bob"), "the nearest is "+bob)
	owner.prints("group", "remove", lab, "cn=bob, dc=example")
	equal(t, "a former member reads", f.readable(f.bob, []string{"doc"}), 0)
	has(t, "the last owner", owner.says(2, "group", "remove", lab, alice, "--owner"), "needs an owner")
	owner.prints("group", "add", lab, bob, "--owner")
	member.prints("group", "add", lab, bob)
	owner.says(3, "group", "show", "CN=none")
}
