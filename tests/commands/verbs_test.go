package commands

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
	. "github.com/cairn-federation/cairn/tests/harness"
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
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner, coauthor := f.User(f.Alice), f.User(f.Bob)
	version := func(u User, content string, flags ...string) string {
		u.Lay("in", Folder{"lake.csv": content})
		return u.Says(0, append([]string{"put", "in/lake.csv", "--series", "lake"}, flags...)...)
	}
	version(owner, "1", "--public", "--write", Bob, "--block", "mn2")
	first := f.Meta("lake")
	Equal(t, "a short name", fmt.Sprint(first.ReplicationPolicy.Blocked), "[urn:node:mn2]")
	Has(t, "a co-author's flags", version(coauthor, "2", "--manage", Bob), "which you may not change")
	Equal(t, "after a co-author's version", access.Same(f.Meta("lake"), first), true)
	Equal(t, "its owner", f.Meta("lake").RightsHolder, Alice)
	Equal(t, "--keep-access", notAboutCopies(version(owner, "3", "--keep-access")), "")
	Equal(t, "its policies", fmt.Sprint(f.Meta("lake").AccessPolicy, f.Meta("lake").ReplicationPolicy.Blocked), fmt.Sprint(first.AccessPolicy, first.ReplicationPolicy.Blocked))
	Has(t, "a lost writer", version(owner, "4", "--public"), "less open than its last version, to "+Bob)
	Has(t, "a lost public", version(owner, "5", "--manage", Bob), "less open than its last version, to public")
	version(coauthor, "6")
	Equal(t, "a manager's version", f.Meta("lake").RightsHolder+fmt.Sprint(f.Meta("lake").AccessPolicy.Allow), Alice+"[{["+Bob+"] [changePermission]}]")

	version(owner, "6", "--public")
	Equal(t, "put --public on a file that is there", access.IsPublic(f.Meta("lake")), true)
	Has(t, "older versions", owner.Says(0, "share", "lake", "--private"), "4 of the older versions can still be read by the public")
	owner.Prints("share", "lake", "--private", "--all-versions")
	Equal(t, "public versions", f.User("").Prints("ls", "lake", "--json"), "[]")

	owner.Prints("archive", first.Identifier)
	rows := strings.Split(owner.Prints("ls", "lake"), "\n")[1:]
	for pid, i := first.Identifier, 0; pid != ""; pid, i = f.Meta(pid).ObsoletedBy, i+1 {
		Equal(t, "a row", strings.Fields(rows[i])[0], pid)
		Equal(t, "it is marked", strings.HasSuffix(rows[i], "(archived)"), i == 0)
	}
	Has(t, "get", owner.Says(0, "get", first.Identifier), "is archived")
	Has(t, "an unknown owner", owner.Says(2, "owner", "lake", "CN=heir"), "--force")
	Has(t, "owner", owner.Says(0, "owner", "lake", "CN=heir", "--force"), "5 other versions are unchanged")
	f.User(f.Admin).Prints("owner", "lake", "CN=heir", "--all-versions", "--force")
	Equal(t, "the first version's owner", f.Meta(first.Identifier).RightsHolder, "CN=heir")
}

func TestAWrongValueIsAnsweredWithTheNearestRightOne(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner := f.User(f.Alice)
	owner.Lay("in", Folder{"a.csv": "a"})
	owner.Prints("group", "create", "CN=owl-lab,DC=groups")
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
		Has(t, c.flag+" "+c.value, owner.Says(c.code, "put", "in/a.csv", "--dry-run", c.flag, c.value), c.says)
	}
	Equal(t, "objects after dry runs", owner.Prints("ls", "--json"), "[]")
	said := owner.Says(0, "put", "in/a.csv", "--id", "a", "--mn", "mn2", "--format", "text/csv", "--read", "0000-0002-1825-0097", "--read", Bob)
	Equal(t, "right values", notAboutCopies(said), "")
	Has(t, "ls", owner.Prints("ls", "--mn", "mn2", "--since", "7d"), "text/csv")
	Has(t, "ls", owner.Says(0, "ls", "--format", "csv"), "the nearest is text/csv")
	Has(t, "share", owner.Says(0, "share", "a", "--revoke", "CN=bob"), "the nearest who has is "+Bob)
	Has(t, "a mistyped owner", owner.Says(2, "owner", "a", "CN=owl-lab,DC=group"), "--force")
	owner.Prints("owner", "a", "CN=owl-lab,DC=groups")
	owner.Prints("archive", "a") // as the group's maker
	Has(t, "a setting", f.Cairn(0, "cluster", "settings", "repair-after=7d"), "168h")
	f.Cairn(0, "audit", "--node", "mn2")
	f.Cairn(0, "nodes", "drain", "mn1")
	f.NodeState(f.MNs[0], "draining")
}

