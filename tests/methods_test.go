package tests

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
)

var placeholder = regexp.MustCompile(`\{\w+\}`)

const smallEML = `<eml:eml xmlns:eml="` + eml + `"><dataset><title>Lake ice &lt;b&gt;</title><abstract>Thickness.</abstract></dataset></eml:eml>`

// example is a call of one method that must succeed, in the specification's form.
type example struct {
	method, token, line string
	parts               []string
}

// examples are in an order in which each prepares the next.
func (f *fed) examples() []example {
	mn, cnToken := f.MNs[0], f.coordinatorToken(f.MNs[0])
	for _, pid := range []string{"a", "b", "c", "d", "e", "f", "g", "h"} {
		f.create(pid, replicas(0))
	}
	f.store(mn, "eml", []byte(smallEML), science)
	f.store(mn, "map", ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "eml"}}.XML(), func(m *meta) { m.FormatID = ore.Format })
	f.ok(f.bob, f.CNs[0], "POST accounts", "person", person(bob))
	other, sysmeta := standardNode("urn:node:other", "http://"+f.NewAddress()+"/mn"), xmlOf(f.meta("a"))
	A, B, admin, p := f.alice, f.bob, f.Admin, func(parts ...string) []string { return parts }
	list := []example{
		{"MNCore.getCapabilities", "", "GET node", nil},
		{"MNStorage.create", A, "POST object", upload("new")},
		{"MNStorage.update", A, "PUT object/new", append(upload("newer")[2:], "newPid", "newer")},
		{"MNStorage.generateIdentifier", A, "POST generate", p("scheme", "UUID")},
		{"MNStorage.updateSystemMetadata", A, "PUT meta", p("pid", "a", "sysmeta", sysmeta)},
		{"MNStorage.archive", A, "PUT archive/new", nil},
		{"MNStorage.delete", admin, "DELETE object/new", nil},
		{"MNRead.synchronizationFailed", cnToken, "POST error", p("message", xmlOf(dataone.SynchronizationFailed.Errorf("why")))},
		{"MNRead.systemMetadataChanged", cnToken, "POST dirtySystemMetadata", p("id", "a", "serialVersion", "2", "dateSysMetaLastModified", "2026-01-01")},
		{"MNRead.getReplica", cnToken, "GET replica/a", nil},
		{"MNReplication.replicate", cnToken, "POST replicate", p("sysmeta", sysmeta, "sourceNode", mn.ID, "sourceUrl", mn.URL())},
		{"MNPackage.getPackage", A, "GET packages/application%2Fbagit-097/map", nil},
		{"CNCore.getCapabilities", "", "GET ", nil},
		{"CNCore.create", admin, "POST object", upload("on-cn", science)},
		{"CNCore.listFormats", "", "GET formats", nil},
		{"CNCore.getFormat", "", "GET formats/text%2Fcsv", nil},
		{"CNCore.reserveIdentifier", A, "POST reserve", p("id", "held")},
		{"CNCore.hasReservation", A, "GET reserve/held?subject=" + esc(alice), nil},
		{"CNCore.generateIdentifier", A, "POST generate", p("scheme", "DOI", "fragment", "10.5063")},
		{"CNCore.listChecksumAlgorithms", "", "GET checksum", nil},
		{"CNCore.setObsoletedBy", A, "PUT obsoletedBy/b", p("obsoletedByPid", "c", "serialVersion", "1")},
		{"CNCore.archive", A, "PUT archive/b", nil},
		{"CNCore.delete", admin, "DELETE object/b", nil},
		{"CNCore.listNodes", "", "GET node", nil},
		{"CNCore.registerSystemMetadata", f.NodeToken(mn.ID), "POST meta", p("pid", "told", "sysmeta", xmlOf(describe("told")))},
		{"CNCore.updateSystemMetadata", A, "PUT meta", p("pid", "d", "sysmeta", xmlOf(f.meta("d")))},
		{"CNRead.resolve", A, "GET resolve/a", nil},
		{"CNRead.synchronize", admin, "POST synchronize", p("pid", "a")},
		{"CNAuthorization.setRightsHolder", A, "PUT owner/e", p("userId", bob, "serialVersion", "1")},
		{"CNAuthorization.setAccessPolicy", A, "PUT accessRules/f", p("accessPolicy", xmlOf(allow(dataone.Read, bob)), "serialVersion", "1")},
		{"CNIdentity.registerAccount", A, "POST accounts", p("person", person(alice))},
		{"CNIdentity.updateAccount", A, "PUT accounts/" + esc(alice), p("person", person(alice))},
		{"CNIdentity.verifyAccount", admin, "PUT accounts/verification/" + esc(alice), nil},
		{"CNIdentity.getSubjectInfo", A, "GET accounts/" + esc(alice), nil},
		{"CNIdentity.listSubjects", A, "GET accounts?query=ali&status=verified", nil},
		{"CNIdentity.requestMapIdentity", A, "POST accounts/pendingmap", p("subject", bob)},
		{"CNIdentity.getPendingMapIdentity", B, "GET accounts/pendingmap/" + esc(alice), nil},
		{"CNIdentity.denyMapIdentity", B, "DELETE accounts/pendingmap/" + esc(alice), nil},
		{"CNIdentity.requestMapIdentity", A, "POST accounts/pendingmap", p("subject", bob)},
		{"CNIdentity.confirmMapIdentity", B, "PUT accounts/pendingmap/" + esc(alice), nil},
		{"CNIdentity.removeMapIdentity", B, "DELETE accounts/map/" + esc(alice), nil},
		{"CNIdentity.mapIdentity", admin, "POST accounts/map", p("primarySubject", alice, "secondarySubject", bob)},
		{"CNIdentity.createGroup", A, "POST groups", p("group", group("CN=lab,DC=groups"))},
		{"CNIdentity.updateGroup", A, "PUT groups", p("group", group("CN=lab,DC=groups", bob))},
		{"CNRegister.register", admin, "POST node", p("node", xmlOf(other))},
		{"CNRegister.updateNodeCapabilities", admin, "PUT node/urn:node:other", p("node", xmlOf(other))},
		{"CNRegister.getNodeCapabilities", "", "GET node/urn:node:other", nil},
		{"CNReplication.setReplicationPolicy", A, "PUT replicaPolicies/g", p("policy", xmlOf(&dataone.ReplicationPolicy{}), "serialVersion", "1")},
		{"CNReplication.updateReplicationMetadata", admin, "PUT replicaMetadata/h", p("serialVersion", "1", "replicaMetadata",
			xmlOf(&dataone.Replica{MemberNode: "urn:node:other", Status: dataone.Failed, Verified: 1}))},
		{"CNReplication.deleteReplicationMetadata", admin, "PUT removeReplicaMetadata/g", p("nodeId", "urn:node:slow", "serialVersion", "2")},
		{"CNReplication.isNodeAuthorized", "", "GET replicaAuthorizations/eml?targetNodeSubject=CN%3Durn:node:slow", nil},
		{"CNReplication.setReplicationStatus", f.Token("CN=urn:node:slow"), "PUT replicaNotifications/eml", p("nodeRef", "urn:node:slow", "status", "requested")},
		{"CNDiagnostic.echoCredentials", A, "GET diag/subject", nil},
		{"CNDiagnostic.echoSystemMetadata", A, "POST diag/sysmeta", p("sysmeta", sysmeta)},
		{"CNDiagnostic.echoIndexedObject", A, "POST diag/object", p("queryEngine", "solr", "sysmeta", sysmeta, "object", "x")},
		{"CNRead.search", A, "GET search/solr/q=id:a", nil},
	}
	for _, prefix := range []string{"CNRead.", "MNQuery."} {
		for method, line := range map[string]string{"query": "GET query/solr/q=id:a", "getQueryEngineDescription": "GET query/solr", "listQueryEngines": "GET query"} {
			list = append(list, example{prefix + method, A, line, nil})
		}
	}
	for _, kind := range []string{"CN", "MN"} {
		for method, line := range map[string]string{"Core.ping": "GET monitor/ping", "Core.getLogRecords": "GET log", "Read.get": "GET object/eml",
			"Read.getSystemMetadata": "GET meta/a", "Read.describe": "HEAD object/a", "Read.getChecksum": "GET checksum/a", "Read.listObjects": "GET object",
			"Authorization.isAuthorized": "GET isAuthorized/a?action=read", "View.view": "GET views/default/eml", "View.listViews": "GET views"} {
			list = append(list, example{kind + method, A, line, nil})
		}
	}
	return list
}

