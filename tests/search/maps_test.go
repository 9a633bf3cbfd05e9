package search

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
	. "github.com/cairn-federation/cairn/tests/harness"
	"github.com/cairn-federation/cairn/tests/solr"
)

func TestMembersMayComeLateOrBySeries(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Create("early")
	storeMap(f, Alice, "map", "study", "early late never")
	f.ComesToFind(f.Alice, cn, "resourceMap:map", "early")
	f.Finds(f.Alice, cn, "*:*", "early map")
	shows(f, f.Alice, "early", "isDocumentedBy", "")

	f.Create("late")
	f.Create("v1", Science, Series("study"))
	f.ComesToFind(f.Alice, cn, "isDocumentedBy:study", "early late")
	shows(f, f.Alice, "v1", "documents", "early late never")
	Must(t, f.TryUpdate(f.Alice, "v1", "v2", Science, Series("study")))
	f.ComesToFind(f.Alice, cn, "documents:*", "v2")
	f.Ok(f.Admin, cn, "DELETE object/v2")
	f.ComesToFind(f.Alice, cn, "documents:*", "v1")

	storeMap(f, Alice, "second", "v1", "early")
	shows(f, f.Alice, "early", "resourceMap", "map second")
	shows(f, f.Alice, "v1", "documents", "early late never")
	Equal(t, "a facet", string(f.Search(f.Alice, cn, "*:*", "facet", "true", "facet.field", "documents").Facets.Fields["documents"]), `["early",1,"late",1,"never",1]`)
	f.Ok(f.Admin, cn, "DELETE object/map")
	f.Finds(f.Alice, cn, "resourceMap:*", "early v1")
}

func TestAMapsRelationsAreForItsReaders(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Create("study", Science, Public)
	f.Create("data", Public)
	storeMap(f, Alice, "map", "study", "data", Public)
	f.ComesToFind("", cn, "resourceMap:map", "data study")
	queries := []string{"resourceMap:map", "resourceMap:*", "resourceMap:m*", "documents:[a TO z]", "isDocumentedBy:study", "{!join from=resourceMap to=resourceMap}id:data"}

	leaveToBob(f, "map", "study data")
	for _, q := range queries {
		f.Finds("", cn, q, "")
		Equal(t, q+" finds something for a reader", f.Search(f.Bob, cn, q).Response.NumFound > 0, true)
	}
	all := f.Search("", cn, "*:*", "facet", "true", "facet.field", "resourceMap", "facet.missing", "true")
	Equal(t, "the fields", len(all.Values("resourceMap"))+len(all.Values("documents"))+len(all.Values("isDocumentedBy")), 0)
	Equal(t, "the facet", string(all.Facets.Fields["resourceMap"]), "[null,2]")
}

func TestNobodyAddsFilesToAnothersDataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Create("study", Science, Public)
	f.Create("extra", Public)
	storeMap(f, Bob, "his", "study", "extra", Public)
	storeMap(f, Bob, "in-her-name", "study", "extra", Public, OwnedBy(Alice))
	shows(f, "", "extra", "resourceMap", "his in-her-name")
	tied := func(want bool) {
		t.Helper()
		f.ComesToFind("", cn, "documents:extra isDocumentedBy:study (+id:study +resourceMap:*)", map[bool]string{true: "extra study"}[want])
	}
	tied(false)

	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab,DC=groups"))
	policy := Allow(dataone.Write, "CN=lab,DC=groups")
	policy.Allow = append(policy.Allow, Allow(dataone.Read, dataone.Public).Allow...)
	f.Share("study", policy)
	tied(false)
	members := func(subjects ...string) {
		f.Ok(f.Alice, cn, "PUT groups", "group", XMLOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: subjects, RightsHolders: []string{Alice}}))
	}
	members(Bob)
	tied(true)
	members()
	tied(false)
}

func TestAMapKeepsTheStandingOfTheOneItReplaced(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("study", Science)
	storeMap(f, Alice, "first", "study", "a")
	content := solr.ResourceMap("mended", "study", []string{"b"})
	m := testcluster.Metadata("mended", Alice, content)
	mapFormat(m)
	Must(t, f.Client(f.Admin, f.MNs[0]).Update(Ctx, "first", m, bytes.NewReader(content)))
	shows(f, f.Alice, "study", "documents", "b")
}

