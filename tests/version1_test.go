package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestEveryMethodOfVersion1(t *testing.T) {
	onlyInVersion2 := map[string]bool{}
	for _, row := range testenv.Table(t, "methods.tsv") {
		onlyInVersion2[row[0]] = row[1] == "2.0"
	}
	onlyInVersion2["CNDiagnostic.echoIndexedObject"] = false // all of search is in both
	f := start(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) { n.MN = func(c *node.MNConfig) { c.Member.Zone = "north" } }})
	f.idleTarget("urn:node:slow")
	examples := f.examples()
	f.create("described", series("sid"), func(m *meta) { m.FileName, m.MediaType = "a.csv", &dataone.MediaType{Name: "text/csv"} })
	f.xml = nil
	for _, e := range examples {
		kind := strings.ToLower(e.method[:2])
		n, line := map[string]*peer{"cn": f.CNs[0], "mn": f.MNs[0]}[kind], strings.Replace(e.line, " ", " /"+kind+"/v1/", 1)
		if onlyInVersion2[e.method] {
			f.want("NotFound", e.token, n, line, e.parts...)
		} else {
			f.ok(e.token, n, line, e.parts...)
		}
	}
	for n, base := range map[*peer]string{f.CNs[0]: "GET /cn/v1/", f.MNs[0]: "GET /mn/v1/"} {
		f.ok(f.alice, n, base+"meta/described")
		f.want("NotFound", f.alice, n, base+"meta/sid")
		log := parse[dataone.Log](t, f.ok(f.alice, n, base+"log?pidFilter=descr"))
		equal(t, "events, which are the create alone", fmt.Sprint(log.Total, len(log.Entries)), "1 1")
		doc := parse[dataone.Node](t, f.ok("", n, base))
		core := strings.ToUpper(doc.Type) + "Core"
		equal(t, "it offers both versions", doc.Service(core, "v1") != nil && doc.Service(core, "v2") != nil, true)
	}
	has(t, "the location", f.ok(f.alice, f.CNs[0], "GET /cn/v1/resolve/described").header.Get("Location"), "/mn/v1/object/described")
	equal(t, "a reply in version 2's namespace", slices.ContainsFunc(f.xml, func(reply []byte) bool { return strings.Contains(string(reply), "types/v2.0\">") }), false)
	f.validateReplies()
}
