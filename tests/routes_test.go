package tests

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// routeRow is a row of a node's route table, as its OpenAPI document gives it.
type routeRow struct {
	Name  string `json:"operationId"`
	Least string `json:"x-least-role"`
	Limit int64  `json:"x-body-limit"`
	line  string
}

func (f *fed) routeTable(n *peer) (rows []routeRow) {
	var doc struct {
		Paths map[string]map[string]routeRow
	}
	must(f.t, json.Unmarshal([]byte(f.ok("", n, "GET /openapi.json").body), &doc))
	for _, path := range slices.Sorted(maps.Keys(doc.Paths)) {
		for _, method := range slices.Sorted(maps.Keys(doc.Paths[path])) {
			row := doc.Paths[path][method]
			row.line = strings.ToUpper(method) + " " + path
			rows = append(rows, row)
		}
	}
	return rows
}

// The callers, by who a route is to let in. The relayed one is a stranger whom the
// authority passes on, and cn has a token that a CN made for the node called.
const (
	admins   = "admin"
	members  = "authority other-mn"
	nodes    = "authority " + admins
	owners   = "owner " + nodes
	writers  = "writer " + owners
	readers  = "reader member " + writers
	signedIn = "stranger other-mn " + readers
	everyone = "anonymous " + signedIn
)

// leastRoles says whom each role of the route table lets as far as the handler.
var leastRoles = map[string]string{"anyone": everyone, "signed-in": signedIn, "administrator": admins, "member-node": members,
	"relayed-client": "relayed", "fetching-node": "cn", "coordinating-node": "cn"}

// routeCase says who may use a route, and how it is called. In the parameter and
// the parts, PID is a fresh object and NEW a free identifier.
type routeCase struct {
	allowed, parameter string
	parts              []string
	// outcome, if set, is what an allowed caller gets instead of success, since
	// the request names something that is not there.
	outcome string
}

func allows(allowed, parameter string, parts ...string) routeCase {
	return routeCase{allowed: allowed, parameter: parameter, parts: parts}
}

func (c routeCase) with(outcome dataone.Exception) routeCase {
	c.outcome = string(outcome)
	return c
}

