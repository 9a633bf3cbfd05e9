package search

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
	"github.com/cairn-federation/cairn/tests/solr"
)

// replaceMap stores alice's next version of a map.
func replaceMap(f *Fed, old, pid string, content []byte, edits ...func(*Meta)) {
	f.T.Helper()
	m := testcluster.Metadata(pid, Alice, content)
	for _, edit := range append(edits, mapFormat) {
		edit(m)
	}
	Must(f.T, f.Client(f.Alice, f.MNs[0]).Update(Ctx, old, m, bytes.NewReader(content)))
}

// storeVersion makes a public package of some files, with the metadata emlN and the map mapN.
func storeVersion(f *Fed, n int, files string) {
	f.T.Helper()
	metadata, pid := fmt.Sprint("eml", n), fmt.Sprint("map", n)
	f.Create(metadata, Science, Public)
	if n == 1 {
		storeMap(f, Alice, pid, metadata, files, Public)
		return
	}
	replaceMap(f, fmt.Sprint("map", n-1), pid, solr.ResourceMap(pid, metadata, strings.Fields(files)), Public)
}

// changeFiles stores the public map mapN in place of the one before, with metadata that exists.
func changeFiles(f *Fed, n int, metadata, files string) {
	f.T.Helper()
	pid := fmt.Sprint("map", n)
	replaceMap(f, fmt.Sprint("map", n-1), pid, solr.ResourceMap(pid, metadata, strings.Fields(files)), Public)
}

// leaveToBob lets only bob read a map. That closes its dataset or version too, so it opens some objects again.
func leaveToBob(f *Fed, resourceMap, stillPublic string) {
	f.T.Helper()
	f.Share(resourceMap, Allow(dataone.Read, Bob))
	for pid := range strings.FieldsSeq(stillPublic) {
		f.Share(pid, Allow(dataone.Read, dataone.Public))
	}
}

func createPublic(f *Fed, pids string) {
	f.T.Helper()
	for pid := range strings.FieldsSeq(pids) {
		f.Create(pid, Public)
	}
}

func TestSearchShowsAFilesNewestMapAndFindsItByAll(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	createPublic(f, "kept dropped added")
	storeVersion(f, 1, "kept dropped")
	storeVersion(f, 2, "kept dropped")
	storeVersion(f, 3, "kept added")
	shows(f, "", "kept", "resourceMap", "map3")
	shows(f, "", "kept", "isDocumentedBy", "eml3")
	shows(f, "", "dropped", "resourceMap", "map2")
	shows(f, "", "eml1", "resourceMap", "map1")
	shows(f, "", "eml1", "documents", "dropped kept")
	for _, cn := range f.CNs {
		f.ComesToFind("", cn, "resourceMap:map3", "added eml3 kept")
		for q, want := range map[string]string{
			`resourceMap:"map1" OR id:"map1"`:                "dropped eml1 kept map1",
			"resourceMap:map2":                               "dropped eml2 kept",
			"resourceMap:*1":                                 "dropped eml1 kept",
			"resourceMap:[map0 TO map1]":                     "dropped eml1 kept",
			"formatType:DATA -resourceMap:map1":              "added",
			"isDocumentedBy:eml1":                            "dropped kept",
			"isDocumentedBy:map1":                            "",
			"documents:kept":                                 "eml1 eml2 eml3",
			"{!join from=resourceMap to=resourceMap}id:eml1": "dropped eml1 kept",
			"{!join from=id to=isDocumentedBy}id:eml2":       "dropped kept",
			"{!join from=documents to=id}id:eml1":            "dropped kept",
		} {
			f.Finds("", cn, q, want)
		}
	}

	f.Ok(f.Admin, f.CNs[0], "DELETE object/map3")
	shows(f, "", "kept", "resourceMap", "map2")
	f.Ok(f.Admin, f.CNs[0], "DELETE object/map1")
	f.Finds("", f.CNs[0], "resourceMap:map1 isDocumentedBy:eml1", "")
}

func TestSearchShowsTheFilesOfMetadatasNewestMap(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	createPublic(f, "kept dropped added")
	f.Create("eml1", Science, Public, Series("study"))
	storeMap(f, Alice, "map1", "eml1", "kept dropped", Public)
	shows(f, "", "eml1", "documents", "dropped kept")
	changeFiles(f, 2, "eml1", "kept added")
	asR := f.Search("", cn, `resourceMap:"map2"`, "fq", "formatType:METADATA AND -obsoletedBy:*", "fl", "id,documents")
	Equal(t, "the files that R loads", strings.Join(asR.Values("documents"), " "), "added kept")
	shows(f, "", "eml1", "resourceMap", "map1 map2")
	for q, want := range map[string]string{
		`resourceMap:"map1"`:                     "dropped eml1 kept",
		"documents:dropped":                      "eml1",
		"documents:drop":                         "",
		"documents:drop*":                        "eml1",
		"documents:[d TO e]":                     "eml1",
		"documents:[l TO *]":                     "",
		"{!join from=id to=documents}id:dropped": "eml1",
		"{!join from=documents to=id}id:eml1":    "added kept",
	} {
		f.Finds("", cn, q, want)
	}
	facets := f.Search("", cn, "*:*", "facet", "true", "facet.field", "documents").Facets
	Equal(t, "the facet", string(facets.Fields["documents"]), `["added",1,"kept",1]`)

	changeFiles(f, 3, "study", "added")
	shows(f, "", "eml1", "documents", "added")
	changeFiles(f, 4, "eml1", "")
	shows(f, "", "eml1", "documents", "")
	f.Ok(f.Admin, cn, "DELETE object/map4")
	shows(f, "", "eml1", "documents", "added")
}