func TestPutListsWhatItLeavesOutAndGetReturnsTheNames(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	files := Folder{"at 9.41\u202fPM.png": "1", `back\slash.txt`: "2", strings.Repeat("n", 251) + ".csv": "3", `sub/it's  "so".txt`: "4"}
	owner.Lay("in", files.With(Folder{"a.zarr/.zarray": "5", "a.zarr/.zattrs": "6", "sub/x.tmp": "7", "scans/big": "8"}))
	Must(t, errors.Join(os.Symlink(owner.Home+"/in/sub", owner.Home+"/in/linked"), os.Mkdir(owner.Home+"/in/void", 0o700)))
	list, remarks := owner.Run(0, "put", "in", "--id", "doi:10.5072/in", "--exclude", "*.tmp", "--exclude", "scans/", "--exclude", "*.bak")
	for _, left := range []string{".zarray (hidden", ".zattrs (hidden", "x.tmp (excluded", "scans (excluded", "linked (a link to a folder", "void (an empty", `"*.bak" matches nothing`} {
		Has(t, "what is left out", remarks, left)
	}
	get := exec.Command(testcluster.Binary(t), "get", "--output", "copy/")
	get.Dir, get.Env, get.Stdin = owner.Home, owner.Env(), strings.NewReader("\ufeff"+strings.ReplaceAll(list, "\n", "\r\n\n"))
	Must(t, get.Run())
	SameFiles(t, "the copy", ReadFolder(t, owner.Home+"/copy"), files)

	owner.Lay("more", Folder{"one.txt": "1", "tab\there": "2", "store/.zarray": "3"})
	list, remarks = owner.Run(0, "put", "more/one.txt", "more/tab\there", "more/store", "--id", "more", "--hidden")
	Equal(t, "several paths", strings.Count(list, "\n"), 3)
	Has(t, "a changed name", remarks, `will come back as "tab_here"`)
	Has(t, "a dot", owner.Says(0, "get", "more/store/.zarray"), "--hidden keeps the dot")
	Equal(t, "a kept dot", owner.Prints("get", "more/store/.zarray", "--hidden"), "store/.zarray")
	Must(t, WriteFile(owner.Home+"/one.txt", "mine"))
	Has(t, "a file in the way", owner.Says(5, "get", "more/one.txt"), "--force")
	owner.Prints("get", "more/one.txt", "--force")
	replaced, err := os.ReadFile(owner.Home + "/one.txt")
	Must(t, errors.Join(err, Expect(string(replaced), "1")))
	owner.Says(2, "get")
}

func TestAnObjectsNumberOfCopiesCanBeChanged(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 3})
	owner := f.User(f.Alice)
	owner.Lay("in", Folder{"a.csv": "a"})
	put := []string{"put", "in/a.csv", "--id", "a", "--mn", "mn1", "--block", "mn2", "--replicas"}
	owner.Prints(append(put, "0")...)
	Has(t, "put again", owner.Says(0, append(put, "1")...), "--set")
	f.User(f.Bob).Says(4, "replicas", "a", "--set", "1")
	owner.Says(2, "replicas", "--set", "1")
	owner.Says(2, "replicas", "a", "--set", "-1")
	Has(t, "the answer", owner.Prints("replicas", "a", "--set", "1"), "of 2 copies")
	f.Holders("a", "mn1 mn3")
	Equal(t, "the blocked nodes", fmt.Sprint(f.Meta("a").ReplicationPolicy.Blocked), "[urn:node:mn2]")
	owner.Prints("replicas", "a", "--set", "0")
	f.Holders("a", "mn1")
}

func TestWhatArrivesFromAnInterruptedRunIsNoConflict(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	// overtaken returns a CN's URL, at which the first reservation waits for a command.
	overtaken := func(args ...string) string {
		overtake := sync.OnceFunc(func() { owner.Prints(args...) })
		proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
			if strings.HasSuffix(r.In.URL.Path, "/reserve") {
				overtake()
			}
			r.SetURL(&url.URL{Scheme: "http", Host: f.CNs[0].Address})
		}})
		t.Cleanup(proxy.Close)
		return proxy.URL
	}
	owner.Lay("in", Folder{"a": "a", "b": "b"})
	Has(t, "put", owner.Says(0, "put", "in", "--id", "s", "--cn", overtaken("put", "in/a", "--id", "s/a")), "1 of 2 were published already")
	Equal(t, "the files", f.Readable(f.Alice, []string{"s/a", "s/b"}), 2)
	Has(t, "other bytes", owner.Says(5, "put", "in", "--id", "t", "--cn", overtaken("put", "in/b", "--id", "t/a")), "names other content")
	Must(t, f.Client(f.Bob).Reserve(Ctx, "u/a"))
	Has(t, "another's reservation", owner.Says(5, "put", "in", "--id", "u"), "belong to someone else")

	owner.Lay("owls", OwlFiles())
	Has(t, "a dataset", owner.Says(5, Described("--cn", overtaken(Described()...))...), "run this again")
}

func TestAGroupIsKeptByItsVerbs(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	const lab = "CN=owl-lab,DC=groups"
	owner, member := f.User(f.Alice), f.User(f.Bob)
	owner.Prints("group", "create", lab, "CN=carol", "--name", "Owl lab")
	f.Create("doc", func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, lab) })
	member.Says(4, "group", "add", lab, Bob)
	Has(t, "add", owner.Prints("group", "add", lab, Bob), "CN=carol")
	Equal(t, "a member reads", f.Readable(f.Bob, []string{"doc"}), 1)
	Has(t, "list", member.Prints("group", "list"), "Owl lab")
	Has(t, "a mistyped member", owner.Says(3, "group", "remove", lab, "CN=bob"), "the nearest is "+Bob)
	owner.Prints("group", "remove", lab, "cn=bob, dc=example")
	Equal(t, "a former member reads", f.Readable(f.Bob, []string{"doc"}), 0)
	Has(t, "the last owner", owner.Says(2, "group", "remove", lab, Alice, "--owner"), "needs an owner")
	owner.Prints("group", "add", lab, Bob, "--owner")
	member.Prints("group", "add", lab, Bob)
	owner.Says(3, "group", "show", "CN=none")
}