func TestEveryMethodOfTheSpecification(t *testing.T) {
	table := testenv.Table(t, "methods.tsv")
	f := start(t, options{CNs: 1, MNs: 1})
	f.idleTarget("urn:node:slow")
	on := map[byte]*peer{'C': f.CNs[0], 'M': f.MNs[0]}
	rows, tried := map[string][]string{}, map[string]bool{}
	for _, row := range table {
		rows[row[0]] = row
	}
	checkCode := func(method string, r reply) {
		if e := r.refusal(); strings.Contains(rows[method][5], string(e.Name)+"=") {
			has(t, method, rows[method][5]+" ", fmt.Sprintf("%s=%s ", e.Name, e.DetailCode))
		}
	}
	for _, e := range f.examples() {
		n := on[e.method[0]]
		tried[e.method] = true
		f.ok(e.token, n, e.line, e.parts...)
		// Each way of going wrong must carry this method's own code.
		for _, r := range []reply{f.call("nonsense", n, e.line, e.parts...), f.call("", n, e.line, e.parts...)} {
			if r.outcome() != "ok" {
				checkCode(e.method, r)
			}
		}
	}
	for method := range rows {
		equal(t, method+" is tried", tried[method], true)
	}
	f.validateReplies()
}

func TestOpenAPIDescribesWhatIsServed(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.idleTarget("urn:node:slow")
	type schema struct {
		Ref        string `json:"$ref"`
		Properties map[string]json.RawMessage
	}
	type content struct {
		Content map[string]struct{ Schema schema }
	}
	examples := f.examples()
	for kind, n := range map[byte]*peer{'C': f.CNs[0], 'M': f.MNs[0]} {
		var doc struct {
			Paths map[string]map[string]struct {
				OperationID string
				RequestBody content
				Responses   map[string]content
			}
			Components struct{ Schemas map[string]schema }
		}
		must(t, json.Unmarshal([]byte(f.ok("", n, "GET /openapi.json").body), &doc))
		described := map[string]map[string]content{}
		for path, operations := range doc.Paths {
			for method, op := range operations {
				described[op.OperationID] = op.Responses
				r := f.call("", n, strings.ToUpper(method)+" "+placeholder.ReplaceAllString(path, "x"))
				if r.status >= 500 && !strings.Contains(r.body, "no OpenID provider") || strings.Contains(r.body, "there is no route") {
					t.Errorf("%s %s is described but answers %d %s", method, path, r.status, r.body)
				}
				for _, e := range examples {
					for pair := range slices.Chunk(e.parts, 2) {
						if _, named := op.RequestBody.Content["multipart/form-data"].Schema.Properties[pair[0]]; e.method == op.OperationID && !named && pair[0] != "pid" {
							t.Errorf("%s takes %s, which is not described", e.method, pair[0])
						}
					}
				}
			}
		}
		for _, e := range examples {
			if e.method[0] != kind {
				continue
			}
			r := f.ok(e.token, n, e.line, append(e.parts, "Accept:", "application/json")...)
			answer, ok := described[e.method][fmt.Sprint(r.status)]
			equal(t, e.method+"'s status is described", ok, true)
			if ref := answer.Content["application/json"].Schema.Ref; ref != "" {
				var fields map[string]json.RawMessage
				must(t, json.Unmarshal([]byte(r.body), &fields))
				for name := range fields {
					equal(t, e.method+" has the field "+name, doc.Components.Schemas[filepath.Base(ref)].Properties[name] != nil, true)
				}
			}
		}
	}
}

