package ore

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/dataone"
)

func readAs(id, document string) ([]Member, error) {
	return Read(strings.NewReader(document), &dataone.SystemMetadata{Identifier: id, Size: int64(len(document))})
}

// same compares members with a list of them, in which + marks the aggregated.
func same(t *testing.T, members []Member, want string) {
	t.Helper()
	var got []string
	for _, m := range members {
		got = append(got, map[bool]string{true: "+", false: "-"}[m.Aggregated]+m.ID)
		for _, name := range slices.Sorted(maps.Keys(m.Fields)) {
			got = append(got, name+"="+strings.Join(m.Fields[name], ","))
		}
	}
	if !slices.Equal(got, strings.Fields(want)) {
		t.Errorf("got  %s\nwant %s", got, strings.Fields(want))
	}
}

const (
	prefixes = ` xmlns:rdf="` + rdf + `" xmlns:ore="` + oreTerms + `" xmlns:dc="` + dcterms + `" xmlns:cito="` + cito +
		`" xmlns:prov="` + prov + `" xmlns:s="https://schema.org/"`
	resolve = "https://cn.example.org/cn/v2/resolve/"
)

// wrap makes a document of nodes, in which @ stands for the resolve URL.
func wrap(nodes string) string {
	return "<rdf:RDF" + prefixes + ">" + strings.ReplaceAll(nodes, "@", resolve) + "</rdf:RDF>"
}

// stating makes a document of triples, three words each. An object in quotes is a literal.
func stating(triples string) string {
	var nodes strings.Builder
	for words := range slices.Chunk(strings.Fields(triples), 3) {
		property := fmt.Sprintf(`<%s rdf:resource="%s"/>`, words[1], words[2])
		if text, quoted := strings.CutPrefix(words[2], "'"); quoted {
			property = fmt.Sprintf("<%s>%s</%[1]s>", words[1], strings.TrimSuffix(text, "'"))
		}
		fmt.Fprintf(&nodes, "<rdf:Description rdf:about=\"%s\">%s</rdf:Description>\n", words[0], property)
	}
	return wrap(nodes.String())
}

func mustRead(t *testing.T, document string) []Member {
	t.Helper()
	members, err := readAs("map", document)
	if err != nil {
		t.Fatal(err)
	}
	return members
}

func TestWhatCountsAsAMember(t *testing.T) {
	for name, c := range map[string]struct{ triples, want string }{
		"either direction":           {`g ore:aggregates @a  @b ore:isAggregatedBy g  @c ore:isAggregatedBy '@map#aggregation'`, "+a +b +c"},
		"the literal before the URL": {`g ore:aggregates @a  @a dc:identifier 'b'  g ore:aggregates urn:x  urn:x dc:identifier 'x'`, "+b +x"},
		"several literals": {`g ore:aggregates @m  @m dc:identifier 'a'  @m dc:identifier 'm'  @m dc:identifier 'b'
			g ore:aggregates u  u dc:identifier 'y'  u dc:identifier 'x'  u dc:identifier 'z'`, "+m +x"},
		"other hosts and escapes": {`g ore:aggregates @doi%3A10%2Fa  http://mn.example.org/mn/v1/object/doi:10/a dc:identifier 'b'
			g ore:aggregates urn:c%3ad  urn:c:d dc:identifier 'c'`, "+b +c"},
		"URLs alone":             {`g ore:aggregates @a%2Fb+c  g ore:aggregates @100%  g ore:aggregates @x/v1/object/y`, "+100% +a/b+c +x/v1/object/y"},
		"no identifier":          {`g ore:aggregates https://example.org/a  g ore:aggregates @a#part  g ore:aggregates @a%20b  g ore:aggregates @%ff`, ""},
		"two nodes, one name":    {`g ore:aggregates u  u dc:identifier 'a'  u rdf:type T  @a rdf:type T  @a rdf:type S`, "+a prov_instanceOfClass=S,T"},
		"not itself":             {`g ore:aggregates @map  g ore:aggregates @map%23aggregation  @a cito:documents @map`, "+a"},
		"nor under another name": {`@old ore:describes g  @old rdf:type T  g dc:identifier 'g'  g rdf:type T  g ore:aggregates @a`, "+a"},
		"a nested map":           {`g ore:aggregates @child  @child ore:describes @child#aggregation`, "+child"},
		"a documents pair":       {`@a cito:documents @a  @b cito:isDocumentedBy @a  @a cito:documents @b`, "+a documents=a,b isDocumentedBy=a +b isDocumentedBy=a"},
		"an outside source":      {`g ore:aggregates @a  @a prov:wasDerivedFrom @b  @c dc:identifier 'c'`, "+a prov_wasDerivedFrom=b -b prov_hasDerivations=a"},
		"portals": {`g ore:aggregates @a  @a s:isPartOf 'p'  q s:hasPart @a  @r%3A1 s:hasPart @a  @a s:isPartOf https://example.org/s%20t`,
			"+a isPartOf=https://example.org/s%20t,p,q,r:1"},
		"provenance": {`g ore:aggregates @out  @out prov:wasGeneratedBy run  run dc:identifier 'run'  run prov:used @in  run prov:wasInformedBy @first
			run prov:qualifiedAssociation as  as prov:hadPlan @code  as prov:agent https://orcid.org/1`, `
			-code prov_generated=out prov_used=in prov_wasExecutedByExecution=run prov_wasExecutedByUser=https://orcid.org/1
			-in prov_usedByExecution=run prov_usedByProgram=code prov_usedByUser=https://orcid.org/1
			+out prov_generatedByExecution=run prov_generatedByProgram=code prov_generatedByUser=https://orcid.org/1
			-run prov_wasInformedBy=first`},
	} {
		t.Run(name, func(t *testing.T) { same(t, mustRead(t, stating(c.triples)), c.want) })
	}
}

