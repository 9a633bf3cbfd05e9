package access

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

var anyGroupName = map[string]string{"group-suffix": "none"}

func TestAGroupInheritsNothingThatOthersGrantedAPerson(t *testing.T) {
	const carol, dave = "CN=carol,DC=example", "CN=dave,DC=example"
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: anyGroupName})
	cn, mn := f.CNs[0], f.MNs[0]
	Must(t, f.TryCreate(f.Bob, mn, "bait", OwnedBy(Bob), ReadableBy(carol, dave)))
	f.Create("for-carol", ReadableBy(carol))
	f.Want("IdentifierNotUnique", f.Bob, cn, "POST groups", "group", Group(carol, Bob))
	f.Want("NotAuthorized", f.Bob, mn, "GET object/for-carol")

	f.Ok(f.Bob, cn, "POST groups", "group", Group(dave, Bob)) // which nobody else has named, or heard of
	f.Ok(f.Token(dave), mn, "GET object/bait")
	f.Want("NotFound", "", cn, "GET accounts/"+Esc(dave))
	f.Create("for-dave", ReadableBy(dave))
	f.Want("NotAuthorized", f.Bob, mn, "GET object/for-dave")
}

func TestAPersonWhoOnlyReadsKeepsTheirName(t *testing.T) {
	f := Start(t, Options{CNs: 1, Settings: anyGroupName})
	cn, reader := f.CNs[0], 0
	Eventually(t, "a group under a reader's name to be refused", func() error {
		reader++
		name := fmt.Sprint("CN=reader", reader)
		f.Ok(f.Token(name), cn, "GET formats")
		f.Ok(f.Alice, cn, "POST reserve") // which follows the note through the log
		return Expect(f.Call(f.Bob, cn, "POST groups", "group", Group(name, Bob)).Outcome(), "IdentifierNotUnique")
	})
}

func TestAGroupUnderANodesNameDoesNotSpeakForIt(t *testing.T) {
	f := Start(t, Options{CNs: 1, Settings: anyGroupName})
	cn, doc := f.CNs[0], StandardNode("urn:node:lake", "http://"+f.NewAddress())
	f.Ok(f.Bob, cn, "POST groups", "group", Group(doc.Subjects[0], Bob))
	f.Ok(f.Admin, cn, "POST node", "node", XMLOf(doc))
	f.Ok(f.Admin, cn, "POST meta", "pid", "doc", "sysmeta", XMLOf(Describe("doc", func(m *Meta) { m.AuthoritativeMemberNode = doc.Identifier })))
	f.Want("NotAuthorized", f.Bob, cn, "GET isAuthorized/doc?action=changePermission")
	f.Want("NotAuthorized", f.Bob, cn, "PUT node/"+doc.Identifier, "node", XMLOf(doc))
	f.Ok(f.Token(doc.Subjects[0]), cn, "GET isAuthorized/doc?action=changePermission")
}

func TestTheGroupSuffixKeepsGroupsAndPersonsApart(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Settings: anyGroupName})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=older", Bob))
	f.Cairn(0, "cluster", "settings", "group-suffix=dc=groups, dc=example")
	Has(t, "another name", f.Want("InvalidRequest", f.Alice, cn, "POST groups", "group", Group("CN=lab", Bob)).Body, "must end in ,DC=groups,DC=example")
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab,DC=groups,DC=example", Bob))
	f.Ok(f.Alice, cn, "PUT groups", "group", XMLOf(&dataone.Group{Subject: "CN=older", Name: "Still ours", Members: []string{Bob}, RightsHolders: []string{Alice}}))
	f.Create("doc", ReadableBy("CN=lab,DC=groups,DC=example"))
	for _, n := range []*Node{cn, f.MNs[0]} {
		f.Want("InvalidToken", f.Token("cn=lab,dc=groups,dc=example"), n, "GET meta/doc")
		f.Ok(f.Bob, n, "GET meta/doc")
	}
	f.Cairn(0, "cluster", "settings", "group-suffix=none")
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab", Bob))
}