func TestBrowsersMayCallFromAnyOrigin(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		preflight := f.ok("", n, "OPTIONS object/x", "Origin:", "https://app.example", "Access-Control-Request-Method:", "PUT")
		has(t, "methods", preflight.header.Get("Access-Control-Allow-Methods"), "PUT")
		has(t, "headers", preflight.header.Get("Access-Control-Allow-Headers"), "Authorization")
		refused := f.call("", n, "GET meta/x", "Origin:", "https://app.example", "Accept:", "application/json")
		equal(t, "origin", refused.header.Get("Access-Control-Allow-Origin"), "*")
		has(t, "a JSON error", refused.body, `"name":"NotFound","errorCode":404,"detailCode":"1060"`)
	}
}

func TestFormsThatRealClientsUse(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	for _, path := range []string{"/cn", "/cn/", "/cn/v2/"} {
		has(t, path, f.ok("", cn, "GET "+path).body, `<service name="CNCore" version="v2" available="true">`)
	}
	has(t, "R's Accept header", f.ok("", mn, "GET node", "Accept:", "application/json, text/xml, application/xml, */*").body, "<d1:node ")
	f.ok(f.alice, cn, "POST reserve", "pid", "r")
	f.ok(f.alice, cn, "POST reserve/py%2Fthon", "pid", "py/thon")
	f.ok(f.alice, cn, "GET reserve/py%2Fthon/"+esc(alice))
	f.create("r")
	f.ok(f.alice, mn, "PUT object", append(upload("r2")[2:], "newPid", "r2", "pid", "r")...)
	f.ok(f.alice, mn, "PUT meta/r2", "sysmeta", xmlOf(f.meta("r2")))
	f.ok(f.Admin, mn, "POST dirtySystemMetadata", "pid", "r2", "serialVersion", "2")
	subject := func(s string) string { return xmlOf(&dataone.Subject{Value: s}) }
	for _, who := range []string{alice, bob, "CN=carol"} {
		f.ok(f.Token(who), cn, "POST accounts", "person", person(who))
	}
	f.ok(f.Admin, cn, "PUT accounts/"+esc(alice))
	f.ok(f.alice, cn, "POST accounts", "subject", subject(bob))
	f.ok(f.bob, cn, "PUT accounts/pendingmap/"+esc(alice))
	f.ok(f.Admin, cn, "POST accounts/map", "primarySubject", subject(alice), "secondarySubject", subject("CN=carol"))
	me := parse[dataone.SubjectInfo](t, f.ok(f.alice, cn, "GET diag/subject")).Persons[0]
	equal(t, "the account", fmt.Sprint(me.Verified, me.EquivalentIdentities), fmt.Sprint(true, []string{bob, "CN=carol"}))
}
