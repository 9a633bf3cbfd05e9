package tests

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
	"github.com/cairn-federation/cairn/tests/solr"
)

// replaceMap stores alice's next version of a map.
func (f *fed) replaceMap(old, pid string, content []byte, edits ...func(*meta)) {
	f.t.Helper()
	m := testcluster.Metadata(pid, alice, content)
	for _, edit := range append(edits, mapFormat) {
		edit(m)
	}
	must(f.t, f.Client(f.alice, f.MNs[0]).Update(ctx, old, m, bytes.NewReader(content)))
}

// storeVersion makes a public package of some files, with the metadata emlN and the map mapN.
func (f *fed) storeVersion(n int, files string) {
	f.t.Helper()
	metadata, pid := fmt.Sprint("eml", n), fmt.Sprint("map", n)
	f.create(metadata, science, public)
	if n == 1 {
		f.storeMap(alice, pid, metadata, files, public)
		return
	}
	f.replaceMap(fmt.Sprint("map", n-1), pid, solr.ResourceMap(pid, metadata, strings.Fields(files)), public)
}

// changeFiles stores the public map mapN in place of the one before, with metadata that exists.
func (f *fed) changeFiles(n int, metadata, files string) {
	f.t.Helper()
	pid := fmt.Sprint("map", n)
	f.replaceMap(fmt.Sprint("map", n-1), pid, solr.ResourceMap(pid, metadata, strings.Fields(files)), public)
}

// leaveToBob lets only bob read a map. That closes its dataset or version too, so it opens some objects again.
func (f *fed) leaveToBob(resourceMap, stillPublic string) {
	f.t.Helper()
	f.share(resourceMap, allow(dataone.Read, bob))
	for pid := range strings.FieldsSeq(stillPublic) {
		f.share(pid, allow(dataone.Read, dataone.Public))
	}
}

func (f *fed) createPublic(pids string) {
	f.t.Helper()
	for pid := range strings.FieldsSeq(pids) {
		f.create(pid, public)
	}
}

func TestSearchShowsAFilesNewestMapAndFindsItByAll(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	f.createPublic("kept dropped added")
	f.storeVersion(1, "kept dropped")
	f.storeVersion(2, "kept dropped")
	f.storeVersion(3, "kept added")
	f.shows("", "kept", "resourceMap", "map3")
	f.shows("", "kept", "isDocumentedBy", "eml3")
	f.shows("", "dropped", "resourceMap", "map2")
	f.shows("", "eml1", "resourceMap", "map1")
	f.shows("", "eml1", "documents", "dropped kept")
	for _, cn := range f.CNs {
		f.comesToFind("", cn, "resourceMap:map3", "added eml3 kept")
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
			f.finds("", cn, q, want)
		}
	}

	f.ok(f.Admin, f.CNs[0], "DELETE object/map3")
	f.shows("", "kept", "resourceMap", "map2")
	f.ok(f.Admin, f.CNs[0], "DELETE object/map1")
	f.finds("", f.CNs[0], "resourceMap:map1 isDocumentedBy:eml1", "")
}

func TestSearchShowsTheFilesOfMetadatasNewestMap(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.createPublic("kept dropped added")
	f.create("eml1", science, public, series("study"))
	f.storeMap(alice, "map1", "eml1", "kept dropped", public)
	f.shows("", "eml1", "documents", "dropped kept")
	f.changeFiles(2, "eml1", "kept added")
	asR := f.search("", cn, `resourceMap:"map2"`, "fq", "formatType:METADATA AND -obsoletedBy:*", "fl", "id,documents")
	equal(t, "the files that R loads", strings.Join(asR.values("documents"), " "), "added kept")
	f.shows("", "eml1", "resourceMap", "map1 map2")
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
		f.finds("", cn, q, want)
	}
	facets := f.search("", cn, "*:*", "facet", "true", "facet.field", "documents").Facets
	equal(t, "the facet", string(facets.Fields["documents"]), `["added",1,"kept",1]`)

	f.changeFiles(3, "study", "added")
	f.shows("", "eml1", "documents", "added")
	f.changeFiles(4, "eml1", "")
	f.shows("", "eml1", "documents", "")
	f.ok(f.Admin, cn, "DELETE object/map4")
	f.shows("", "eml1", "documents", "added")
}

