package tests

import (
	"crypto/md5"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestResolvesEverywhereAtOnceAndRevocationIsImmediate(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	for i := range 30 {
		pid := fmt.Sprint("fresh-", i)
		f.create(pid, func(m *meta) { m.AccessPolicy = allow(dataone.Read, bob) })
		for _, cn := range f.CNs {
			r := f.ok(f.bob, cn, "GET resolve/"+pid)
			equal(t, "resolve", fmt.Sprint(r.status, r.header.Get("Location")), fmt.Sprint(303, f.MNs[0].URL()+"/v2/object/"+pid))
		}
		must(t, f.reads(f.bob, f.MNs[0], pid))
		must(t, f.Client(f.alice, f.CNs[i%3]).SetAccessPolicy(ctx, pid, allow(dataone.Read, "CN=carol"), 1))
		f.want("NotAuthorized", f.bob, f.MNs[0], "GET object/"+pid)
	}
}

func TestTrickyIdentifiersRoundTripOnEveryRoute(t *testing.T) {
	ids := []string{".", "..", "a/../b", "a//b/", "<b>&amp;", strings.Repeat("é", 800)}
	published := map[string]string{}
	for _, row := range testenv.Table(t, "tricky_identifiers.tsv") {
		ids, published[row[1]] = append(ids, row[1]), row[2]
	}
	slices.Sort(ids)
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	for i, id := range slices.Compact(ids) {
		path, query := esc(id), url.QueryEscape(id)
		equal(t, "reserved", parse[dataone.Identifier](t, f.ok(f.alice, cn, "POST reserve/"+path, "pid", id)).Value, id)
		f.ok(f.alice, cn, "GET reserve/"+path+"/"+esc(alice))
		f.ok(f.alice, cn, "GET reserve/"+path+"?subject="+url.QueryEscape(alice))
		f.ok(f.alice, mn, "POST object", upload(id, science)...)
		f.holders(id, "mn1 mn2")
		for _, form := range []string{path, published[id], strings.ReplaceAll(path, "%2F", "/")} {
			for _, n := range []*peer{cn, mn, f.MNs[1]} {
				if form == "" || form == "/" && id == "/" {
					continue // that is the collection
				}
				equal(t, "get "+form, f.ok(f.alice, n, "GET object/"+form).body, string(contentOf(id)))
				equal(t, "meta "+form, parse[meta](t, f.ok(f.alice, n, "GET meta/"+form)).Identifier, id)
				f.ok(f.alice, n, "HEAD object/"+form)
				f.ok(f.alice, n, "GET checksum/"+form)
				f.ok(f.alice, n, "GET isAuthorized/"+form+"?action=write")
			}
		}
		location := f.ok(f.alice, cn, "GET resolve/"+path).header.Get("Location")
		equal(t, "the location", f.ok(f.alice, mn, "GET "+strings.TrimPrefix(location, mn.URL()+"/v2/")).body, string(contentOf(id)))
		equal(t, "listed", parse[dataone.ObjectList](t, f.ok(f.alice, mn, "GET object?identifier="+query)).Objects[0].Identifier, id)
		equal(t, "logged", parse[dataone.Log](t, f.ok(f.alice, cn, "GET log?event=create&idFilter="+query)).Entries[0].Identifier, id)
		f.ok(f.alice, cn, "GET events?id="+query)
		f.ok(f.alice, cn, "PUT accessRules/"+path, "accessPolicy", xmlOf(allow(dataone.Read, bob)), "serialVersion", "1")
		f.ok(f.alice, cn, "PUT replicaPolicies/"+path, "policy", xmlOf(&dataone.ReplicationPolicy{}), "serialVersion", "2")
		f.ok(f.alice, cn, "PUT owner/"+path, "userId", alice, "serialVersion", "3")
		f.ok(f.alice, mn, "PUT meta/"+path, "sysmeta", xmlOf(f.meta(id)))
		must(t, f.tryUpdate(f.alice, id, fmt.Sprint("successor-", i)))
		equal(t, "archived", parse[dataone.Identifier](t, f.ok(f.alice, mn, "PUT archive/"+path)).Value, id)
		f.ok(f.Admin, cn, "DELETE object/"+path)
		equal(t, "the error's identifier", f.want("NotFound", f.alice, cn, "GET meta/"+path).refusal().Identifier, id)
	}
	f.validateReplies()
}

func TestGetWithRangesAndConditions(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.store(mn, "page", []byte("<script>alert(1)</script>"), public, func(m *meta) { m.FormatID, m.FileName = "text/html", `naïve "x".html` })
	whole := f.ok("", mn, "GET object/page")
	for name, want := range map[string]string{"Content-Type": "application/octet-stream", "X-Content-Type-Options": "nosniff", "DataONE-FormatId": "text/html",
		"DataONE-ObjectFormat": "text/html", "DataONE-SerialVersion": "1", "Content-Length": "25", "DataONE-Checksum": f.meta("page").Checksum.String()} {
		equal(t, "GET "+name, whole.header.Get(name), want)
		equal(t, "HEAD "+name, f.ok("", mn, "HEAD object/page").header.Get(name), want)
	}
	has(t, "policy", whole.header.Get("Content-Security-Policy"), "sandbox")
	has(t, "disposition", whole.header.Get("Content-Disposition"), "attachment; filename*=utf-8''na%C3%AFve")
	part := f.ok("", mn, "GET object/page", "Range:", "bytes=1-6")
	equal(t, "range", fmt.Sprint(part.status, part.body), "206script")
	equal(t, "past the end", f.call("", mn, "GET object/page", "Range:", "bytes=99-").status, 416)
	equal(t, "etag", f.ok("", mn, "GET object/page", "If-None-Match:", whole.header.Get("ETag")).status, 304)
	equal(t, "date", f.ok("", mn, "GET object/page", "If-Modified-Since:", whole.header.Get("Last-Modified")).status, 304)
	equal(t, "md5", parse[dataone.Checksum](t, f.ok("", mn, "GET checksum/page?checksumAlgorithm=md5")).Value, fmt.Sprintf("%x", md5.Sum([]byte(whole.body))))
	has(t, "CN get of data", f.want("NotFound", "", f.CNs[0], "GET object/page").body, "/v2/resolve/page")
	f.store(mn, "empty", nil)
	equal(t, "an empty object", f.ok(f.alice, mn, "GET object/empty").body, "")
}

func TestMemberNodeServesOnlyPublicObjectsWithoutCNs(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.create("open", public)
	f.create("closed")
	f.create("withdrawn", public)
	f.share("withdrawn", allow(dataone.Read, bob))
	f.want("NotAuthorized", "", mn, "GET object/withdrawn")
	f.catchesUp(mn, 0)
	f.CNs[0].Kill()
	must(t, f.reads("", mn, "open"))
	for _, pid := range []string{"closed", "withdrawn"} {
		r := f.call(f.alice, mn, "GET object/"+pid)
		equal(t, pid, fmt.Sprint(r.status, r.header.Get("Retry-After")), "5031")
	}
	f.CNs[0].Start()
	eventually(t, "the MN to ask again", func() error { return f.reads(f.alice, mn, "closed") })
}

func TestUpdateAndSeries(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("v1", series("sid"))
	is(t, "a second start of the series", f.tryCreate(f.alice, mn, "rival", series("sid")), dataone.IdentifierNotUnique)
	is(t, "a PID that is a SID", f.tryCreate(f.alice, mn, "sid"), dataone.IdentifierNotUnique)
	is(t, "a stranger's update", f.tryUpdate(f.bob, "v1", "theirs"), dataone.NotAuthorized)
	outcomes := make([]error, 2)
	inParallel(t, 2, func(i int) error {
		outcomes[i] = f.tryUpdate(f.alice, "v1", fmt.Sprint("v2-", i), series("sid"))
		return nil
	})
	won := slices.Index(outcomes, nil)
	winner := fmt.Sprint("v2-", won)
	is(t, "the other update", outcomes[1-won], dataone.InvalidRequest)
	f.want("NotFound", f.alice, cn, fmt.Sprint("GET meta/v2-", 1-won))
	equal(t, "files", storedFiles(mn.Dir), 2)
	old, head := f.meta("v1"), f.meta("sid")
	equal(t, "links", fmt.Sprint(old.ObsoletedBy, head.Identifier, head.Obsoletes), winner+winner+"v1")
	equal(t, "the old one's date moved", old.DateSysMetadataModified > old.DateUploaded, true)
	equal(t, "get by SID", f.ok(f.alice, mn, "GET object/sid").body, string(contentOf(winner)))
	equal(t, "resolve by SID", parse[dataone.ObjectLocationList](t, f.ok(f.alice, cn, "GET resolve/sid")).Identifier, winner)
	equal(t, "list by SID", parse[dataone.ObjectList](t, f.ok(f.alice, cn, "GET object?identifier=sid")).Total, 2)
	equal(t, "the same date on the MN", parse[meta](t, f.ok(f.alice, mn, "GET meta/v1")).DateSysMetadataModified, old.DateSysMetadataModified)

	equal(t, "archive by SID", parse[dataone.Identifier](t, f.ok(f.alice, mn, "PUT archive/sid")).Value, winner)
	is(t, "update of an archived object", f.tryUpdate(f.alice, "sid", "v3"), dataone.InvalidRequest)
	must(t, f.reads(f.alice, mn, winner))
	has(t, "a loop", f.want("InvalidRequest", f.alice, cn, "PUT obsoletedBy/"+winner, "obsoletedByPid", "v1", "serialVersion", "2").body, "loop")
}

func TestUpdateSystemMetadataRules(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("doc", series("sid"), func(m *meta) { m.AccessPolicy = allow(dataone.Write, bob) })
	try := func(token string, edit func(*meta)) error {
		m := f.meta("doc")
		edit(m)
		return f.Client(token, f.MNs[0]).UpdateSystemMetadata(ctx, m)
	}
	for element, edit := range map[string]func(*meta){
		"size": func(m *meta) { m.Size++ }, "checksum": func(m *meta) { m.Checksum = describe("other").Checksum },
		"submitter": func(m *meta) { m.Submitter = bob }, "dateUploaded": func(m *meta) { m.DateUploaded += 5000 },
		"originMemberNode": func(m *meta) { m.OriginMemberNode = "urn:node:x" }, "seriesId": series("another"),
	} {
		has(t, element, fmt.Sprint(try(f.alice, edit)), "InvalidRequest: "+element)
	}
	stale := f.meta("doc")
	must(t, try(f.bob, func(m *meta) { m.FileName = "renamed.csv" }))
	is(t, "a writer changing access", try(f.bob, public), dataone.NotAuthorized)
	is(t, "a lost update", f.Client(f.alice).UpdateSystemMetadata(ctx, stale), dataone.InvalidRequest)
	is(t, "a stale serialVersion", f.Client(f.alice).SetAccessPolicy(ctx, "doc", allow(dataone.Read, bob), 1), dataone.VersionMismatch)
	must(t, try(f.alice, func(m *meta) { m.Archived = true }))
	is(t, "unarchiving", try(f.alice, func(m *meta) { m.Archived = false }), dataone.InvalidRequest)
	equal(t, "fileName", f.meta("doc").FileName, "renamed.csv")
}

func TestDeleteReachesANodeThatWasDown(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	f.create("doomed", public, science)
	f.holders("doomed", "mn1 mn2")
	f.ok("", f.CNs[0], "GET object/doomed")
	f.MNs[1].Kill()
	f.want("NotAuthorized", f.alice, f.MNs[0], "DELETE object/doomed")
	f.ok(f.Admin, f.MNs[0], "DELETE object/doomed")
	f.MNs[1].Start()
	for _, n := range []*peer{f.MNs[0], f.MNs[1], f.CNs[0]} {
		eventually(t, "the bytes to leave "+n.Name, func() error { return expect(storedFiles(n.Dir), 0) })
	}
	is(t, "reuse", f.tryCreate(f.alice, f.MNs[0], "doomed"), dataone.IdentifierNotUnique)
	is(t, "reserving it", f.Client(f.alice).Reserve(ctx, "doomed"), dataone.IdentifierNotUnique)
}

func TestListObjects(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn := f.CNs[0]
	inParallel(t, 2500, func(i int) error {
		m := describe(fmt.Sprint("listed-", i), replicas(0), func(m *meta) {
			m.AuthoritativeMemberNode, m.DateSysMetadataModified = "urn:node:elsewhere", dataone.Time(1_700_000_000_000+i/10*1000)
			if i%5 == 0 {
				public(m)
				m.FormatID = "odd format"
			}
		})
		return f.Client(f.Admin).Register(ctx, m)
	})
	f.create("here", public)
	f.holders("here", "mn1 mn2")
	list := func(token string, n *peer, query string) *dataone.ObjectList {
		return parse[dataone.ObjectList](t, f.ok(token, n, "GET object?"+query))
	}
	for query, want := range map[string]int{
		"count=0": 2501, "formatId=odd%20format": 500, "formatId=odd%2520format": 500, "nodeId=urn:node:mn1": 1, "identifier=listed-7": 1,
		"fromDate=2023-11-14T22:13:21Z&toDate=2023-11-14T23:13:23+01:00": 20, "toDate=2023-11-14": 0,
	} {
		equal(t, query, list(f.alice, cn, query).Total, want)
	}
	seen := map[string]bool{}
	for at := 0; at < 501; at += 77 {
		page := list("", cn, fmt.Sprint("count=77&start=", at))
		equal(t, "slice", page.Slice, dataone.Slice{Count: min(77, 501-at), Start: at, Total: 501})
		for _, o := range page.Objects {
			seen[o.Identifier] = true
		}
	}
	equal(t, "public objects paged through", len(seen), 501)
	f.share("listed-1", allow(dataone.Read, dataone.Public))
	equal(t, "the newest change is last", list("", cn, "start=501").Objects[0].Identifier, "listed-1")
	equal(t, "a replica's node", list("", f.MNs[1], "replicaStatus=TRUE").Total, 1)
	equal(t, "without replicas", list("", f.MNs[1], "replicaStatus=false").Total, 0)
}