func TestStrangersMapsCrowdOutNoneOfTheOwners(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Create("data", Public)
	storeMap(f, Alice, "hers", "study", "data", Public)
	const wasDerivedFrom = `<p:wasDerivedFrom xmlns:p="http://www.w3.org/ns/prov#" rdf:resource="https://cn.example/cn/v2/resolve/%d"/>`
	var sources strings.Builder
	for i := range 8000 { // which weigh about 6 MiB, with a map's long identifier
		fmt.Fprintf(&sources, wasDerivedFrom, i)
	}
	name := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", 780)) }
	for i := range 3 {
		const member = "<dcterms:identifier>data</dcterms:identifier>"
		content := bytes.Replace(solr.ResourceMap(name(i), "study", []string{"data"}), []byte(member), []byte(member+sources.String()), 1)
		m := testcluster.Metadata(name(i), Bob, content)
		mapFormat(m)
		Must(t, f.Client(f.Bob, f.MNs[0]).Create(Ctx, m, bytes.NewReader(content)))
	}
	want := name(1) + " " + name(2) + " hers"
	shows(f, f.Admin, "data", "resourceMap", want)
	f.Share("data", Allow(dataone.Read, Bob)) // whose rewriting leaves the relations for later
	f.Finds("", f.CNs[0], "id:data", "")
	shows(f, f.Admin, "data", "resourceMap", want)
}

// shuffle makes one change of a kind that other objects' documents may depend on. Many are refused.
func shuffle(f *Fed, r *rand.Rand) {
	people := []string{Alice, Bob, "CN=lab,DC=groups", dataone.Public}
	name := func(kind string) string { return fmt.Sprint(kind, r.IntN(8)) }
	anyName := func() string { return name([]string{"data", "eml", "map", "series"}[r.IntN(4)]) }
	who, cn := people[r.IntN(2)], f.CNs[0]
	policy := Allow([]dataone.Permission{dataone.Read, dataone.Write}[r.IntN(2)], people[r.IntN(4)])
	create := func(pid, format, sid string, content []byte) {
		m := testcluster.Metadata(pid, people[r.IntN(3)], content)
		m.FormatID, m.SeriesID, m.AccessPolicy = format, sid, policy
		if mn := f.Client(f.Token(who), f.MNs[0]); sid == "" || mn.Update(Ctx, sid, m, bytes.NewReader(content)) != nil {
			_ = mn.Create(Ctx, m, bytes.NewReader(content))
		}
	}
	target := anyName()
	current, err := f.Client(f.Admin).SystemMetadata(Ctx, target)
	switch choice := r.IntN(14); {
	case choice < 2:
		create(name("data"), []string{"text/csv", "local"}[r.IntN(2)], "", Titled("data"))
	case choice < 5:
		create(name("eml"), EML, fmt.Sprint("series", r.IntN(3)), Titled(name("word")))
	case choice < 7:
		pid := name("map")
		create(pid, solr.MapFormat, "", solr.ResourceMap(pid, []string{name("eml"), fmt.Sprint("series", r.IntN(3))}[r.IntN(2)], []string{name("data"), anyName()}))
	case choice < 8:
		f.Ok(f.Admin, cn, "PUT groups", "group", XMLOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: []string{who}, RightsHolders: []string{"CN=chair"}}))
	case choice < 9:
		formats := []dataone.ObjectFormat{{ID: "local", Name: "Local", Type: []string{dataone.FormatData, dataone.FormatMetadata, dataone.FormatResource}[r.IntN(3)]}}
		f.Ok(f.Admin, cn, "PUT formats", "formats", XMLOf(&dataone.ObjectFormatList{Formats: formats}))
	case err != nil:
	case choice < 11:
		Must(f.T, f.Client(f.Admin).SetAccessPolicy(Ctx, target, policy, current.SerialVersion))
	case choice < 13:
		f.Ok(f.Admin, cn, "PUT owner/"+target, "userId", people[r.IntN(3)], "serialVersion", fmt.Sprint(current.SerialVersion))
	default:
		f.Ok(f.Admin, cn, "DELETE object/"+target)
	}
}

// One CN follows each change, one compares its index after missing some, and one builds anew.
func TestAnIndexDependsOnTheStateAlone(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3, MNs: 1})
	f.Ok(f.Admin, f.CNs[0], "POST groups", "group", Group("CN=lab,DC=groups"))
	r := rand.New(rand.NewPCG(1, 2))
	everything := func(cn *Node) (text string) {
		for _, token := range []string{"", f.Alice, f.Bob, f.Admin} {
			text += fmt.Sprintf("%s\n", f.Search(token, cn, "*:*", "fl", "id,formatType,title,resourceMap,documents,isDocumentedBy,indexProblem").Response.Docs)
		}
		return text
	}
	for range 4 {
		f.Cairn(0, "cluster", "transfer", f.CNs[0].ID)
		Must(t, f.CNs[1].Stop())
		for range 40 {
			shuffle(f, r)
			f.Search("", f.CNs[0], "id:x")
		}
		f.Ready(f.CNs[1].Start())
		Must(t, f.CNs[2].Stop())
		Must(t, os.RemoveAll(filepath.Join(f.CNs[2].Dir, "search")))
		f.Ready(f.CNs[2].Start())
		for _, cn := range f.CNs[:2] {
			Eventually(t, cn.Name+" to agree", func() error { return Expect(everything(cn), everything(f.CNs[2])) })
		}
	}
	Equal(t, "some files are tied", strings.Contains(everything(f.CNs[0]), "isDocumentedBy"), true)
}