func TestEqualNamesCompareEqual(t *testing.T) {
	rows, wrapped := testenv.Table(t, "../inputs/subjects.tsv"), testenv.ReadShared(t, "../inputs/node-wrapped-subject.xml")
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	for i, row := range rows {
		pid, token := fmt.Sprint("doc-", i), f.Token(row[1])
		f.Create(pid, ReadableBy(row[0]))
		f.Ok(token, f.MNs[0], "GET object/"+pid)
		f.Want("NotAuthorized", f.Bob, f.MNs[0], "GET object/"+pid)
		Equal(t, "listed for "+row[1], Parse[dataone.ObjectList](t, f.Ok(token, cn, "GET object?identifier="+pid)).Total, 1)
	}
	f.Ok(f.Alice, cn, "POST node", "node", string(wrapped))
	Has(t, "the contact", f.Ok(f.Alice, cn, "GET node/urn:node:WRAP").Body, "O=Institute of Ponds and Small Lakes,DC=example")
}

func TestAFlagOutranksItsRivalInTheEnvironment(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	Must(t, WriteFile(filepath.Join(f.Dir, "bob.token"), f.Bob))
	Must(t, WriteFile(filepath.Join(f.Dir, "data.csv"), "a,b\n"))
	Run(t, f.Dir, []string{"CAIRN_CN=" + f.CNs[0].URL(), "CAIRN_TOKEN_FILE=bob.token"}, 0, "put", "data.csv", "--id", "doc", "--token", f.Alice)
	Equal(t, "the rights holder", f.Meta("doc").RightsHolder, Alice)
	both := []string{"CAIRN_CN=" + f.CNs[0].URL(), "CAIRN_TOKEN_FILE=bob.token", "CAIRN_TOKEN=" + f.Alice}
	Run(t, f.Dir, both, 0, "meta", "doc")
	Run(t, f.Dir, both, 4, "meta", "doc", "--token-file", "bob.token")
}

func TestARedirectIsNoSuccess(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	moved := httptest.NewServer(http.RedirectHandler("http://127.0.0.1:1/elsewhere", http.StatusMovedPermanently))
	t.Cleanup(moved.Close)
	_, complaint := Run(t, f.Dir, []string{"CAIRN_CN=" + moved.URL + "/cn", "CAIRN_TOKEN=" + f.Admin}, 6, "cluster", "revoke", Bob)
	Has(t, "the complaint", complaint, "redirects to")

	f.Configure(map[string]string{"node-down-after": time.Second.String()})
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", XMLOf(StandardNode("urn:node:moved", moved.URL)))
	f.NodeState(&Node{ID: "urn:node:moved"}, "down")
}

func TestWhatIsPrivateIsNotToBeStored(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Store(f.MNs[0], "doc", []byte(SmallEML), Science)
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		for line := range strings.SplitSeq("GET object/doc,HEAD object/doc,GET meta/doc,GET checksum/doc,GET object,GET log,GET views/default/doc", ",") {
			Equal(t, line+" on "+n.Name, f.Ok(f.Alice, n, line).Header.Get("Cache-Control"), "private, no-store")
		}
	}
	Equal(t, "resolve", f.Ok(f.Alice, f.CNs[0], "GET resolve/doc").Header.Get("Cache-Control"), "private, no-store")
}

func TestByDefaultNoGroupHasAPersonsName(t *testing.T) {
	const ours, catalogues = "CN=lab,DC=groups", "CN=lab,DC=dataone,DC=org"
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	for _, name := range []string{"CN=carol,DC=example", "carol@example.org", "CN=urn:node:lake,DC=dataone,DC=org"} {
		f.Want("InvalidRequest", f.Bob, cn, "POST groups", "group", Group(name, Bob))
	}
	for _, name := range []string{ours, catalogues} {
		f.Ok(f.Bob, cn, "POST groups", "group", Group(name, Bob))
		f.Want("InvalidToken", f.Token(name), cn, "POST reserve")
	}
	f.Ok(f.Token("CN=urn:node:lake,DC=dataone,DC=org"), cn, "POST reserve")

	f.Create("doc")
	for _, args := range [][]string{{"share", "doc", "--read", ours}, {"owner", "doc", ours}} {
		Has(t, args[0], f.Cairn(0, args...), ours+" is a group of 1 member. It is run by "+Bob)
	}
	f.Cairn(0, "cluster", "settings", "group-suffix=none")
	Has(t, "the setting", f.Cairn(0, "cluster", "settings", "group-suffix=default"), "default")
	f.Want("InvalidRequest", f.Bob, cn, "POST groups", "group", Group("CN=carol,DC=example", Bob))
}