// routeCases has an entry for each operation. One without a prefix serves CN and MN.
func (f *fed) routeCases() map[string]routeCase {
	mn := f.MNs[0]
	newObject := []string{"object", "BYTES", "sysmeta", "NEWMETA"}
	cases := map[string]routeCase{
		"Read.listObjects": allows(everyone, "?count=0"), "Core.getLogRecords": allows(everyone, "?count=0"),
		"CNIdentity.listSubjects": allows(everyone, "?query=lab"), "CNIdentity.getSubjectInfo": allows(everyone, "CN=lab,DC=groups"),
		"CNRegister.getNodeCapabilities": allows(everyone, mn.ID), "CNCore.getFormat": allows(everyone, "text/csv"),
		"Cairn.consoleFile":               allows(everyone, "main.js"),
		"Cairn.batchResolve":              allows(everyone, "", "body", `{"ids":["PID"]}`),
		"CNDiagnostic.echoSystemMetadata": allows(everyone, "", "sysmeta", "META"),
		"Read.query":                      allows(everyone, "solr/?q=x"), "Query.query": allows(everyone, "solr/?q=x"), "CNRead.search": allows(everyone, "solr/?q=x"),
		"Read.getQueryEngineDescription": allows(everyone, "solr"), "Query.getQueryEngineDescription": allows(everyone, "solr"),
		"CNDiagnostic.echoIndexedObject": allows(signedIn, "", newObject...),
		"CNReplication.isNodeAuthorized": allows(everyone, "NEW?targetNodeSubject=x").with(dataone.NotFound),

		"Read.get": allows(readers, "PID"), "Read.describe": allows(readers, "PID"), "Read.getSystemMetadata": allows(readers, "PID"),
		"Read.getChecksum": allows(readers, "PID"), "View.view": allows(readers, "schema.org/PID"), "CNRead.resolve": allows(readers, "PID"),
		"Cairn.events": allows(readers, "?id=PID"), "Cairn.objectReplicas": allows(readers, "PID"), "Cairn.addWatch": allows(readers, "", "id", "PID"),

		"Authorization.isAuthorized": allows(writers, "PID?action=write"),
		"MNStorage.update":           allows(writers, "PID", append(newObject, "newPid", "NEW", "pid", "PID")...),
		"CNCore.setObsoletedBy":      allows(writers, "PID", "obsoletedByPid", "SECOND", "serialVersion", "1"),

		"CNCore.archive": allows(owners, "PID"), "MNStorage.archive": allows(owners, "PID"),
		"CNAuthorization.setAccessPolicy":         allows(owners, "PID", "accessPolicy", xmlOf(allow(dataone.Read, bob)), "serialVersion", "1"),
		"CNAuthorization.setRightsHolder":         allows(owners, "PID", "userId", bob, "serialVersion", "1"),
		"CNReplication.setReplicationPolicy":      allows(owners, "PID", "policy", xmlOf(&dataone.ReplicationPolicy{}), "serialVersion", "1"),
		"CNReplication.deleteReplicationMetadata": allows(owners, "PID", "nodeId", "urn:node:none", "serialVersion", "1").with(dataone.NotFound),
		"CNIdentity.updateGroup": allows("owner admin", "", "group",
			xmlOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: []string{"CN=member"}, RightsHolders: []string{alice}})),
		"CNIdentity.updateAccount": allows("owner admin", esc(alice), "person", person(alice)),

		"CNCore.generateIdentifier": allows(signedIn, "", "scheme", "UUID"), "MNStorage.generateIdentifier": allows(signedIn, "", "scheme", "UUID"),
		"CNCore.reserveIdentifier": allows(signedIn, "NEW", "id", "NEW"), "Cairn.batchReserve": allows(signedIn, "", "body", `{"ids":["NEW"]}`),
		"CNCore.hasReservation": allows(signedIn, "NEW").with(dataone.NotFound), "Cairn.releaseReservation": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.listWatches": allows(signedIn, ""), "Cairn.removeWatch": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.advanceWatch":            allows(signedIn, "NEW", "cursor", "1").with(dataone.NotFound),
		"CNIdentity.createGroup":        allows(signedIn, "", "group", group("CN=NEW,DC=groups")),
		"CNIdentity.requestMapIdentity": allows(signedIn, "", "subject", "CN=NEW").with(dataone.NotFound),
		"CNRegister.register":           allows(signedIn, "", "node", xmlOf(standardNode("urn:node:NEW", "http://"+f.NewAddress()))),
		"MNStorage.create":              allows(signedIn, "NEW", append(newObject, "pid", "NEW")...),

		"CNRead.synchronize":                 allows("other-mn "+nodes, "", "pid", "PID"),
		"CNCore.registerSystemMetadata":      allows(nodes, "", "pid", "NEW", "sysmeta", "NEWMETA"),
		"Cairn.harvestFailures":              allows(nodes, mn.ID),
		"CNRegister.updateNodeCapabilities":  allows(nodes, mn.ID, "node", f.ok("", mn, "GET node").body),
		"CNReplication.setReplicationStatus": allows(nodes, "PID", "nodeRef", mn.ID, "status", "completed"),
		"CNReplication.updateReplicationMetadata": allows(nodes, "PID", "serialVersion", "1", "replicaMetadata",
			xmlOf(&dataone.Replica{MemberNode: mn.ID, Status: dataone.Completed})),

		"CNCore.delete": allows(admins, "PID"), "MNStorage.delete": allows(admins, "PID"),
		"CNCore.create":              allows(admins, "", append(newObject, "pid", "NEW")...),
		"CNIdentity.registerAccount": allows(admins, "", "person", person("CN=NEW")), "CNIdentity.verifyAccount": allows(admins, esc(alice)),
		"CNIdentity.mapIdentity": allows(admins, "", "primarySubject", alice, "secondarySubject", "CN=NEW").with(dataone.NotFound),
		"Cairn.importFormats":    allows(admins, "", "formats", xmlOf(&dataone.ObjectFormatList{})),
		"Cairn.settings":         allows(admins, ""), "Cairn.changeSettings": allows(admins, "", "body", "{}"), "Cairn.backup": allows(admins, ""),
		"Cairn.mark": allows(admins, ""), "Cairn.digest": allows(admins, "NEW").with(dataone.NotFound), "Cairn.upgrade": allows(admins, ""),
		"Cairn.transferLeadership": allows(admins, "", "id", "cn1"), "Cairn.removeMember": allows(admins, "NEW").with(dataone.InvalidRequest),
		"Cairn.revoke": allows(admins, "", "subject", "CN=NEW"), "Cairn.manageNode": allows(admins, mn.ID, "action", "approve"),
		"Cairn.listChanges":            allows(admins, "?subject=x"),
		"Cairn.profile":                allows(admins, "threadcreate"),
		"MNRead.systemMetadataChanged": allows(admins, "", "id", "PID"),
		"MNRead.synchronizationFailed": allows(admins, "", "message", xmlOf(dataone.NotFound.Errorf(""))),

		"Cairn.memberEnrol":       allows(members, "", "body", `{}`).with(dataone.InvalidRequest),
		"Cairn.memberDecide":      allows(members, "", "body", `[{"id":"PID","permission":"read"}]`),
		"Cairn.memberSynchronize": allows(members, "", "body", `{}`).with(dataone.InvalidSystemMetadata),
		"Cairn.memberEvents":      allows("authority", "", "body", `{"node":"`+mn.ID+`"}`),
		"Cairn.memberCompare":     allows(members, "", "body", `[{"pid":"PID"}]`),
		"Cairn.memberClaims":      allows(members, "", "body", `{"run":"ended"}`).with(dataone.VersionMismatch),
		"Cairn.memberConfirm":     allows(members, "", "body", `{"pid":"PID"}`),
		"Cairn.memberCopies":      allows(members, "", "body", `{}`),
		"Cairn.memberIdentify":    allows(members, "", "body", `{"names":["00"]}`),
		"Cairn.memberMayCreate":   allows("relayed", ""),
		"Cairn.memberCreate":      allows("relayed", "", "body", `{"run":"any"}`).with(dataone.InvalidSystemMetadata),

		"Cairn.memberDraft":     allows("relayed", "", "body", `{"run":"any"}`).with(dataone.InvalidSystemMetadata),
		"Cairn.saveDraft":       allows(signedIn, "", append(newObject, "pid", "NEW")...),
		"Cairn.publishDataset":  allows(signedIn, "", "body", `{"metadata":"NEW","resourceMap":"NEW-map"}`).with(dataone.InvalidRequest),
		"Cairn.changeDataset":   allows(owners, "PID", "body", `{"revoke":["CN=NEW"]}`),
		"Cairn.publishVersion":  allows(signedIn, "", "body", `{"files":[]}`).with(dataone.InvalidRequest),
		"Cairn.restrictFiles":   allows(owners, "PID", "body", `{"paths":["NEW"]}`).with(dataone.NotFound),
		"Cairn.setEmbargo":      allows(owners, "PID", "body", `{"lift":true}`),
		"Cairn.withdrawDataset": allows(owners, "PID", "body", `{"reinstate":true}`),
		"Cairn.linkDataset":     allows(owners, "PID", "body", `{"seconds":60}`),
		"Cairn.batchDescribe":   allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.getLags":         allows(readers, "PID"),
		"Cairn.getDataset":      allows(readers, "PID"),
		"Cairn.download":        allows(readers, "PID"),
		"Cairn.memberDownload":  allows(readers, "PID"),
		"Cairn.ticket":          allows(signedIn, "", "body", `{"purpose":"read","node":"`+mn.ID+`"}`),
		"Cairn.downloadPackage": allows(readers, "application%2Fbagit-1.0/PID").with(dataone.InvalidRequest),
		"Package.getPackage":    allows(readers, "application%2Fbagit-1.0/PID").with(dataone.InvalidRequest),

		"Cairn.memberRegister": allows(members, "", "body", `[{}]`),
		"Cairn.batchCreate":    allows(signedIn, ""), "Cairn.batchDrafts": allows(signedIn, ""),
		"Cairn.batchGet":       allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.batchReplicate": allows("cn", "", "body", `{}`), "Cairn.batchRefresh": allows("cn", "", "body", `["PID"]`),
		"Cairn.batchVerify":    allows("cn", "", "body", `["PID"]`),
		"Cairn.verifyDrafts":   allows(signedIn, "", "body", `{"ids":["PID"]}`),
		"Cairn.batchReplicas":  allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.beginUpload":    allows(signedIn, "", "Tus-Resumable:", "1.0.0", "Upload-Length:", "0").with(dataone.InvalidRequest),
		"Cairn.describeUpload": allows(signedIn, "NEW").with(dataone.NotFound), "Cairn.continueUpload": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.uploadOptions": allows(everyone, ""), "Cairn.endUpload": allows(signedIn, "NEW").with(dataone.NotFound),

		"Cairn.signIn":         allows(everyone, "").with(dataone.NotImplemented),
		"Cairn.finishSignIn":   allows(everyone, "").with(dataone.NotImplemented),
		"Cairn.signInTerminal": allows(everyone, "").with(dataone.InvalidRequest),
		"Cairn.beginSession":   allows(everyone, "", "code", "x", "verifier", "x").with(dataone.InvalidRequest),
		"Cairn.endSession":     allows(signedIn, "").with(dataone.InvalidRequest),

		"Cairn.quota": allows(signedIn, ""), "Cairn.listDrafts": allows(signedIn, ""), "Cairn.clearDrafts": allows(signedIn, ""),
		"Cairn.listQuotas": allows(admins, ""), "Cairn.setQuota": allows(admins, "", "subject", "CN=x", "quota", "1TB"),
		"Cairn.memberRoom": allows("relayed", ""), "Cairn.memberUploads": allows(members, "", "body", `[]`),
		"Cairn.memberBeginUpload": allows("relayed", "", "body", `{}`).with(dataone.InvalidRequest),

		"Cairn.resume":          allows(admins, "", "body", `{}`),
		"Cairn.memberNotes":     allows(members, "", "body", `{}`).with(dataone.VersionMismatch),
		"Cairn.memberKeptNotes": allows(members, "", "body", `{}`).with(dataone.VersionMismatch),
		"Cairn.keepNotes":       allows("cn", "", "body", `{"epoch":"past","last":1}`).with(dataone.VersionMismatch),

		"Cairn.reportMismatch":  allows(readers, "PID", "nodeId", mn.ID),
		"Cairn.audit":           allows(admins, "", "body", `{"ids":["PID"]}`),
		"Cairn.checkNode":       allows(admins, mn.ID),
		"Cairn.unreachable":     allows(admins, ""),
		"Cairn.forgetFailure":   allows(admins, mn.ID+"?id=NEW").with(dataone.NotFound),
		"Cairn.listTrash":       allows(admins, mn.ID),
		"Cairn.memberListTrash": allows("cn", ""),

		"Cairn.getReplica": allows("cn", "PID"), "MNRead.getReplica": allows("cn", "PID"),
		"MNReplication.replicate": allows("cn", "", "sysmeta", "META", "sourceNode", mn.ID).with(dataone.InvalidRequest),
	}
	for name := range strings.FieldsSeq(`Core.ping Core.getCapabilities View.listViews CNCore.listNodes CNCore.listFormats CNCore.listChecksumAlgorithms
		Read.listQueryEngines Query.listQueryEngines Cairn.searchStatus Cairn.restoreStatus CNDiagnostic.echoCredentials Cairn.status Cairn.caller Cairn.nodes Cairn.replicas Cairn.keys Cairn.console Cairn.health Cairn.ready Cairn.metrics Cairn.openAPI
		Cairn.sitemap Cairn.robots Cairn.account Cairn.sessionToken Cairn.signOut`) {
		cases[name] = allows(everyone, "")
	}
	for _, name := range []string{"getPending", "confirm", "deny", "remove"} {
		cases["CNIdentity."+name+"MapIdentity"] = allows(signedIn, "CN=NEW").with(dataone.NotFound)
	}
	for _, verb := range []string{"Get", "Restore", "Purge"} {
		cases["Cairn."+strings.ToLower(verb)+"FromTrash"] = allows(admins, mn.ID+"?entry=NEW").with(dataone.NotFound)
		cases["Cairn.member"+verb+"FromTrash"] = allows("cn", "?entry=NEW").with(dataone.NotFound)
	}
	for _, name := range []string{"CNCore", "MNStorage"} {
		cases[name+".updateSystemMetadata"] = allows(writers, "PID", "pid", "PID", "sysmeta", "META")
	}
	return cases
}

