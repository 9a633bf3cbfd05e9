package ore

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const spelt = `
	+café isDocumentedBy=eml prov_instanceOfClass=https://schema.org/Dataset prov_usedByProgram=r&d
	+eml documents=café
	-r&d prov_used=café`

var flat = stating(`
	@map ore:describes @map#aggregation
	@map#aggregation ore:aggregates @eml  @map#aggregation ore:aggregates urn:data
	urn:data dc:identifier 'café'  urn:data rdf:type https://schema.org/Dataset  @eml cito:documents urn:data
	urn:run prov:used urn:data  urn:run prov:qualifiedAssociation urn:as  urn:as prov:hadPlan @r%26d`)

const nested = `<ore:describes><ore:Aggregation><ore:aggregates>
	<rdf:Description><dc:identifier> eml </dc:identifier><cito:documents>
		<s:Dataset rdf:nodeID="data"><dc:identifier>caf&#233;</dc:identifier></s:Dataset>
	</cito:documents></rdf:Description>
	</ore:aggregates></ore:Aggregation></ore:describes>
	<s:about rdf:parseType="Resource"><prov:used rdf:nodeID="data"/>
		<prov:qualifiedAssociation rdf:parseType="Resource"><prov:hadPlan dc:identifier="r&amp;d"/></prov:qualifiedAssociation>
	</s:about>`

const (
	metadata = `<rdf:Description rdf:about="@eml"><cito:documents><s:Dataset rdf:about="@café"/></cito:documents></rdf:Description>`
	run      = `<prov:Activity><prov:used rdf:resource="@caf%C3%A9"/>
		<prov:qualifiedAssociation><prov:Association><prov:hadPlan rdf:resource="@r&amp;d"/></prov:Association></prov:qualifiedAssociation></prov:Activity>`
)

func encode(to encoding.Encoding, text string) string {
	encoded, _ := to.NewEncoder().String(text)
	return encoded
}

func respell(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

var spellings = map[string]string{
	"flat":            flat,
	"nested":          wrap("<ore:ResourceMap>" + nested + "</ore:ResourceMap>"),
	"without rdf:RDF": "<ore:ResourceMap" + prefixes + ">" + nested + "</ore:ResourceMap>",
	"attributes": wrap(`<rdf:Description rdf:ID="data" dc:identifier="café" rdf:type="https://schema.org/Dataset">
		<cito:isDocumentedBy rdf:resource="urn:eml" dc:identifier="eml"/></rdf:Description>` + respell(run, "@caf%C3%A9", "#data")),
	"collection":  wrap(`<s:Thing><s:about rdf:parseType="Collection">` + metadata + run + `</s:about></s:Thing>`),
	"container":   wrap(`<rdf:Bag><rdf:li>` + metadata + `</rdf:li><rdf:li>` + run + `</rdf:li></rdf:Bag>`),
	"XML literal": wrap(metadata + run + `<s:Thing><s:text rdf:parseType="Literal">a <b>` + respell(metadata, "eml", "quoted") + `</b></s:text></s:Thing>`),
	"xml:base": respell(wrap(respell(metadata, "@", "")+respell(run, "@", "", "<prov:Activity", `<prov:Activity xml:base="../../v1/object/x#y"`)),
		"<rdf:RDF", `<rdf:RDF xml:base="`+resolve+`map"`),
	"language":          respell(flat, "<dc:identifier>", `<dc:identifier xml:lang="fr">`),
	"datatype":          respell(flat, "<dc:identifier>", `<dc:identifier rdf:datatype="http://www.w3.org/2001/XMLSchema#string">`),
	"other prefixes":    respell(flat, "xmlns:ore", "xmlns", "ore:", "", "xmlns:rdf", "xmlns:j.0", "rdf:", "j.0:"),
	"unprefixed syntax": respell(flat, "rdf:about", "about", "rdf:resource", "resource"),
	"entities": `<!DOCTYPE rdf:RDF SYSTEM "absent.dtd" [<!-- <!ENTITY cn "wrong"> --> <!ENTITY cn "https://cn.example.org/cn">
		<!ENTITY at '&cn;/v2/resolve/'> <!ENTITY at "wrong"> <!ENTITY cito "` + cito + `"> <!ENTITY quoted '"'>]>` +
		respell(flat, resolve, "&at;", cito, "&cito;", "<dc:identifier", `<dc:identifier s2="&quoted;"`),
	"CDATA and comments": respell(flat, "café", "c<!-- a -->a<![CDATA[fé]]>"),
	"byte-order mark":    "\ufeff" + flat,
	"UTF-16":             encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `<?xml version="1.0" encoding="UTF-16"?>`+flat),
	"Latin-1":            encode(charmap.ISO8859_1, `<?xml version="1.0" encoding="ISO-8859-1"?>`+flat),
}

func TestEverySpellingGivesTheSameMembers(t *testing.T) {
	for name, document := range spellings {
		t.Run(name, func(t *testing.T) { same(t, mustRead(t, document), spelt) })
	}
}

func TestCDATAHoldsNoEntities(t *testing.T) {
	padding := strings.Repeat(" ", lookAhead-len("<![CDATA[")) // the source looks again after it
	document := withEntities(`<!ENTITY e "x">`, `<s:A><ore:aggregates><s:B><dc:identifier><![CDATA[`+padding+`&e;]]]>&e;</dc:identifier></s:B></ore:aggregates></s:A>`)
	same(t, mustRead(t, document), "+&e;]x prov_instanceOfClass=https://schema.org/B")
}
