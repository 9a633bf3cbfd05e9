package tests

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
)

func readableBy(subjects ...string) func(*meta) {
	return func(m *meta) { m.AccessPolicy = allow(dataone.Read, subjects...) }
}

func ownedBy(subject string) func(*meta) { return func(m *meta) { m.RightsHolder = subject } }

var anyGroupName = map[string]string{"group-suffix": "none"}

func TestAGroupInheritsNothingThatOthersGrantedAPerson(t *testing.T) {
	const carol, dave = "CN=carol,DC=example", "CN=dave,DC=example"
	f := start(t, options{CNs: 1, MNs: 1, Settings: anyGroupName})
	cn, mn := f.CNs[0], f.MNs[0]
	must(t, f.tryCreate(f.bob, mn, "bait", ownedBy(bob), readableBy(carol, dave)))
	f.create("for-carol", readableBy(carol))
	f.want("IdentifierNotUnique", f.bob, cn, "POST groups", "group", group(carol, bob))
	f.want("NotAuthorized", f.bob, mn, "GET object/for-carol")

	f.ok(f.bob, cn, "POST groups", "group", group(dave, bob)) // which nobody else has named, or heard of
	f.ok(f.Token(dave), mn, "GET object/bait")
	f.want("NotFound", "", cn, "GET accounts/"+esc(dave))
	f.create("for-dave", readableBy(dave))
	f.want("NotAuthorized", f.bob, mn, "GET object/for-dave")
}

func TestAPersonWhoOnlyReadsKeepsTheirName(t *testing.T) {
	f := start(t, options{CNs: 1, Settings: anyGroupName})
	cn, reader := f.CNs[0], 0
	eventually(t, "a group under a reader's name to be refused", func() error {
		reader++
		name := fmt.Sprint("CN=reader", reader)
		f.ok(f.Token(name), cn, "GET formats")
		f.ok(f.alice, cn, "POST reserve") // which follows the note through the log
		return expect(f.call(f.bob, cn, "POST groups", "group", group(name, bob)).outcome(), "IdentifierNotUnique")
	})
}

func TestAGroupUnderANodesNameDoesNotSpeakForIt(t *testing.T) {
	f := start(t, options{CNs: 1, Settings: anyGroupName})
	cn, doc := f.CNs[0], standardNode("urn:node:lake", "http://"+f.NewAddress())
	f.ok(f.bob, cn, "POST groups", "group", group(doc.Subjects[0], bob))
	f.ok(f.Admin, cn, "POST node", "node", xmlOf(doc))
	f.ok(f.Admin, cn, "POST meta", "pid", "doc", "sysmeta", xmlOf(describe("doc", func(m *meta) { m.AuthoritativeMemberNode = doc.Identifier })))
	f.want("NotAuthorized", f.bob, cn, "GET isAuthorized/doc?action=changePermission")
	f.want("NotAuthorized", f.bob, cn, "PUT node/"+doc.Identifier, "node", xmlOf(doc))
	f.ok(f.Token(doc.Subjects[0]), cn, "GET isAuthorized/doc?action=changePermission")
}

func TestTheGroupSuffixKeepsGroupsAndPersonsApart(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1, Settings: anyGroupName})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST groups", "group", group("CN=older", bob))
	f.cairn(0, "cluster", "settings", "group-suffix=dc=groups, dc=example")
	has(t, "another name", f.want("InvalidRequest", f.alice, cn, "POST groups", "group", group("CN=lab", bob)).body, "must end in ,DC=groups,DC=example")
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab,DC=groups,DC=example", bob))
	f.ok(f.alice, cn, "PUT groups", "group", xmlOf(&dataone.Group{Subject: "CN=older", Name: "Still ours", Members: []string{bob}, RightsHolders: []string{alice}}))
	f.create("doc", readableBy("CN=lab,DC=groups,DC=example"))
	for _, n := range []*peer{cn, f.MNs[0]} {
		f.want("InvalidToken", f.Token("cn=lab,dc=groups,dc=example"), n, "GET meta/doc")
		f.ok(f.bob, n, "GET meta/doc")
	}
	f.cairn(0, "cluster", "settings", "group-suffix=none")
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab", bob))
}

func TestEqualNamesCompareEqual(t *testing.T) {
	rows, wrapped := testenv.Table(t, "../inputs/subjects.tsv"), testenv.ReadShared(t, "../inputs/node-wrapped-subject.xml")
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	for i, row := range rows {
		pid, token := fmt.Sprint("doc-", i), f.Token(row[1])
		f.create(pid, readableBy(row[0]))
		f.ok(token, f.MNs[0], "GET object/"+pid)
		f.want("NotAuthorized", f.bob, f.MNs[0], "GET object/"+pid)
		equal(t, "listed for "+row[1], parse[dataone.ObjectList](t, f.ok(token, cn, "GET object?identifier="+pid)).Total, 1)
	}
	f.ok(f.alice, cn, "POST node", "node", string(wrapped))
	has(t, "the contact", f.ok(f.alice, cn, "GET node/urn:node:WRAP").body, "O=Institute of Ponds and Small Lakes,DC=example")
}

