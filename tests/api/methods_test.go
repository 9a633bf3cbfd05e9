package api

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// example is a call of one method that must succeed, in the specification's form.
type example struct {
	method, token, line string
	parts               []string
}

// examples are in an order in which each prepares the next.
func examples(f *Fed) []example {
	mn, cnToken := f.MNs[0], f.CoordinatorToken(f.MNs[0])
	for _, pid := range []string{"a", "b", "c", "d", "e", "f", "g", "h"} {
		f.Create(pid, Replicas(0))
	}
	f.Store(mn, "eml", []byte(SmallEML), Science)
	f.Store(mn, "map", ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "eml"}}.XML(), func(m *Meta) { m.FormatID = ore.Format })
	f.Ok(f.Bob, f.CNs[0], "POST accounts", "person", Person(Bob))
	other, sysmeta := StandardNode("urn:node:other", "http://"+f.NewAddress()+"/mn"), XMLOf(f.Meta("a"))
	A, B, admin, p := f.Alice, f.Bob, f.Admin, func(parts ...string) []string { return parts }
	list := []example{
		{"MNCore.getCapabilities", "", "GET node", nil},
		{"MNStorage.create", A, "POST object", Upload("new")},
		{"MNStorage.update", A, "PUT object/new", append(Upload("newer")[2:], "newPid", "newer")},
		{"MNStorage.generateIdentifier", A, "POST generate", p("scheme", "UUID")},
		{"MNStorage.updateSystemMetadata", A, "PUT meta", p("pid", "a", "sysmeta", sysmeta)},
		{"MNStorage.archive", A, "PUT archive/new", nil},
		{"MNStorage.delete", admin, "DELETE object/new", nil},
		{"MNRead.synchronizationFailed", cnToken, "POST error", p("message", XMLOf(dataone.SynchronizationFailed.Errorf("why")))},
		{"MNRead.systemMetadataChanged", cnToken, "POST dirtySystemMetadata", p("id", "a", "serialVersion", "2", "dateSysMetaLastModified", "2026-01-01")},
		{"MNRead.getReplica", cnToken, "GET replica/a", nil},
		{"MNReplication.replicate", cnToken, "POST replicate", p("sysmeta", sysmeta, "sourceNode", mn.ID, "sourceUrl", mn.URL())},
		{"MNPackage.getPackage", A, "GET packages/application%2Fbagit-097/map", nil},
		{"CNCore.getCapabilities", "", "GET ", nil},
		{"CNCore.create", admin, "POST object", Upload("on-cn", Science)},
		{"CNCore.listFormats", "", "GET formats", nil},
		{"CNCore.getFormat", "", "GET formats/text%2Fcsv", nil},
		{"CNCore.reserveIdentifier", A, "POST reserve", p("id", "held")},
		{"CNCore.hasReservation", A, "GET reserve/held?subject=" + Esc(Alice), nil},
		{"CNCore.generateIdentifier", A, "POST generate", p("scheme", "DOI", "fragment", "10.5063")},
		{"CNCore.listChecksumAlgorithms", "", "GET checksum", nil},
		{"CNCore.setObsoletedBy", A, "PUT obsoletedBy/b", p("obsoletedByPid", "c", "serialVersion", "1")},
		{"CNCore.archive", A, "PUT archive/b", nil},
		{"CNCore.delete", admin, "DELETE object/b", nil},
		{"CNCore.listNodes", "", "GET node", nil},
		{"CNCore.registerSystemMetadata", f.NodeToken(mn.ID), "POST meta", p("pid", "told", "sysmeta", XMLOf(Describe("told")))},
		{"CNCore.updateSystemMetadata", A, "PUT meta", p("pid", "d", "sysmeta", XMLOf(f.Meta("d")))},
		{"CNRead.resolve", A, "GET resolve/a", nil},
		{"CNRead.synchronize", admin, "POST synchronize", p("pid", "a")},
		{"CNAuthorization.setRightsHolder", A, "PUT owner/e", p("userId", Bob, "serialVersion", "1")},
		{"CNAuthorization.setAccessPolicy", A, "PUT accessRules/f", p("accessPolicy", XMLOf(Allow(dataone.Read, Bob)), "serialVersion", "1")},
		{"CNIdentity.registerAccount", A, "POST accounts", p("person", Person(Alice))},
		{"CNIdentity.updateAccount", A, "PUT accounts/" + Esc(Alice), p("person", Person(Alice))},
		{"CNIdentity.verifyAccount", admin, "PUT accounts/verification/" + Esc(Alice), nil},
		{"CNIdentity.getSubjectInfo", A, "GET accounts/" + Esc(Alice), nil},
		{"CNIdentity.listSubjects", A, "GET accounts?query=ali&status=verified", nil},
		{"CNIdentity.requestMapIdentity", A, "POST accounts/pendingmap", p("subject", Bob)},
		{"CNIdentity.getPendingMapIdentity", B, "GET accounts/pendingmap/" + Esc(Alice), nil},
		{"CNIdentity.denyMapIdentity", B, "DELETE accounts/pendingmap/" + Esc(Alice), nil},
		{"CNIdentity.requestMapIdentity", A, "POST accounts/pendingmap", p("subject", Bob)},
		{"CNIdentity.confirmMapIdentity", B, "PUT accounts/pendingmap/" + Esc(Alice), nil},
		{"CNIdentity.removeMapIdentity", B, "DELETE accounts/map/" + Esc(Alice), nil},
		{"CNIdentity.mapIdentity", admin, "POST accounts/map", p("primarySubject", Alice, "secondarySubject", Bob)},
		{"CNIdentity.createGroup", A, "POST groups", p("group", Group("CN=lab,DC=groups"))},
		{"CNIdentity.updateGroup", A, "PUT groups", p("group", Group("CN=lab,DC=groups", Bob))},
		{"CNRegister.register", admin, "POST node", p("node", XMLOf(other))},
		{"CNRegister.updateNodeCapabilities", admin, "PUT node/urn:node:other", p("node", XMLOf(other))},
		{"CNRegister.getNodeCapabilities", "", "GET node/urn:node:other", nil},
		{"CNReplication.setReplicationPolicy", A, "PUT replicaPolicies/g", p("policy", XMLOf(&dataone.ReplicationPolicy{}), "serialVersion", "1")},
		{"CNReplication.updateReplicationMetadata", admin, "PUT replicaMetadata/h", p("serialVersion", "1", "replicaMetadata",
			XMLOf(&dataone.Replica{MemberNode: "urn:node:other", Status: dataone.Failed, Verified: 1}))},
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
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.IdleTarget("urn:node:slow")
	on := map[byte]*Node{'C': f.CNs[0], 'M': f.MNs[0]}
	rows, tried := map[string][]string{}, map[string]bool{}
	for _, row := range table {
		rows[row[0]] = row
	}
	checkCode := func(method string, r Reply) {
		if e := r.Refusal(); strings.Contains(rows[method][5], string(e.Name)+"=") {
			Has(t, method, rows[method][5]+" ", fmt.Sprintf("%s=%s ", e.Name, e.DetailCode))
		}
	}
	for _, e := range examples(f) {
		n := on[e.method[0]]
		tried[e.method] = true
		f.Ok(e.token, n, e.line, e.parts...)
		// Each way of going wrong must carry this method's own code.
		for _, r := range []Reply{f.Call("nonsense", n, e.line, e.parts...), f.Call("", n, e.line, e.parts...)} {
			if r.Outcome() != "ok" {
				checkCode(e.method, r)
			}
		}
	}
	for method := range rows {
		Equal(t, method+" is tried", tried[method], true)
	}
	f.ValidateReplies()
}

