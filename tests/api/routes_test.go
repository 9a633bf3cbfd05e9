package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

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
func routeCases(f *Fed) map[string]routeCase {
	mn := f.MNs[0]
	newObject := []string{"object", "BYTES", "sysmeta", "NEWMETA"}
	cases := map[string]routeCase{
		"Read.listObjects": allows(everyone, "?count=0"), "Core.getLogRecords": allows(everyone, "?count=0"),
		"CNIdentity.listSubjects": allows(everyone, "?query=lab"), "CNIdentity.getSubjectInfo": allows(everyone, "CN=lab,DC=groups"),
		"CNRegister.getNodeCapabilities": allows(everyone, mn.ID), "CNCore.getFormat": allows(everyone, "text/csv"),
		"Cairn.asset":                     allows(everyone, "site/site.js"),
		"Cairn.signInWithToken":           allows(everyone, "").with(dataone.InvalidRequest),
		"Cairn.openLink":                  allows(everyone, "").with(dataone.InvalidRequest),
		"Cairn.consoleFile":               allows(everyone, "main.js"),
		"Cairn.batchResolve":              allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.getUsage":                  allows(everyone, `?metricsRequest={"filterBy":[{"filterType":"dataset","values":["PID"]}]}`),
		"Cairn.postUsage":                 allows(everyone, "", "body", `{"filterBy":[{"filterType":"dataset","values":["PID"]}]}`),
		"CNDiagnostic.echoSystemMetadata": allows(everyone, "", "sysmeta", "META"),
		"Read.query":                      allows(everyone, "solr/?q=x"), "Query.query": allows(everyone, "solr/?q=x"), "CNRead.search": allows(everyone, "solr/?q=x"),
		"Read.getQueryEngineDescription": allows(everyone, "solr"), "Query.getQueryEngineDescription": allows(everyone, "solr"),
		"CNDiagnostic.echoIndexedObject": allows(signedIn, "", newObject...),
		"CNReplication.isNodeAuthorized": allows(everyone, "NEW?targetNodeSubject=x").with(dataone.NotFound),

		"Read.get": allows(readers, "PID"), "Read.describe": allows(readers, "PID"), "Read.getSystemMetadata": allows(readers, "PID"),
		"Cairn.landingPage": allows(readers, "PID?format=ris"),
		"Read.getChecksum":  allows(readers, "PID"), "View.view": allows(readers, "schema.org/PID"), "CNRead.resolve": allows(readers, "PID"),
		"Cairn.events": allows(readers, "?id=PID"), "Cairn.objectReplicas": allows(readers, "PID"), "Cairn.addWatch": allows(readers, "", "id", "PID"),

		"Authorization.isAuthorized": allows(writers, "PID?action=write"),
		"MNStorage.update":           allows(writers, "PID", append(newObject, "newPid", "NEW", "pid", "PID")...),
		"CNCore.setObsoletedBy":      allows(writers, "PID", "obsoletedByPid", "SECOND", "serialVersion", "1"),

		"CNCore.archive": allows(owners, "PID"), "MNStorage.archive": allows(owners, "PID"),
		"CNAuthorization.setAccessPolicy":         allows(owners, "PID", "accessPolicy", XMLOf(Allow(dataone.Read, Bob)), "serialVersion", "1"),
		"CNAuthorization.setRightsHolder":         allows(owners, "PID", "userId", Bob, "serialVersion", "1"),
		"CNReplication.setReplicationPolicy":      allows(owners, "PID", "policy", XMLOf(&dataone.ReplicationPolicy{}), "serialVersion", "1"),
		"CNReplication.deleteReplicationMetadata": allows(owners, "PID", "nodeId", "urn:node:none", "serialVersion", "1").with(dataone.NotFound),
		"CNIdentity.updateGroup": allows("owner admin", "", "group",
			XMLOf(&dataone.Group{Subject: "CN=lab,DC=groups", Name: "Lab", Members: []string{"CN=member"}, RightsHolders: []string{Alice}})),
		"CNIdentity.updateAccount": allows("owner admin", Esc(Alice), "person", Person(Alice)),

		"CNCore.generateIdentifier": allows(signedIn, "", "scheme", "UUID"), "MNStorage.generateIdentifier": allows(signedIn, "", "scheme", "UUID"),
		"CNCore.reserveIdentifier": allows(signedIn, "NEW", "id", "NEW"), "Cairn.batchReserve": allows(signedIn, "", "body", `{"ids":["NEW"]}`),
		"CNCore.hasReservation": allows(signedIn, "NEW").with(dataone.NotFound), "Cairn.releaseReservation": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.listWatches": allows(signedIn, ""), "Cairn.removeWatch": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.advanceWatch":            allows(signedIn, "NEW", "cursor", "1").with(dataone.NotFound),
		"CNIdentity.createGroup":        allows(signedIn, "", "group", Group("CN=NEW,DC=groups")),
		"CNIdentity.requestMapIdentity": allows(signedIn, "", "subject", "CN=NEW").with(dataone.NotFound),
		"CNRegister.register":           allows(signedIn, "", "node", XMLOf(StandardNode("urn:node:NEW", "http://"+f.NewAddress()))),
		"MNStorage.create":              allows(signedIn, "NEW", append(newObject, "pid", "NEW")...),

		"CNRead.synchronize":                 allows("other-mn "+nodes, "", "pid", "PID"),
		"CNCore.registerSystemMetadata":      allows(nodes, "", "pid", "NEW", "sysmeta", "NEWMETA"),
		"Cairn.harvestFailures":              allows(nodes, mn.ID),
		"CNRegister.updateNodeCapabilities":  allows(nodes, mn.ID, "node", f.Ok("", mn, "GET node").Body),
		"CNReplication.setReplicationStatus": allows(nodes, "PID", "nodeRef", mn.ID, "status", "completed"),
		"CNReplication.updateReplicationMetadata": allows(nodes, "PID", "serialVersion", "1", "replicaMetadata",
			XMLOf(&dataone.Replica{MemberNode: mn.ID, Status: dataone.Completed})),

		"CNCore.delete": allows(admins, "PID"), "MNStorage.delete": allows(admins, "PID"),
		"CNCore.create":              allows(admins, "", append(newObject, "pid", "NEW")...),
		"CNIdentity.registerAccount": allows(admins, "", "person", Person("CN=NEW")), "CNIdentity.verifyAccount": allows(admins, Esc(Alice)),
		"CNIdentity.mapIdentity": allows(admins, "", "primarySubject", Alice, "secondarySubject", "CN=NEW").with(dataone.NotFound),
		"Cairn.importFormats":    allows(admins, "", "formats", XMLOf(&dataone.ObjectFormatList{})),
		"Cairn.settings":         allows(admins, ""), "Cairn.changeSettings": allows(admins, "", "body", "{}"), "Cairn.backup": allows(admins, ""),
		"Cairn.mark": allows(admins, ""), "Cairn.digest": allows(admins, "NEW").with(dataone.NotFound), "Cairn.upgrade": allows(admins, ""),
		"Cairn.transferLeadership": allows(admins, "", "id", "cn1"), "Cairn.removeMember": allows(admins, "NEW").with(dataone.InvalidRequest),
		"Cairn.revoke": allows(admins, "", "subject", "CN=NEW"), "Cairn.manageNode": allows(admins, mn.ID, "action", "approve"),
		"Cairn.listChanges":            allows(admins, "?subject=x"),
		"Cairn.profile":                allows(admins, "threadcreate"),
		"MNRead.systemMetadataChanged": allows(admins, "", "id", "PID"),
		"MNRead.synchronizationFailed": allows(admins, "", "message", XMLOf(dataone.NotFound.Errorf(""))),

		"Cairn.harvest": allows(everyone, "?verb=Identify"), "Cairn.doiService": allows(everyone, ""),
		"Cairn.mintDOI": allows(signedIn, "", "body", "{}").with(dataone.InvalidRequest),
		"Cairn.getDOIs": allows(readers, "PID"), "Cairn.getByPath": allows(readers, "PID/"),
		"Cairn.listReviews": allows(admins, ""), "Cairn.getReview": allows(writers, "PID"),
		"Cairn.judge":           allows(admins, "PID", "body", `{"approve":true}`).with(dataone.NotFound),
		"Cairn.reviewQueuePage": allows("anonymous "+admins, ""), "Cairn.reviewPage": allows("anonymous "+writers, "PID"),
		"Cairn.publishUnderDOI": allows(owners, "PID").with(dataone.InvalidRequest), "Cairn.releaseDOI": allows(owners, "PID"),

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
		"Cairn.batchIdentify":   allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.batchDescribe":   allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.getLags":         allows(readers, "PID"),
		"Cairn.getDataset":      allows(readers, "PID"),
		"Cairn.download":        allows(readers, "PID"),
		"Cairn.memberDownload":  allows(readers, "PID"),
		"Cairn.ticket":          allows(signedIn, "", "body", `{"purpose":"read","node":"`+mn.ID+`"}`),
		"Cairn.downloadPackage": allows(readers, "application%2Fbagit-1.0/PID").with(dataone.InvalidRequest),
		"Package.getPackage":    allows(readers, "application%2Fbagit-1.0/PID").with(dataone.InvalidRequest),

		"Cairn.depositPage":        allows(everyone, ""),
		"Cairn.managePage":         allows(everyone, "PID"),
		"Cairn.preparePaths":       allows(signedIn, "", "body", `{"paths":["a"]}`),
		"Cairn.prepareDrafts":      allows(signedIn, "", "body", `{"key":"sixteen characters","seed":"x"}`),
		"Cairn.prepareDescription": allows(signedIn, "", "body", `{}`),
		"Cairn.prepareDocument":    allows(signedIn, "?name=a.xml"),

		"Cairn.listForExport": allows(everyone, ""), "Cairn.exportObjects": allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.exportDataset": allows(readers, "PID"), "Cairn.exportFederation": allows(admins, ""),
		"Cairn.probeImport": allows(admins, "", "body", `[]`), "Cairn.import": allows(admins, "", "body", `{}`),
		"Cairn.importFederation": allows(admins, "", "body", `{}`),

		"Cairn.memberRegister": allows(members, "", "body", `[{}]`),
		"Cairn.batchCreate":    allows(signedIn, ""), "Cairn.batchDrafts": allows(signedIn, ""),
		"Cairn.batchGet":       allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.batchReplicate": allows("cn", "", "body", `{}`), "Cairn.batchRefresh": allows("cn", "", "body", `["PID"]`),
		"Cairn.batchVerify":    allows("cn", "", "body", `["PID"]`),
		"Cairn.verifyDrafts":   allows(signedIn, "", "body", `{"ids":["PID"]}`),
		"Cairn.batchReplicas":  allows(everyone, "", "body", `{"ids":["PID"]}`),
		"Cairn.beginUpload":    allows(signedIn, "", "Tus-Resumable:", "1.0.0", "Upload-Length:", "0").with(dataone.InvalidRequest),
		"Cairn.describeUpload": allows(signedIn, "NEW").with(dataone.NotFound), "Cairn.continueUpload": allows(signedIn, "NEW").with(dataone.NotFound),
		"Cairn.uploadOptions": allows(everyone, "NEW"), "Cairn.endUpload": allows(signedIn, "NEW").with(dataone.NotFound),

		"Cairn.signIn":         allows(everyone, "").with(dataone.NotImplemented),
		"Cairn.finishSignIn":   allows(everyone, "").with(dataone.NotImplemented),
		"Cairn.signInTerminal": allows(everyone, "").with(dataone.InvalidRequest),
		"Cairn.beginSession":   allows(everyone, "", "code", "x", "verifier", "x").with(dataone.InvalidRequest),
		"Cairn.endSession":     allows(signedIn, "").with(dataone.InvalidRequest),

		"Cairn.quota": allows(signedIn, ""), "Cairn.listDrafts": allows(signedIn, ""), "Cairn.clearDrafts": allows(signedIn, ""),
		"Cairn.federationReport": allows(admins, ""), "Cairn.reassign": allows(admins, "", "from", "CN=x", "to", "CN=y"),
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
		Cairn.frontPage Cairn.searchPage Cairn.myDatasets Cairn.sitemap Cairn.robots Cairn.account Cairn.sessionToken Cairn.signOut`) {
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
	*Fed
	count int
	pid   string
}

func (r *routeTrial) fresh() string {
	r.count++
	pid := fmt.Sprint("object-", r.count)
	r.Store(r.MNs[0], pid, []byte(SmallEML), Science, func(m *Meta) {
		m.AccessPolicy = Allow(dataone.Read, "CN=reader", "CN=lab,DC=groups")
		m.AccessPolicy.Allow = append(m.AccessPolicy.Allow, Allow(dataone.Write, "CN=writer").Allow...)
	})
	return pid
}

func (r *routeTrial) try(n *Node, row RouteRow, c routeCase, token string, headers ...string) Reply {
	r.count++
	next, second := fmt.Sprint("new-", r.count), ""
	if slices.Contains(c.parts, "SECOND") {
		second = r.fresh()
	}
	if strings.HasSuffix(row.Name, "Cairn.getReplica") { // so that the CN has fetched it
		r.Ok(r.Admin, n, "GET object/"+r.pid)
	}
	fill := strings.NewReplacer("PID", r.pid, "SECOND", second, "BYTES", string(ContentOf(next)), "META", XMLOf(r.Meta(r.pid)),
		"NEWMETA", XMLOf(Describe(next, Science, func(m *Meta) { m.AuthoritativeMemberNode = r.MNs[0].ID })), "NEW", next)
	line, _, hasParameter := strings.Cut(row.Line, "{")
	if hasParameter || strings.HasPrefix(c.parameter, "?") {
		line += fill.Replace(c.parameter)
	}
	parts := slices.Clone(c.parts)
	for i := range parts {
		parts[i] = fill.Replace(parts[i])
	}
	got := r.Call(token, n, line, append(parts, headers...)...)
	if got.Outcome() == "ok" && (strings.HasPrefix(line, "PUT") || strings.HasPrefix(line, "DELETE")) {
		r.pid = r.fresh()
	}
	return got
}

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) { n.Env = []string{"CAIRN_NO_REPLICAS=true"} }})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab,DC=groups", "CN=member"))
	f.Ok(f.Alice, cn, "POST accounts", "person", Person(Alice))
	tokens := map[string]string{"anonymous": "", "stranger": f.Bob, "reader": f.Token("CN=reader"), "writer": f.Token("CN=writer"), "member": f.Token("CN=member"),
		"owner": f.Alice, "authority": f.NodeToken(mn.ID), "other-mn": f.NodeToken(f.MNs[1].ID), "admin": f.Admin, "relayed": f.NodeToken(mn.ID)}
	cases, unused, trial := routeCases(f), routeCases(f), &routeTrial{Fed: f}
	trial.pid = trial.fresh()
	for n, id := range map[*Node]string{cn: "urn:node:cn1", mn: mn.ID} {
		tokens["cn"] = f.CoordinatorToken(&Node{ID: id})
		for _, row := range f.RouteTable(n) {
			name := strings.TrimRight(strings.TrimPrefix(row.Name, "v1."), "23") // a client's own form of the method
			if _, exact := cases[name]; !exact {
				name = name[2:]
			}
			c, found := cases[name]
			if !found {
				t.Errorf("%s (%s) has no entry in routeCases", row.Name, row.Line)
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
					headers = []string{mnproto.CallerHeader + ":", f.Bob}
				}
				checkRouteReply(t, row, c, caller, trial.try(n, row, c, tokens[caller], headers...))
			}
		}
	}
	for name := range unused {
		t.Errorf("no route is named %s", name)
	}
}

func checkRouteReply(t *testing.T, row RouteRow, c routeCase, caller string, got Reply) {
	t.Helper()
	want := "NotAuthorized"
	if slices.Contains(strings.Fields(c.allowed), caller) {
		want = cmp.Or(c.outcome, "ok")
	}
	if got.Outcome() != want {
		t.Errorf("%s as %s: got %d %.300s, want %s", row.Line, caller, got.Status, got.Body, want)
	}
	lowest := strings.Fields(leastRoles[row.Least])
	if len(lowest) == 0 || row.Least != "anyone" && c.allowed == everyone {
		t.Errorf("%s has the least role %q", row.Line, row.Least)
	}
	if want != "NotAuthorized" && caller != "cn" && !slices.Contains(lowest, caller) {
		t.Errorf("%s lets %s in, who is below its least role, %s", row.Line, caller, row.Least)
	}
}

func TestEveryRouteRefusesByItsRowBeforeItReadsABody(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	for _, n := range []*Node{f.CNs[0], mn} {
		for _, row := range f.RouteTable(n) {
			if row.Limit != 0 && row.Least != "anyone" {
				Equal(t, row.Line+" for the public", f.Announce("", n, row, 100, "").StatusCode, http.StatusUnauthorized)
			}
			if row.Limit != 0 && row.Least != "anyone" && row.Least != "signed-in" {
				Equal(t, row.Line+" for a user", f.Announce(f.Alice, n, row, 100, "").StatusCode, http.StatusUnauthorized)
			}
			if row.Limit <= 0 {
				continue
			}
			token, headers := f.Admin, ""
			switch row.Least {
			case "member-node":
				token = f.NodeToken(mn.ID)
			case "relayed-client":
				token, headers = f.NodeToken(mn.ID), mnproto.CallerHeader+": "+f.Alice+"\r\n"
			case "coordinating-node":
				token = f.CoordinatorToken(mn)
			}
			Equal(t, row.Line+" at its limit", f.Announce(token, n, row, row.Limit, headers).StatusCode, http.StatusContinue)
			status := f.Announce(token, n, row, row.Limit+1, headers).StatusCode
			Equal(t, row.Line+" is refused past its limit", status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge, true)
		}
	}
	unannounced := f.Want("InsufficientResources", f.Admin, f.CNs[0], "PATCH /cluster/settings", "Transfer-Encoding:", "chunked", "body", strings.Repeat(" ", 2<<20)+"{}")
	Has(t, "a body of unknown length", unannounced.Body, "limit of 1 MiB")
}

func TestNodesRefuseMessagesOfAVersionThatTheyWouldMisread(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	for version, outcome := range map[string]string{"": "ok", "1": "ok", fmt.Sprint(mnproto.Newest + 1): "NotImplemented", "one": "InvalidRequest"} {
		header := mnproto.VersionHeader + ":"
		fromCN := f.Want(outcome, f.NodeToken(mn.ID), cn, "POST "+mnproto.PathCompare, header, version, "body", `[{"pid":"x"}]`)
		fromMN := f.Want(outcome, f.CoordinatorToken(mn), mn, "POST dirtySystemMetadata", header, version, "id", "x")
		for _, r := range []Reply{fromCN, fromMN} {
			Equal(t, "the version in the answer", r.Header.Get(mnproto.VersionHeader), fmt.Sprint(mnproto.Newest))
		}
	}
}

// One client's absurd token must not fail the others whose questions travel with it.
func TestTheLargestBatchOfQuestionsIsAnswered(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	worst := mnproto.Question{ID: strings.Repeat("<", 800), Permission: dataone.Read, Token: strings.Repeat("<", auth.MaxTokenLength)}
	questions := slices.Repeat([]mnproto.Question{worst}, mnproto.MaxQuestions)
	decisions, err := client.Post[[]mnproto.Decision](Ctx, f.Client(f.NodeToken(f.MNs[0].ID)), mnproto.PathDecide, questions)
	Must(t, err)
	Equal(t, "decisions", len(decisions), len(questions))
}

func TestACallerBelowTheLeastRoleIsAdvisedAndLogged(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("doc")
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		Has(t, "delete", f.Want("NotAuthorized", f.Alice, n, "DELETE object/doc").Body, "its owner can archive it")
		f.Want("NotAuthorized", "", n, "PUT archive/doc")
		f.Want("NotAuthorized", "", n, "PUT meta", "pid", "doc")
		f.Want("NotAuthorized", "", n, "PUT meta?pid=doc")
	}
	for event, want := range map[string]int{"delete_refused": 2, "update_refused": 6} {
		Eventually(t, event, func() error {
			return Expect(Parse[dataone.Log](t, f.Ok(f.Alice, f.CNs[0], "GET log?event="+event)).Total, want)
		})
	}
	Has(t, "create", f.Want("NotAuthorized", f.Alice, f.CNs[0], "POST object").Body, "on a member node")
	f.Ok(f.Alice, f.CNs[0], "GET watches?consistency=stale")
	f.Want("NotAuthorized", f.Alice, f.CNs[0], "GET reserve/doc?consistency=stale&subject=x")
}
