package tests

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	"github.com/cairn-federation/cairn/tests/solr"
)

func TestMembersMayComeLateOrBySeries(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.create("early")
	f.storeMap(alice, "map", "study", "early late never")
	f.comesToFind(f.alice, cn, "resourceMap:map", "early")
	f.finds(f.alice, cn, "*:*", "early map")
	f.shows(f.alice, "early", "isDocumentedBy", "")

	f.create("late")
	f.create("v1", science, series("study"))
	f.comesToFind(f.alice, cn, "isDocumentedBy:study", "early late")
	f.shows(f.alice, "v1", "documents", "early late never")
	must(t, f.tryUpdate(f.alice, "v1", "v2", science, series("study")))
	f.comesToFind(f.alice, cn, "documents:*", "v2")
	f.ok(f.Admin, cn, "DELETE object/v2")
	f.comesToFind(f.alice, cn, "documents:*", "v1")

	f.storeMap(alice, "second", "v1", "early")
	f.shows(f.alice, "early", "resourceMap", "map second")
	f.shows(f.alice, "v1", "documents", "early late never")
	equal(t, "a facet", string(f.search(f.alice, cn, "*:*", "facet", "true", "facet.field", "documents").Facets.Fields["documents"]), `["early",1,"late",1,"never",1]`)
	f.ok(f.Admin, cn, "DELETE object/map")
	f.finds(f.alice, cn, "resourceMap:*", "early v1")
}

func TestAMapsRelationsAreForItsReaders(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.create("study", science, public)
	f.create("data", public)
	f.storeMap(alice, "map", "study", "data", public)
	f.comesToFind("", cn, "resourceMap:map", "data study")
	queries := []string{"resourceMap:map", "resourceMap:*", "resourceMap:m*", "documents:[a TO z]", "isDocumentedBy:study", "{!join from=resourceMap to=resourceMap}id:data"}

	f.leaveToBob("map", "study data")
	for _, q := range queries {
		f.finds("", cn, q, "")
		equal(t, q+" finds something for a reader", f.search(f.bob, cn, q).Response.NumFound > 0, true)
	}
	all := f.search("", cn, "*:*", "facet", "true", "facet.field", "resourceMap", "facet.missing", "true")
	equal(t, "the fields", len(all.values("resourceMap"))+len(all.values("documents"))+len(all.values("isDocumentedBy")), 0)
	equal(t, "the facet", string(all.Facets.Fields["resourceMap"]), "[null,2]")
}

func TestNobodyAddsFilesToAnothersDataset(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.create("study", science, public)
	f.create("extra", public)
	f.storeMap(bob, "his", "study", "extra", public)
	f.storeMap(bob, "in-her-name", "study", "extra", public, ownedBy(alice))
	f.shows("", "extra", "resourceMap", "his in-her-name")
	tied := func(want bool) {
		t.Helper()
		f.comesToFind("", cn, "documents:extra isDocumentedBy:study (+id:study +resourceMap:*)", map[bool]string{true: "extra study"}[want])
	}
	tied(false)

	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab,DC=groups"))
	policy := allow(dataone.Write, "CN=lab,DC=groups")
	policy.Allow = append(policy.Allow, allow(dataone.Read, dataone.Public).Allow...)
	f.share("study", policy)
	tied(false)
	members := func(subjects ...string) {
		f.ok(f.alice, cn, "PUT groups", "group", xmlOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: subjects, RightsHolders: []string{alice}}))
	}
	members(bob)
	tied(true)
	members()
	tied(false)
}

func TestAMapKeepsTheStandingOfTheOneItReplaced(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("study", science)
	f.storeMap(alice, "first", "study", "a")
	content := solr.ResourceMap("mended", "study", []string{"b"})
	m := testcluster.Metadata("mended", alice, content)
	mapFormat(m)
	must(t, f.Client(f.Admin, f.MNs[0]).Update(ctx, "first", m, bytes.NewReader(content)))
	f.shows(f.alice, "study", "documents", "b")
}

func TestStrangersMapsCrowdOutNoneOfTheOwners(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	f.create("data", public)
	f.storeMap(alice, "hers", "study", "data", public)
	const wasDerivedFrom = `<p:wasDerivedFrom xmlns:p="http://www.w3.org/ns/prov#" rdf:resource="https://cn.example/cn/v2/resolve/%d"/>`
	var sources strings.Builder
	for i := range 8000 { // which weigh about 6 MiB, with a map's long identifier
		fmt.Fprintf(&sources, wasDerivedFrom, i)
	}
	name := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", 780)) }
	for i := range 3 {
		const member = "<dcterms:identifier>data</dcterms:identifier>"
		content := bytes.Replace(solr.ResourceMap(name(i), "study", []string{"data"}), []byte(member), []byte(member+sources.String()), 1)
		m := testcluster.Metadata(name(i), bob, content)
		mapFormat(m)
		must(t, f.Client(f.bob, f.MNs[0]).Create(ctx, m, bytes.NewReader(content)))
	}
	want := name(1) + " " + name(2) + " hers"
	f.shows(f.Admin, "data", "resourceMap", want)
	f.share("data", allow(dataone.Read, bob)) // whose rewriting leaves the relations for later
	f.finds("", f.CNs[0], "id:data", "")
	f.shows(f.Admin, "data", "resourceMap", want)
}