func TestOpenAPIDescribesWhatIsServed(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.IdleTarget("urn:node:slow")
	type schema struct {
		Ref        string `json:"$ref"`
		Properties map[string]json.RawMessage
	}
	type content struct {
		Content map[string]struct{ Schema schema }
	}
	examples := examples(f)
	for kind, n := range map[byte]*Node{'C': f.CNs[0], 'M': f.MNs[0]} {
		var doc struct {
			Paths map[string]map[string]struct {
				OperationID string
				RequestBody content
				Responses   map[string]content
			}
			Components struct{ Schemas map[string]schema }
		}
		Must(t, json.Unmarshal([]byte(f.Ok("", n, "GET /openapi.json").Body), &doc))
		described := map[string]map[string]content{}
		for path, operations := range doc.Paths {
			for method, op := range operations {
				described[op.OperationID] = op.Responses
				r := f.Call("", n, strings.ToUpper(method)+" "+Placeholder.ReplaceAllString(path, "x"))
				if r.Status >= 500 && !strings.Contains(r.Body, "no OpenID provider") || strings.Contains(r.Body, "there is no route") {
					t.Errorf("%s %s is described but answers %d %s", method, path, r.Status, r.Body)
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
			r := f.Ok(e.token, n, e.line, append(e.parts, "Accept:", "application/json")...)
			answer, ok := described[e.method][fmt.Sprint(r.Status)]
			Equal(t, e.method+"'s status is described", ok, true)
			if ref := answer.Content["application/json"].Schema.Ref; ref != "" {
				var fields map[string]json.RawMessage
				Must(t, json.Unmarshal([]byte(r.Body), &fields))
				for name := range fields {
					Equal(t, e.method+" has the field "+name, doc.Components.Schemas[filepath.Base(ref)].Properties[name] != nil, true)
				}
			}
		}
	}
}

func TestBrowsersMayCallFromAnyOrigin(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		preflight := f.Ok("", n, "OPTIONS object/x", "Origin:", "https://app.example", "Access-Control-Request-Method:", "PUT")
		Has(t, "methods", preflight.Header.Get("Access-Control-Allow-Methods"), "PUT")
		Has(t, "headers", preflight.Header.Get("Access-Control-Allow-Headers"), "Authorization")
		refused := f.Call("", n, "GET meta/x", "Origin:", "https://app.example", "Accept:", "application/json")
		Equal(t, "origin", refused.Header.Get("Access-Control-Allow-Origin"), "*")
		Has(t, "a JSON error", refused.Body, `"name":"NotFound","errorCode":404,"detailCode":"1060"`)
	}
}

func TestFormsThatRealClientsUse(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	for _, path := range []string{"/cn", "/cn/", "/cn/v2/"} {
		Has(t, path, f.Ok("", cn, "GET "+path).Body, `<service name="CNCore" version="v2" available="true">`)
	}
	Has(t, "R's Accept header", f.Ok("", mn, "GET node", "Accept:", "application/json, text/xml, application/xml, */*").Body, "<d1:node ")
	f.Ok(f.Alice, cn, "POST reserve", "pid", "r")
	f.Ok(f.Alice, cn, "POST reserve/py%2Fthon", "pid", "py/thon")
	f.Ok(f.Alice, cn, "GET reserve/py%2Fthon/"+Esc(Alice))
	f.Create("r")
	f.Ok(f.Alice, mn, "PUT object", append(Upload("r2")[2:], "newPid", "r2", "pid", "r")...)
	f.Ok(f.Alice, mn, "PUT meta/r2", "sysmeta", XMLOf(f.Meta("r2")))
	f.Ok(f.Admin, mn, "POST dirtySystemMetadata", "pid", "r2", "serialVersion", "2")
	subject := func(s string) string { return XMLOf(&dataone.Subject{Value: s}) }
	for _, who := range []string{Alice, Bob, "CN=carol"} {
		f.Ok(f.Token(who), cn, "POST accounts", "person", Person(who))
	}
	f.Ok(f.Admin, cn, "PUT accounts/"+Esc(Alice))
	f.Ok(f.Alice, cn, "POST accounts", "subject", subject(Bob))
	f.Ok(f.Bob, cn, "PUT accounts/pendingmap/"+Esc(Alice))
	f.Ok(f.Admin, cn, "POST accounts/map", "primarySubject", subject(Alice), "secondarySubject", subject("CN=carol"))
	me := Parse[dataone.SubjectInfo](t, f.Ok(f.Alice, cn, "GET diag/subject")).Persons[0]
	Equal(t, "the account", fmt.Sprint(me.Verified, me.EquivalentIdentities), fmt.Sprint(true, []string{Bob, "CN=carol"}))
}
