package ore

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func packageOf(id, metadata string, files ...string) Package {
	p := Package{ID: id, CN: "https://cn.example.org/cn", Metadata: Entry{ID: metadata}, Creator: "Cairn", Modified: 1e12}
	for _, file := range files {
		p.Files = append(p.Files, Entry{ID: file})
	}
	return p
}

// over returns the map of a package that follows an old map.
func over(t *testing.T, oldID, old string, p Package) string {
	t.Helper()
	var err error
	if p.Carried, err = ReadStatements(strings.NewReader(old), mapDescribed(t, oldID, []byte(old))); err != nil {
		t.Fatal(err)
	}
	return string(p.XML())
}

func TestAMapNamesItsCreator(t *testing.T) {
	p := packageOf("map", "eml", "a")
	p.Creator = `Ana <"&"> Example`
	content := p.XML()
	if got, found := written(bytes.NewReader(content), mapDescribed(t, "map", content)); !found || !reflect.DeepEqual(got, p) {
		t.Errorf("written gives %v, %v", got, found)
	}
	if !bytes.Contains(content, []byte(">2001-09-09T01:46:40.000+00:00</dcterms:modified>")) {
		t.Errorf("there is no time in %s", content)
	}
	same(t, mustRead(t, string(content)), "+a isDocumentedBy=eml +eml documents=a,eml isDocumentedBy=eml")
}

func TestStructureIsNotCarried(t *testing.T) {
	for _, c := range []struct{ id, metadata, old string }{
		{"own", "eml", string(packageOf("own", "eml", "a").XML())},
		{"edited", "eml", string(packageOf("edited", "eml", "a").XML()) + "\n"},
		{"python", "META_PID_DIDDID", string(testenv.ReadShared(t, "samples/ore_basic_valid_random_order.xml"))},
	} {
		p := packageOf("map", "eml.2", "a", "DATA2_PID")
		p.Successors = map[string]string{c.metadata: "eml.2"}
		if got := over(t, c.id, c.old, p); got != string(p.XML()) {
			t.Errorf("the map after %s is %s", c.id, got)
		}
	}
}

// carriedFields returns the members' fields that do not come from a map's structure.
func carriedFields(members []Member, rename func(string) string) map[string][]string {
	fields := map[string][]string{}
	for _, m := range members {
		for name, values := range m.Fields {
			if name == "documents" || name == "isDocumentedBy" {
				continue
			}
			key := rename(m.ID) + " " + name
			for _, value := range values {
				fields[key] = append(fields[key], rename(value))
			}
			slices.Sort(fields[key])
		}
	}
	return fields
}

func TestRealMapsKeepTheirRelationsOverManyVersions(t *testing.T) {
	for file, id := range mapIDs {
		first := readShared(t, file)
		p := packageOf("map.1", "new.eml")
		p.Successors = map[string]string{}
		for i, m := range first {
			switch {
			case !m.Aggregated, i == 2: // the third is left out
			case m.Fields["documents"] != nil:
				p.Successors[m.ID] = p.Metadata.ID
			case i%2 == 0:
				p.Successors[m.ID] = m.ID + "/new"
				p.Files = append(p.Files, Entry{ID: m.ID + "/new"})
			default:
				p.Files = append(p.Files, Entry{ID: m.ID})
			}
		}
		successors := p.Successors
		want := carriedFields(first, func(id string) string {
			if successor, found := successors[id]; found {
				return successor
			}
			return id
		})
		document, length := string(testenv.ReadShared(t, "../search/corpus/"+file)), 0
		for version := 1; version < 6; version++ {
			p.ID = fmt.Sprint("map.", version)
			document = over(t, id, document, p)
			id, p.Successors = p.ID, nil
			members, err := readAs(id, document)
			if got := carriedFields(members, strings.Clone); err != nil || !maps.EqualFunc(got, want, slices.Equal) {
				t.Fatalf("%s, version %d: %v\ngot  %v\nwant %v", file, version, err, got, want)
			}
			if held := slices.DeleteFunc(members, func(m Member) bool { return !m.Aggregated }); len(held) != len(p.Files)+1 {
				t.Errorf("%s, version %d holds %v", file, version, held)
			}
			if version > 1 && len(document) != length {
				t.Errorf("%s, version %d has %d bytes after %d", file, version, len(document), length)
			}
			length = len(document)
		}
		if strings.Contains(document, "Libclient") || strings.Contains(document, "Lauren") {
			t.Errorf("%s passed on its creator", file)
		}
	}
}