// routeTrial calls routes on objects that it makes as they are used up.
type routeTrial struct {
	*fed
	count int
	pid   string
}

func (r *routeTrial) fresh() string {
	r.count++
	pid := fmt.Sprint("object-", r.count)
	r.store(r.MNs[0], pid, []byte(smallEML), science, func(m *meta) {
		m.AccessPolicy = allow(dataone.Read, "CN=reader", "CN=lab,DC=groups")
		m.AccessPolicy.Allow = append(m.AccessPolicy.Allow, allow(dataone.Write, "CN=writer").Allow...)
	})
	return pid
}

func (r *routeTrial) try(n *peer, row routeRow, c routeCase, token string, headers ...string) reply {
	r.count++
	next, second := fmt.Sprint("new-", r.count), ""
	if slices.Contains(c.parts, "SECOND") {
		second = r.fresh()
	}
	if strings.HasSuffix(row.Name, "Cairn.getReplica") { // so that the CN has fetched it
		r.ok(r.Admin, n, "GET object/"+r.pid)
	}
	fill := strings.NewReplacer("PID", r.pid, "SECOND", second, "BYTES", string(contentOf(next)), "META", xmlOf(r.meta(r.pid)),
		"NEWMETA", xmlOf(describe(next, science, func(m *meta) { m.AuthoritativeMemberNode = r.MNs[0].ID })), "NEW", next)
	line, _, hasParameter := strings.Cut(row.line, "{")
	if hasParameter || strings.HasPrefix(c.parameter, "?") {
		line += fill.Replace(c.parameter)
	}
	parts := slices.Clone(c.parts)
	for i := range parts {
		parts[i] = fill.Replace(parts[i])
	}
	got := r.call(token, n, line, append(parts, headers...)...)
	if got.outcome() == "ok" && (strings.HasPrefix(line, "PUT") || strings.HasPrefix(line, "DELETE")) {
		r.pid = r.fresh()
	}
	return got
}

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) { n.Env = []string{"CAIRN_NO_REPLICAS=true"} }})
	cn, mn := f.CNs[0], f.MNs[0]
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab,DC=groups", "CN=member"))
	f.ok(f.alice, cn, "POST accounts", "person", person(alice))
	tokens := map[string]string{"anonymous": "", "stranger": f.bob, "reader": f.Token("CN=reader"), "writer": f.Token("CN=writer"), "member": f.Token("CN=member"),
		"owner": f.alice, "authority": f.NodeToken(mn.ID), "other-mn": f.NodeToken(f.MNs[1].ID), "admin": f.Admin, "relayed": f.NodeToken(mn.ID)}
	cases, unused, trial := f.routeCases(), f.routeCases(), &routeTrial{fed: f}
	trial.pid = trial.fresh()
	for n, id := range map[*peer]string{cn: "urn:node:cn1", mn: mn.ID} {
		tokens["cn"] = f.coordinatorToken(&peer{ID: id})
		for _, row := range f.routeTable(n) {
			name := strings.TrimRight(strings.TrimPrefix(row.Name, "v1."), "23") // a client's own form of the method
			if _, exact := cases[name]; !exact {
				name = name[2:]
			}
			c, found := cases[name]
			if !found {
				t.Errorf("%s (%s) has no entry in routeCases", row.Name, row.line)
				continue
			}
			delete(unused, name)
			callers := strings.Fields(everyone)
			if c.allowed == "relayed" || c.allowed == "cn" {
				callers = append(callers, c.allowed)
			}
			for _, caller := range callers {
				var headers []string
				if caller == "relayed" {
					headers = []string{mnproto.CallerHeader + ":", f.bob}
				}
				checkRouteReply(t, row, c, caller, trial.try(n, row, c, tokens[caller], headers...))
			}
		}
	}
	for name := range unused {
		t.Errorf("no route is named %s", name)
	}
}