func TestReplacedMetadataKeepsTheFilesOfItsLastMap(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.storeVersion(1, "a")
	f.changeFiles(2, "eml1", "b")
	must(t, f.tryUpdate(f.alice, "eml1", "eml2", science, public))
	f.changeFiles(3, "eml2", "c")
	f.shows("", "eml2", "documents", "c")
	f.shows("", "eml1", "documents", "b")

	// It keeps them too if the next version holds it as one of its files.
	must(t, f.tryUpdate(f.alice, "eml2", "eml3", science, public))
	f.changeFiles(4, "eml3", "d eml2")
	f.shows("", "eml2", "resourceMap", "map3 map4")
	f.shows("", "eml2", "documents", "c")
}

func TestMetadataKeepsItsFilesForThoseWhoMayNotReadTheNextMap(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.storeVersion(1, "old")
	f.changeFiles(2, "eml1", "new")
	f.shows("", "eml1", "documents", "new")

	f.leaveToBob("map2", "map1 eml1")
	equal(t, "the public's files", strings.Join(f.search("", cn, "id:eml1").values("documents"), " "), "old")
	f.shows(f.bob, "eml1", "documents", "new old")

	f.leaveToBob("map1", "eml1")
	f.shows(f.bob, "eml1", "documents", "new")
	f.shows("", "eml1", "documents", "")
	for _, q := range []string{"documents:old", "documents:o*", "documents:[a TO z]", "documents:*"} {
		f.finds("", cn, q, "")
		f.finds(f.bob, cn, q, "eml1")
	}
}

func TestAStrangersMapTakesNoFilesFromMetadata(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.createPublic("his")
	f.storeMap(alice, "map1", "eml1", "hers", public)
	f.ok(f.Admin, f.CNs[0], "PUT owner/map1", "userId", bob, "serialVersion", fmt.Sprint(f.meta("map1").SerialVersion))
	content := solr.ResourceMap("map2", "eml1", []string{"his"})
	m := testcluster.Metadata("map2", bob, content)
	mapFormat(m)
	public(m)
	must(t, f.Client(f.bob, f.MNs[0]).Update(ctx, "map1", m, bytes.NewReader(content)))
	f.shows("", "his", "resourceMap", "map2")
	f.create("eml1", science, public) // only now, so that the map changed hands without it
	f.shows("", "eml1", "documents", "hers")

	policy := allow(dataone.Write, bob)
	policy.Allow = append(policy.Allow, allow(dataone.Read, dataone.Public).Allow...)
	f.share("eml1", policy)
	f.shows("", "eml1", "documents", "his")
}

func TestAReplacedMapIsForItsOwnReaders(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.createPublic("open closed")
	f.storeVersion(1, "open closed")
	f.storeVersion(2, "open closed")
	f.shows("", "open", "resourceMap", "map2")
	f.share("closed", allow(dataone.Read, bob))
	f.finds("", cn, "resourceMap:map1", "eml1 open")

	// Whoever may not read the new map learns nothing of what it holds.
	f.leaveToBob("map2", "map1 eml1 eml2 open")
	equal(t, "the public's maps", strings.Join(f.search("", cn, "id:open").values("resourceMap"), " "), "map1")
	f.shows(f.bob, "open", "resourceMap", "map1 map2")

	f.leaveToBob("map1", "eml1 open")
	f.shows(f.bob, "open", "resourceMap", "map2")
	for _, q := range []string{"resourceMap:map1", "resourceMap:m*", "isDocumentedBy:eml1", "{!join from=id to=isDocumentedBy}id:eml1"} {
		f.finds("", cn, q, "")
		equal(t, q+" finds the file for a reader", slices.Contains(f.search(f.bob, cn, q).values("id"), "open"), true)
	}
}

func TestAReplacedMapKeepsProvenanceThatTheNextLacks(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.createPublic("result")
	derived := func(n int) {
		const member = "<dcterms:identifier>result</dcterms:identifier>"
		const source = `<p:wasDerivedFrom xmlns:p="http://www.w3.org/ns/prov#" rdf:resource="https://cn.example/cn/v2/resolve/raw"/>`
		metadata, pid := fmt.Sprint("eml", n), fmt.Sprint("map", n)
		f.create(metadata, science, public)
		content := bytes.Replace(solr.ResourceMap(pid, metadata, []string{"result"}), []byte(member), []byte(member+source), 1)
		f.replaceMap(fmt.Sprint("map", n-1), pid, content, public)
	}
	f.storeVersion(1, "result")
	derived(2)
	derived(3)
	f.storeVersion(4, "result")
	f.shows("", "result", "resourceMap", "map3 map4")
	f.shows("", "result", "prov_wasDerivedFrom", "raw")
}