func TestReplacedMetadataKeepsTheFilesOfItsLastMap(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	storeVersion(f, 1, "a")
	changeFiles(f, 2, "eml1", "b")
	Must(t, f.TryUpdate(f.Alice, "eml1", "eml2", Science, Public))
	changeFiles(f, 3, "eml2", "c")
	shows(f, "", "eml2", "documents", "c")
	shows(f, "", "eml1", "documents", "b")

	// It keeps them too if the next version holds it as one of its files.
	Must(t, f.TryUpdate(f.Alice, "eml2", "eml3", Science, Public))
	changeFiles(f, 4, "eml3", "d eml2")
	shows(f, "", "eml2", "resourceMap", "map3 map4")
	shows(f, "", "eml2", "documents", "c")
}

func TestMetadataKeepsItsFilesForThoseWhoMayNotReadTheNextMap(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	storeVersion(f, 1, "old")
	changeFiles(f, 2, "eml1", "new")
	shows(f, "", "eml1", "documents", "new")

	leaveToBob(f, "map2", "map1 eml1")
	Equal(t, "the public's files", strings.Join(f.Search("", cn, "id:eml1").Values("documents"), " "), "old")
	shows(f, f.Bob, "eml1", "documents", "new old")

	leaveToBob(f, "map1", "eml1")
	shows(f, f.Bob, "eml1", "documents", "new")
	shows(f, "", "eml1", "documents", "")
	for _, q := range []string{"documents:old", "documents:o*", "documents:[a TO z]", "documents:*"} {
		f.Finds("", cn, q, "")
		f.Finds(f.Bob, cn, q, "eml1")
	}
}

func TestAStrangersMapTakesNoFilesFromMetadata(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	createPublic(f, "his")
	storeMap(f, Alice, "map1", "eml1", "hers", Public)
	f.Ok(f.Admin, f.CNs[0], "PUT owner/map1", "userId", Bob, "serialVersion", fmt.Sprint(f.Meta("map1").SerialVersion))
	content := solr.ResourceMap("map2", "eml1", []string{"his"})
	m := testcluster.Metadata("map2", Bob, content)
	mapFormat(m)
	Public(m)
	Must(t, f.Client(f.Bob, f.MNs[0]).Update(Ctx, "map1", m, bytes.NewReader(content)))
	shows(f, "", "his", "resourceMap", "map2")
	f.Create("eml1", Science, Public) // only now, so that the map changed hands without it
	shows(f, "", "eml1", "documents", "hers")

	policy := Allow(dataone.Write, Bob)
	policy.Allow = append(policy.Allow, Allow(dataone.Read, dataone.Public).Allow...)
	f.Share("eml1", policy)
	shows(f, "", "eml1", "documents", "his")
}

func TestAReplacedMapIsForItsOwnReaders(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	createPublic(f, "open closed")
	storeVersion(f, 1, "open closed")
	storeVersion(f, 2, "open closed")
	shows(f, "", "open", "resourceMap", "map2")
	f.Share("closed", Allow(dataone.Read, Bob))
	f.Finds("", cn, "resourceMap:map1", "eml1 open")

	// Whoever may not read the new map learns nothing of what it holds.
	leaveToBob(f, "map2", "map1 eml1 eml2 open")
	Equal(t, "the public's maps", strings.Join(f.Search("", cn, "id:open").Values("resourceMap"), " "), "map1")
	shows(f, f.Bob, "open", "resourceMap", "map1 map2")

	leaveToBob(f, "map1", "eml1 open")
	shows(f, f.Bob, "open", "resourceMap", "map2")
	for _, q := range []string{"resourceMap:map1", "resourceMap:m*", "isDocumentedBy:eml1", "{!join from=id to=isDocumentedBy}id:eml1"} {
		f.Finds("", cn, q, "")
		Equal(t, q+" finds the file for a reader", slices.Contains(f.Search(f.Bob, cn, q).Values("id"), "open"), true)
	}
}