func TestLiteralsAndBlankNodesAreCarriedAsTheyWere(t *testing.T) {
	document := wrap(`<ore:ResourceMap rdf:about="@map" s:name="of the map">
		<dc:creator><s:Person rdf:about="urn:ana" s:name="Ana"/></dc:creator>
		<dc:creator><s:Person rdf:about="urn:tool" s:name="of the map"><s:maker s:name="of the map"/></s:Person></dc:creator>
		<ore:describes><ore:Aggregation s:name="of the map"><ore:aggregates rdf:resource="@a"/></ore:Aggregation></ore:describes>
	</ore:ResourceMap>
	<rdf:Description rdf:about="@a" xml:lang="fi" s:name="pöllö" prov:atLocation="of the map">
		<s:size rdf:datatype="urn:int">7</s:size>
		<s:text xml:lang="">  two&#10;lines &amp; </s:text>
		<s:note rdf:parseType="Literal">a <s:b s:c="d">b</s:b></s:note>
		<odd:x xmlns:odd="urn:2001" rdf:parseType="Resource"><s:author rdf:resource="urn:ana"/></odd:x>
	</rdf:Description>`)
	for range 3 {
		document = over(t, "map", document, packageOf("map", "eml", "a"))
		for _, want := range []string{
			`:name xml:lang="fi">pöllö<`, `:size rdf:datatype="urn:int">7<`, `:text>  two&#xA;lines &amp; <`, `:name>Ana<`,
			`"Literal">a <b xmlns="https://schema.org/" xmlns:a`, `:x rdf:nodeID="b0"/>`, `<rdf:Description rdf:nodeID="b0">`, `="urn:2001"`,
		} {
			if strings.Count(document, want) != 1 {
				t.Errorf("%s is not once in %s", want, document)
			}
		}
		if strings.Contains(document, "of the map") {
			t.Errorf("structure is carried in %s", document)
		}
	}
}

func TestWhatAVersionLacksIsNoMember(t *testing.T) {
	old := stating(`g ore:aggregates urn:x  urn:x dc:identifier 'gone'  @eml cito:documents urn:x  @eml cito:documents @a
		@iso cito:documents @a  @iso cito:documents urn:x  @iso cito:documents @old  @a prov:wasDerivedFrom urn:x`)
	p := packageOf("map", "eml.2", "a.2", "iso")
	p.Successors = map[string]string{"eml": "eml.2", "a": "a.2"}
	same(t, mustRead(t, over(t, "old", old, p)), `
		+a.2 isDocumentedBy=eml.2,iso prov_wasDerivedFrom=gone
		+eml.2 documents=a.2,eml.2,iso isDocumentedBy=eml.2
		-gone prov_hasDerivations=a.2
		+iso documents=a.2 isDocumentedBy=eml.2`)
}

func TestStatementsAreReadOrRefusedWithinTheirCost(t *testing.T) {
	if testenv.Brief() {
		t.Skip("it takes minutes to find no race in one goroutine; `make test-release-go` runs it")
	}
	dense := func(count int, property string) string {
		return wrap(`<ore:Aggregation/><s:A>` + numbered(count, property) + `</s:A>`)
	}
	for name, c := range map[string]struct{ document, refusal string }{
		"typical":         {typical(50_000), ""},
		"many literals":   {dense(400_000, `<s:p>#</s:p>`), "too much to hold"},
		"many predicates": {dense(100_000, `<s:p#/>`), ""},
		"many blanks":     {dense(400_000, `<s:p s:q=""/>`), "too much to hold"},
		"many quotes":     {dense(1, "<s:p>"+strings.Repeat(`"`, 500_000)+"</s:p>"), "longer than 1 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			m := &dataone.SystemMetadata{Identifier: "map", Size: int64(len(c.document))}
			var s Statements
			var err error
			if took := peak(func() { s, err = ReadStatements(strings.NewReader(c.document), m) }); took > Cost(m.Size) {
				t.Errorf("it took %d bytes, and its cost is %d", took, Cost(m.Size))
			}
			if c.refusal != "" {
				refused(t, err, c.refusal)
			} else if err != nil {
				t.Error(err)
			}
			runtime.KeepAlive(s)
		})
	}
}