func TestAReplacedMapFindsMembersThatComeLateOrBySeries(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.storeVersion(1, "late counts")
	f.storeVersion(2, "late counts")
	f.createPublic("late")
	f.create("counts1", public, series("counts"))
	f.comesToFind("", cn, "resourceMap:map1", "counts1 eml1 late")
	must(t, f.tryUpdate(f.alice, "counts1", "counts2", public, series("counts")))
	f.comesToFind("", cn, "resourceMap:map1", "counts2 eml1 late")
	f.shows("", "counts2", "resourceMap", "map2")
}

func TestAReplacedMapAddsNothingToAnothersDataset(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.createPublic("extra")
	content := titled("his")
	his := testcluster.Metadata("his", bob, content)
	science(his)
	public(his)
	must(t, f.Client(f.bob, f.MNs[0]).Create(ctx, his, bytes.NewReader(content)))
	f.storeMap(alice, "map1", "his", "extra", public)
	f.storeVersion(2, "extra his")
	f.storeVersion(3, "extra his")
	f.comesToFind("", f.CNs[0], "resourceMap:map3", "eml3 extra")
	f.finds("", f.CNs[0], "isDocumentedBy:his", "")
	f.finds("", f.CNs[0], "resourceMap:map1", "extra")
	f.finds("", f.CNs[0], "resourceMap:map2", "eml2 extra")
}

// One CN follows each version and each change of access, one misses some, and one builds anew.
func TestSearchOfVersionsDependsOnTheStateAlone(t *testing.T) {
	f := startProcesses(t, options{CNs: 3, MNs: 1})
	files := strings.Fields("a b c d e")
	f.createPublic(strings.Join(files, " "))
	r := rand.New(rand.NewPCG(3, 4))
	versions, metadata := 0, ""
	change := func() {
		choice := r.IntN(8)
		if choice < 4 || versions < 2 {
			versions++
			held := strings.Join(slices.DeleteFunc(slices.Clone(files), func(string) bool { return r.IntN(4) == 0 }), " ")
			if choice < 2 && versions > 1 {
				f.changeFiles(versions, metadata, held)
				return
			}
			metadata = fmt.Sprint("eml", versions)
			f.storeVersion(versions, held)
			return
		}
		earlier := fmt.Sprint([]string{"map", "map", "eml"}[r.IntN(3)], 1+r.IntN(versions-1))
		switch _, err := f.Client(f.Admin).SystemMetadata(ctx, earlier); {
		case err != nil:
		case choice < 7:
			f.share(earlier, allow(dataone.Read, []string{alice, bob, dataone.Public}[r.IntN(3)]))
		default:
			f.ok(f.Admin, f.CNs[0], "DELETE object/"+earlier)
		}
	}
	everything := func(cn *peer) (text string) {
		for _, token := range []string{"", f.bob, f.alice} {
			text += fmt.Sprintf("%s\n", f.search(token, cn, "*:*", "fl", "id,resourceMap,documents,isDocumentedBy").Response.Docs)
			for n := 1; n <= versions; n++ {
				text += fmt.Sprintln(f.search(token, cn, fmt.Sprintf("resourceMap:map%d AND isDocumentedBy:eml%[1]d", n)).values("id"))
			}
			for _, file := range files {
				text += fmt.Sprintln(f.search(token, cn, "documents:"+file).values("id"))
			}
		}
		return text
	}
	for range 3 {
		f.cairn(0, "cluster", "transfer", f.CNs[0].ID)
		must(t, f.CNs[1].Stop())
		for range 15 {
			change()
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
	shown := len(f.search(f.alice, f.CNs[0], "formatType:DATA").values("resourceMap"))
	held := len(f.search(f.alice, f.CNs[0], "formatType:METADATA").values("documents"))
	equal(t, "the files show fewer maps than hold them", shown < held, true)
}