func TestAReplacedMapKeepsProvenanceThatTheNextLacks(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	createPublic(f, "result")
	derived := func(n int) {
		const member = "<dcterms:identifier>result</dcterms:identifier>"
		const source = `<p:wasDerivedFrom xmlns:p="http://www.w3.org/ns/prov#" rdf:resource="https://cn.example/cn/v2/resolve/raw"/>`
		metadata, pid := fmt.Sprint("eml", n), fmt.Sprint("map", n)
		f.Create(metadata, Science, Public)
		content := bytes.Replace(solr.ResourceMap(pid, metadata, []string{"result"}), []byte(member), []byte(member+source), 1)
		replaceMap(f, fmt.Sprint("map", n-1), pid, content, Public)
	}
	storeVersion(f, 1, "result")
	derived(2)
	derived(3)
	storeVersion(f, 4, "result")
	shows(f, "", "result", "resourceMap", "map3 map4")
	shows(f, "", "result", "prov_wasDerivedFrom", "raw")
}

func TestAReplacedMapFindsMembersThatComeLateOrBySeries(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	storeVersion(f, 1, "late counts")
	storeVersion(f, 2, "late counts")
	createPublic(f, "late")
	f.Create("counts1", Public, Series("counts"))
	f.ComesToFind("", cn, "resourceMap:map1", "counts1 eml1 late")
	Must(t, f.TryUpdate(f.Alice, "counts1", "counts2", Public, Series("counts")))
	f.ComesToFind("", cn, "resourceMap:map1", "counts2 eml1 late")
	shows(f, "", "counts2", "resourceMap", "map2")
}

func TestAReplacedMapAddsNothingToAnothersDataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	createPublic(f, "extra")
	content := Titled("his")
	his := testcluster.Metadata("his", Bob, content)
	Science(his)
	Public(his)
	Must(t, f.Client(f.Bob, f.MNs[0]).Create(Ctx, his, bytes.NewReader(content)))
	storeMap(f, Alice, "map1", "his", "extra", Public)
	storeVersion(f, 2, "extra his")
	storeVersion(f, 3, "extra his")
	f.ComesToFind("", f.CNs[0], "resourceMap:map3", "eml3 extra")
	f.Finds("", f.CNs[0], "isDocumentedBy:his", "")
	f.Finds("", f.CNs[0], "resourceMap:map1", "extra")
	f.Finds("", f.CNs[0], "resourceMap:map2", "eml2 extra")
}

// One CN follows each version and each change of access, one misses some, and one builds anew.
func TestSearchOfVersionsDependsOnTheStateAlone(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3, MNs: 1})
	files := strings.Fields("a b c d e")
	createPublic(f, strings.Join(files, " "))
	r := rand.New(rand.NewPCG(3, 4))
	versions, metadata := 0, ""
	change := func() {
		choice := r.IntN(8)
		if choice < 4 || versions < 2 {
			versions++
			held := strings.Join(slices.DeleteFunc(slices.Clone(files), func(string) bool { return r.IntN(4) == 0 }), " ")
			if choice < 2 && versions > 1 {
				changeFiles(f, versions, metadata, held)
				return
			}
			metadata = fmt.Sprint("eml", versions)
			storeVersion(f, versions, held)
			return
		}
		earlier := fmt.Sprint([]string{"map", "map", "eml"}[r.IntN(3)], 1+r.IntN(versions-1))
		switch _, err := f.Client(f.Admin).SystemMetadata(Ctx, earlier); {
		case err != nil:
		case choice < 7:
			f.Share(earlier, Allow(dataone.Read, []string{Alice, Bob, dataone.Public}[r.IntN(3)]))
		default:
			f.Ok(f.Admin, f.CNs[0], "DELETE object/"+earlier)
		}
	}
	everything := func(cn *Node) (text string) {
		for _, token := range []string{"", f.Bob, f.Alice} {
			text += fmt.Sprintf("%s\n", f.Search(token, cn, "*:*", "fl", "id,resourceMap,documents,isDocumentedBy").Response.Docs)
			for n := 1; n <= versions; n++ {
				text += fmt.Sprintln(f.Search(token, cn, fmt.Sprintf("resourceMap:map%d AND isDocumentedBy:eml%[1]d", n)).Values("id"))
			}
			for _, file := range files {
				text += fmt.Sprintln(f.Search(token, cn, "documents:"+file).Values("id"))
			}
		}
		return text
	}
	for range 3 {
		f.Cairn(0, "cluster", "transfer", f.CNs[0].ID)
		Must(t, f.CNs[1].Stop())
		for range 15 {
			change()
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
	shown := len(f.Search(f.Alice, f.CNs[0], "formatType:DATA").Values("resourceMap"))
	held := len(f.Search(f.Alice, f.CNs[0], "formatType:METADATA").Values("documents"))
	Equal(t, "the files show fewer maps than hold them", shown < held, true)
}