func checkRouteReply(t *testing.T, row routeRow, c routeCase, caller string, got reply) {
	t.Helper()
	want := "NotAuthorized"
	if slices.Contains(strings.Fields(c.allowed), caller) {
		want = cmp.Or(c.outcome, "ok")
	}
	if got.outcome() != want {
		t.Errorf("%s as %s: got %d %.300s, want %s", row.line, caller, got.status, got.body, want)
	}
	lowest := strings.Fields(leastRoles[row.Least])
	if len(lowest) == 0 || row.Least != "anyone" && c.allowed == everyone {
		t.Errorf("%s has the least role %q", row.line, row.Least)
	}
	if want != "NotAuthorized" && caller != "cn" && !slices.Contains(lowest, caller) {
		t.Errorf("%s lets %s in, who is below its least role, %s", row.line, caller, row.Least)
	}
}

// The request announces a body that never comes, so an answer proves that none was awaited.
func (f *fed) announce(token string, n *peer, row routeRow, size int64, headers string) *http.Response {
	conn, err := net.Dial("tcp", n.Address)
	must(f.t, err)
	defer func() { _ = conn.Close() }()
	if token != "" {
		headers += "Authorization: Bearer " + token + "\r\n"
	}
	_, err = fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: node\r\n%sExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", placeholder.ReplaceAllString(row.line, "x"), headers, size)
	must(f.t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(f.t, err)
	return response
}

func TestEveryRouteRefusesByItsRowBeforeItReadsABody(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	for _, n := range []*peer{f.CNs[0], mn} {
		for _, row := range f.routeTable(n) {
			if row.Limit != 0 && row.Least != "anyone" {
				equal(t, row.line+" for the public", f.announce("", n, row, 100, "").StatusCode, http.StatusUnauthorized)
			}
			if row.Limit != 0 && row.Least != "anyone" && row.Least != "signed-in" {
				equal(t, row.line+" for a user", f.announce(f.alice, n, row, 100, "").StatusCode, http.StatusUnauthorized)
			}
			if row.Limit <= 0 {
				continue
			}
			token, headers := f.Admin, ""
			switch row.Least {
			case "member-node":
				token = f.NodeToken(mn.ID)
			case "relayed-client":
				token, headers = f.NodeToken(mn.ID), mnproto.CallerHeader+": "+f.alice+"\r\n"
			case "coordinating-node":
				token = f.coordinatorToken(mn)
			}
			equal(t, row.line+" at its limit", f.announce(token, n, row, row.Limit, headers).StatusCode, http.StatusContinue)
			status := f.announce(token, n, row, row.Limit+1, headers).StatusCode
			equal(t, row.line+" is refused past its limit", status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge, true)
		}
	}
	unannounced := f.want("InsufficientResources", f.Admin, f.CNs[0], "PATCH /cluster/settings", "Transfer-Encoding:", "chunked", "body", strings.Repeat(" ", 2<<20)+"{}")
	has(t, "a body of unknown length", unannounced.body, "limit of 1 MiB")
}

func TestNodesRefuseMessagesOfAVersionThatTheyWouldMisread(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	for version, outcome := range map[string]string{"": "ok", "1": "ok", fmt.Sprint(mnproto.Newest + 1): "NotImplemented", "one": "InvalidRequest"} {
		header := mnproto.VersionHeader + ":"
		fromCN := f.want(outcome, f.NodeToken(mn.ID), cn, "POST "+mnproto.PathCompare, header, version, "body", `[{"pid":"x"}]`)
		fromMN := f.want(outcome, f.coordinatorToken(mn), mn, "POST dirtySystemMetadata", header, version, "id", "x")
		for _, r := range []reply{fromCN, fromMN} {
			equal(t, "the version in the answer", r.header.Get(mnproto.VersionHeader), fmt.Sprint(mnproto.Newest))
		}
	}
}

// One client's absurd token must not fail the others whose questions travel with it.
func TestTheLargestBatchOfQuestionsIsAnswered(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	worst := mnproto.Question{ID: strings.Repeat("<", 800), Permission: dataone.Read, Token: strings.Repeat("<", auth.MaxTokenLength)}
	questions := slices.Repeat([]mnproto.Question{worst}, mnproto.MaxQuestions)
	decisions, err := client.Post[[]mnproto.Decision](ctx, f.Client(f.NodeToken(f.MNs[0].ID)), mnproto.PathDecide, questions)
	must(t, err)
	equal(t, "decisions", len(decisions), len(questions))
}

func TestACallerBelowTheLeastRoleIsAdvisedAndLogged(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("doc")
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		has(t, "delete", f.want("NotAuthorized", f.alice, n, "DELETE object/doc").body, "its owner can archive it")
		f.want("NotAuthorized", "", n, "PUT archive/doc")
		f.want("NotAuthorized", "", n, "PUT meta", "pid", "doc")
		f.want("NotAuthorized", "", n, "PUT meta?pid=doc")
	}
	for event, want := range map[string]int{"delete_refused": 2, "update_refused": 6} {
		eventually(t, event, func() error {
			return expect(parse[dataone.Log](t, f.ok(f.alice, f.CNs[0], "GET log?event="+event)).Total, want)
		})
	}
	has(t, "create", f.want("NotAuthorized", f.alice, f.CNs[0], "POST object").body, "on a member node")
	f.ok(f.alice, f.CNs[0], "GET watches?consistency=stale")
	f.want("NotAuthorized", f.alice, f.CNs[0], "GET reserve/doc?consistency=stale&subject=x")
}