func TestAFlagOutranksItsRivalInTheEnvironment(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	must(t, writeFile(filepath.Join(f.Dir, "bob.token"), f.bob))
	must(t, writeFile(filepath.Join(f.Dir, "data.csv"), "a,b\n"))
	run(t, f.Dir, []string{"CAIRN_CN=" + f.CNs[0].URL(), "CAIRN_TOKEN_FILE=bob.token"}, 0, "put", "data.csv", "--id", "doc", "--token", f.alice)
	equal(t, "the rights holder", f.meta("doc").RightsHolder, alice)
	both := []string{"CAIRN_CN=" + f.CNs[0].URL(), "CAIRN_TOKEN_FILE=bob.token", "CAIRN_TOKEN=" + f.alice}
	run(t, f.Dir, both, 0, "meta", "doc")
	run(t, f.Dir, both, 4, "meta", "doc", "--token-file", "bob.token")
}

func TestARedirectIsNoSuccess(t *testing.T) {
	f := start(t, options{CNs: 1})
	moved := httptest.NewServer(http.RedirectHandler("http://127.0.0.1:1/elsewhere", http.StatusMovedPermanently))
	t.Cleanup(moved.Close)
	_, complaint := run(t, f.Dir, []string{"CAIRN_CN=" + moved.URL + "/cn", "CAIRN_TOKEN=" + f.Admin}, 6, "cluster", "revoke", bob)
	has(t, "the complaint", complaint, "redirects to")

	f.Configure(map[string]string{"node-down-after": time.Second.String()})
	f.ok(f.Admin, f.CNs[0], "POST node", "node", xmlOf(standardNode("urn:node:moved", moved.URL)))
	f.nodeState(&peer{ID: "urn:node:moved"}, "down")
}

func TestWhatIsPrivateIsNotToBeStored(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.store(f.MNs[0], "doc", []byte(smallEML), science)
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		for line := range strings.SplitSeq("GET object/doc,HEAD object/doc,GET meta/doc,GET checksum/doc,GET object,GET log,GET views/default/doc", ",") {
			equal(t, line+" on "+n.Name, f.ok(f.alice, n, line).header.Get("Cache-Control"), "private, no-store")
		}
	}
	equal(t, "resolve", f.ok(f.alice, f.CNs[0], "GET resolve/doc").header.Get("Cache-Control"), "private, no-store")
}

func TestByDefaultNoGroupHasAPersonsName(t *testing.T) {
	const ours, catalogues = "CN=lab,DC=groups", "CN=lab,DC=dataone,DC=org"
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	for _, name := range []string{"CN=carol,DC=example", "carol@example.org", "CN=urn:node:lake,DC=dataone,DC=org"} {
		f.want("InvalidRequest", f.bob, cn, "POST groups", "group", group(name, bob))
	}
	for _, name := range []string{ours, catalogues} {
		f.ok(f.bob, cn, "POST groups", "group", group(name, bob))
		f.want("InvalidToken", f.Token(name), cn, "POST reserve")
	}
	f.ok(f.Token("CN=urn:node:lake,DC=dataone,DC=org"), cn, "POST reserve")

	f.create("doc")
	for _, args := range [][]string{{"share", "doc", "--read", ours}, {"owner", "doc", ours}} {
		has(t, args[0], f.cairn(0, args...), ours+" is a group of 1 member. It is run by "+bob)
	}
	f.cairn(0, "cluster", "settings", "group-suffix=none")
	has(t, "the setting", f.cairn(0, "cluster", "settings", "group-suffix=default"), "default")
	f.want("InvalidRequest", f.bob, cn, "POST groups", "group", group("CN=carol,DC=example", bob))
}

func TestAnUpgradeLocksOutNobodyWhoWasKnown(t *testing.T) {
	const veteran = "CN=veteran,DC=dataone,DC=org"
	f := startProcesses(t, options{CNs: 1, Prepare: func(n *peer) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.ok(f.Token(veteran), cn, "POST reserve")
	f.restartAs(cn, today)
	f.cairn(0, "cluster", "upgrade")
	f.ok(f.Token(veteran), cn, "POST reserve")
	f.want("InvalidRequest", f.bob, cn, "POST groups", "group", group("CN=carol,DC=example", bob))
}
