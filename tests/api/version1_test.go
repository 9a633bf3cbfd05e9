package api

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestEveryMethodOfVersion1(t *testing.T) {
	onlyInVersion2 := map[string]bool{}
	for _, row := range testenv.Table(t, "methods.tsv") {
		onlyInVersion2[row[0]] = row[1] == "2.0"
	}
	onlyInVersion2["CNDiagnostic.echoIndexedObject"] = false // all of search is in both
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.MN = func(c *node.MNConfig) { c.Member.Zone = "north" } }})
	f.IdleTarget("urn:node:slow")
	examples := examples(f)
	f.Create("described", Series("sid"), func(m *Meta) { m.FileName, m.MediaType = "a.csv", &dataone.MediaType{Name: "text/csv"} })
	f.XMLReplies = nil
	for _, e := range examples {
		kind := strings.ToLower(e.method[:2])
		n, line := map[string]*Node{"cn": f.CNs[0], "mn": f.MNs[0]}[kind], strings.Replace(e.line, " ", " /"+kind+"/v1/", 1)
		if onlyInVersion2[e.method] {
			f.Want("NotFound", e.token, n, line, e.parts...)
		} else {
			f.Ok(e.token, n, line, e.parts...)
		}
	}
	for n, base := range map[*Node]string{f.CNs[0]: "GET /cn/v1/", f.MNs[0]: "GET /mn/v1/"} {
		f.Ok(f.Alice, n, base+"meta/described")
		f.Want("NotFound", f.Alice, n, base+"meta/sid")
		log := Parse[dataone.Log](t, f.Ok(f.Alice, n, base+"log?pidFilter=descr"))
		Equal(t, "events, which are the create alone", fmt.Sprint(log.Total, len(log.Entries)), "1 1")
		doc := Parse[dataone.Node](t, f.Ok("", n, base))
		core := strings.ToUpper(doc.Type) + "Core"
		Equal(t, "it offers both versions", doc.Service(core, "v1") != nil && doc.Service(core, "v2") != nil, true)
	}
	Has(t, "the location", f.Ok(f.Alice, f.CNs[0], "GET /cn/v1/resolve/described").Header.Get("Location"), "/mn/v1/object/described")
	Equal(t, "a reply in version 2's namespace", slices.ContainsFunc(f.XMLReplies, func(reply []byte) bool { return strings.Contains(string(reply), "types/v2.0\">") }), false)
	f.ValidateReplies()
}