// shuffle makes one change of a kind that other objects' documents may depend on. Many are refused.
func (f *fed) shuffle(r *rand.Rand) {
	people := []string{alice, bob, "CN=lab,DC=groups", dataone.Public}
	name := func(kind string) string { return fmt.Sprint(kind, r.IntN(8)) }
	anyName := func() string { return name([]string{"data", "eml", "map", "series"}[r.IntN(4)]) }
	who, cn := people[r.IntN(2)], f.CNs[0]
	policy := allow([]dataone.Permission{dataone.Read, dataone.Write}[r.IntN(2)], people[r.IntN(4)])
	create := func(pid, format, sid string, content []byte) {
		m := testcluster.Metadata(pid, people[r.IntN(3)], content)
		m.FormatID, m.SeriesID, m.AccessPolicy = format, sid, policy
		if mn := f.Client(f.Token(who), f.MNs[0]); sid == "" || mn.Update(ctx, sid, m, bytes.NewReader(content)) != nil {
			_ = mn.Create(ctx, m, bytes.NewReader(content))
		}
	}
	target := anyName()
	current, err := f.Client(f.Admin).SystemMetadata(ctx, target)
	switch choice := r.IntN(14); {
	case choice < 2:
		create(name("data"), []string{"text/csv", "local"}[r.IntN(2)], "", titled("data"))
	case choice < 5:
		create(name("eml"), eml, fmt.Sprint("series", r.IntN(3)), titled(name("word")))
	case choice < 7:
		pid := name("map")
		create(pid, solr.MapFormat, "", solr.ResourceMap(pid, []string{name("eml"), fmt.Sprint("series", r.IntN(3))}[r.IntN(2)], []string{name("data"), anyName()}))
	case choice < 8:
		f.ok(f.Admin, cn, "PUT groups", "group", xmlOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: []string{who}, RightsHolders: []string{"CN=chair"}}))
	case choice < 9:
		formats := []dataone.ObjectFormat{{ID: "local", Name: "Local", Type: []string{dataone.FormatData, dataone.FormatMetadata, dataone.FormatResource}[r.IntN(3)]}}
		f.ok(f.Admin, cn, "PUT formats", "formats", xmlOf(&dataone.ObjectFormatList{Formats: formats}))
	case err != nil:
	case choice < 11:
		must(f.t, f.Client(f.Admin).SetAccessPolicy(ctx, target, policy, current.SerialVersion))
	case choice < 13:
		f.ok(f.Admin, cn, "PUT owner/"+target, "userId", people[r.IntN(3)], "serialVersion", fmt.Sprint(current.SerialVersion))
	default:
		f.ok(f.Admin, cn, "DELETE object/"+target)
	}
}

// One CN follows each change, one compares its index after missing some, and one builds anew.
func TestAnIndexDependsOnTheStateAlone(t *testing.T) {
	f := startProcesses(t, options{CNs: 3, MNs: 1})
	f.ok(f.Admin, f.CNs[0], "POST groups", "group", group("CN=lab,DC=groups"))
	r := rand.New(rand.NewPCG(1, 2))
	everything := func(cn *peer) (text string) {
		for _, token := range []string{"", f.alice, f.bob, f.Admin} {
			text += fmt.Sprintf("%s\n", f.search(token, cn, "*:*", "fl", "id,formatType,title,resourceMap,documents,isDocumentedBy,indexProblem").Response.Docs)
		}
		return text
	}
	for range 4 {
		f.cairn(0, "cluster", "transfer", f.CNs[0].ID)
		must(t, f.CNs[1].Stop())
		for range 40 {
			f.shuffle(r)
			f.search("", f.CNs[0], "id:x")
		}
		f.Ready(f.CNs[1].Start())
		must(t, f.CNs[2].Stop())
		must(t, os.RemoveAll(filepath.Join(f.CNs[2].Dir, "search")))
		f.Ready(f.CNs[2].Start())
		for _, cn := range f.CNs[:2] {
			eventually(t, cn.Name+" to agree", func() error { return expect(everything(cn), everything(f.CNs[2])) })
		}
	}
	equal(t, "some files are tied", strings.Contains(everything(f.CNs[0]), "isDocumentedBy"), true)
}
