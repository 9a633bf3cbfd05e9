package scimeta

import (
	"errors"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

const smallPortal = `<p:portal xmlns:p="https://purl.dataone.org/portals-1.1.0"><label>ponds</label><name>Pond studies</name><description>All ponds.</description>
	<definition><filter><label>Ice</label><field>text</field><value>ice</value></filter></definition>
	<logo><identifier>logo.1</identifier><label>Logo</label></logo><section><label>About</label></section></p:portal>`

func TestAPortalIsSearchedButHasNoView(t *testing.T) {
	expectFields(t, smallPortal, facts{"title": "Pond studies", "label": "ponds", "logo": "logo.1", "abstract": "All ponds.",
		"text": "ponds Pond studies All ponds. logo.1 Logo About", "collectionQuery": "text:ice AND (-obsoletedBy:* AND formatType:METADATA)"})
	if _, err := read(smallPortal); !errors.Is(err, dataone.InvalidRequest) {
		t.Errorf("got %v", err)
	}
}

func inCollection(definition string) string {
	return "<collection><label>a</label><definition>" + definition + "</definition></collection>"
}

func TestFiltersBecomeAQuery(t *testing.T) {
	filter := func(field, value, more string) string {
		return "<filter><field>" + field + "</field><value>" + value + "</value>" + more + "</filter>"
	}
	const exclude = "<exclude>true</exclude>"
	a, b := filter("title", "a", ""), filter("title", "b", "")
	for definition, want := range map[string]string{
		"":                                    "id:*",
		a + b:                                 "(title:a AND title:b)",
		a + b + "<operator>OR</operator>":     "(title:a OR title:b)",
		a + b + "<operator>) OR (</operator>": "(title:a AND title:b)",
		a + "<filterGroup>" + a + b + "<operator>OR</operator>" + exclude + "</filterGroup>": "(title:a AND (-(title:a OR title:b) AND *:*))",
		a + filter("id", "doi:1/x", "") + filter("isPartOf", "p", "") + exclude:              `((-(title:a OR id:doi\:1\/x) AND *:*) OR isPartOf:p)`,
		a + filter("id", "x", exclude):                                                                     "(title:a AND (-id:x AND *:*))",
		filter("title", "a", "<field>site</field><value>b</value>"):                                        "((title:a AND title:b) OR (site:a AND site:b))",
		filter("title", "a", "<field>site</field><fieldsOperator>AND</fieldsOperator>"):                    "(title:a AND site:a)",
		filter("title", "a?", "<matchSubstring>true</matchSubstring>"):                                     `title:*a\?*`,
		filter("documents", "*", ""):                                                                       "documents:*",
		filter("title", `a") OR (b\`, ""):                                                                  `title:"a\") OR (b\\"`,
		filter("title", "OR", ""):                                                                          `title:"OR"`,
		filter("*:* OR title", "a", ""):                                                                    "(-*:* AND *:*)",
		"<numericFilter><field>size</field><min>-1.5</min></numericFilter>":                                "size:[-1.5 TO *]",
		"<dateFilter><field>endDate</field><min>1] OR a</min><max>2009-01-01T00:00:00Z</max></dateFilter>": `endDate:["1] OR a" TO 2009-01-01T00:00:00Z]`,
	} {
		expectFields(t, inCollection(definition), facts{"collectionQuery": want + " AND " + currentMetadata})
	}
}

func TestAQueryIsWholeOrLeftOut(t *testing.T) {
	for _, filter := range []string{
		strings.Repeat("<field>title</field>", 100) + "<value>" + strings.Repeat("a", maxText/50) + "</value>",
		"<field>id</field>" + strings.Repeat("<value>a</value>", maxFound) + "<value>b</value>",
		"<field>id</field><value>" + strings.Repeat("a", maxText*4/5) + "</value><exclude>true</exclude>",
	} {
		expectFields(t, inCollection("<filter>"+filter+"</filter>"), facts{"label": "a", "collectionQuery": ""})
	}
}