func refused(t *testing.T, err error, cause string) {
	t.Helper()
	if e, ok := errors.AsType[*dataone.Error](err); !ok || e.Name != dataone.InvalidRequest || e.Identifier != "map" || !strings.Contains(e.Description, cause) {
		t.Errorf("got %v, want InvalidRequest with %q", err, cause)
	}
}

func withEntities(declarations, nodes string) string {
	return "<!DOCTYPE rdf:RDF [" + declarations + "]>" + wrap(nodes)
}

// unreadable holds small documents by the cause of their refusal.
var unreadable = map[string]string{
	"it is empty":                      "",
	"is this XML?":                     "a,b\n1,2\n",
	"is this RDF/XML?":                 "<html><body/></html>",
	"describes no aggregation":         stating("@a dc:identifier 'a'"),
	"line 3: unexpected EOF":           "<rdf:RDF" + prefixes + ">\n\n",
	"a second root":                    wrap("") + wrap(""),
	"invalid UTF-8":                    stating("@a dc:identifier '\xe9'"),
	`prefix "x" is not declared`:       wrap(`<rdf:Description x:about="a"/>`),
	"line 3: an element has more than": wrap("\n\n<rdf:Description rdf:about='a' rdf:nodeID='b'/>\n\n"),
	"rdf:Description cannot stand":     wrap("<s:A><rdf:Description/></s:A>"),
	"more than one value":              wrap("<s:A><s:p><s:B/><s:C/></s:p></s:A>"),
	"with rdf:parseType also":          wrap(`<s:A><s:p rdf:parseType="Resource" rdf:resource="a"/></s:A>`),
	`the text "before"`:                wrap("<s:A><s:p>before<s:B/></s:p></s:A>"),
	`the text "after"`:                 wrap("<s:A><s:p><s:B/>after</s:p></s:A>"),
	`the text "within"`:                wrap("<s:A>within</s:A>"),
	"is not a URI":                     wrap(`<s:A xml:base="http://a b/"/>`),
	"nest more than":                   wrap(strings.Repeat("<s:A><s:p>", 101)),
	"entity &outside;":                 withEntities(`<!ENTITY outside SYSTEM "other.xml">`, "<s:A s:p='&outside;'/>"),
	"entity &loop;":                    withEntities(`<!ENTITY loop "&loop;">`, "<s:A s:p='&loop;'/>"),
	"entity &tag;":                     withEntities(`<!ENTITY tag "<s:A/>">`, "&tag;"),
	"entity &long;":                    withEntities(`<!ENTITY a "`+strings.Repeat("a", 600)+`"><!ENTITY long "&a;&a;">`, "<s:A s:p='&long;'/>"),
	"make it too long":                 withEntities(`<!ENTITY a "`+strings.Repeat("a", 900)+`">`, "<s:A><s:p>"+strings.Repeat("&a;", 500)+"</s:p></s:A>"),
}

func TestUnreadableMapsAreRefusedWithTheCause(t *testing.T) {
	for cause, document := range unreadable {
		_, err := readAs("map", document)
		refused(t, err, cause)
	}
}

// failing is storage that breaks at one of the calls to it.
type failing struct {
	io.ReadSeeker
	calls int
}

var errStorage = errors.New("the disk failed")

func (f *failing) Read(p []byte) (int, error) {
	if f.calls--; f.calls == 0 {
		return 0, errStorage
	}
	return f.ReadSeeker.Read(p)
}

func (f *failing) Seek(offset int64, whence int) (int64, error) {
	if f.calls--; f.calls == 0 {
		return 0, errStorage
	}
	return f.ReadSeeker.Seek(offset, whence)
}

func TestStorageFailuresAreNotBlamedOnTheMap(t *testing.T) {
	document := typical(20)
	for call := 1; call <= 5; call++ {
		_, err := Read(&failing{strings.NewReader(document), call}, &dataone.SystemMetadata{Size: int64(len(document))})
		if !errors.Is(err, errStorage) {
			t.Errorf("a failure of call %d gave %v", call, err)
		}
	}
}

func isAscending(list []string) bool {
	return slices.IsSorted(list) && len(slices.Compact(slices.Clone(list))) == len(list)
}

func FuzzRead(f *testing.F) {
	for _, seeds := range []map[string]string{spellings, unreadable} {
		for _, document := range seeds {
			f.Add(document)
		}
	}
	f.Fuzz(func(t *testing.T, document string) {
		members, err := readAs("map", document)
		if err != nil {
			refused(t, err, "cannot be read")
			return
		}
		var ids []string
		byID := map[string]Member{}
		for _, m := range members {
			ids = append(ids, m.ID)
			byID[m.ID] = m
		}
		if !isAscending(ids) {
			t.Errorf("the members are %q", ids)
		}
		for _, m := range members {
			if !isIdentifier(m.ID) || m.ID == "map" || !m.Aggregated && len(m.Fields) == 0 {
				t.Errorf("%+v is no member", m)
			}
			for name, values := range m.Fields {
				if len(values) == 0 || values[0] == "" || !isAscending(values) || !utf8.ValidString(strings.Join(values, " ")) {
					t.Errorf("%s of %s is %q", name, m.ID, values)
				}
			}
			for _, id := range m.Fields["documents"] {
				if data := byID[id]; !m.Aggregated || !data.Aggregated || !slices.Contains(data.Fields["isDocumentedBy"], m.ID) {
					t.Errorf("%+v documents %+v", m, data)
				}
			}
		}
	})
}
