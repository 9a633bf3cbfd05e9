package api

import (
	"crypto/md5"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestResolvesEverywhereAtOnceAndRevocationIsImmediate(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	for i := range 30 {
		pid := fmt.Sprint("fresh-", i)
		f.Create(pid, func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, Bob) })
		for _, cn := range f.CNs {
			r := f.Ok(f.Bob, cn, "GET resolve/"+pid)
			Equal(t, "resolve", fmt.Sprint(r.Status, r.Header.Get("Location")), fmt.Sprint(303, f.MNs[0].URL()+"/v2/object/"+pid))
		}
		Must(t, f.Reads(f.Bob, f.MNs[0], pid))
		Must(t, f.Client(f.Alice, f.CNs[i%3]).SetAccessPolicy(Ctx, pid, Allow(dataone.Read, "CN=carol"), 1))
		f.Want("NotAuthorized", f.Bob, f.MNs[0], "GET object/"+pid)
	}
}

func TestTrickyIdentifiersRoundTripOnEveryRoute(t *testing.T) {
	ids := []string{".", "..", "a/../b", "a//b/", "<b>&amp;", strings.Repeat("é", 800)}
	published := map[string]string{}
	for _, row := range testenv.Table(t, "tricky_identifiers.tsv") {
		ids, published[row[1]] = append(ids, row[1]), row[2]
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	for _, id := range ids { // all are stored first, so that their copies are made together
		path := Esc(id)
		Equal(t, "reserved", Parse[dataone.Identifier](t, f.Ok(f.Alice, cn, "POST reserve/"+path, "pid", id)).Value, id)
		f.Ok(f.Alice, cn, "GET reserve/"+path+"/"+Esc(Alice))
		f.Ok(f.Alice, cn, "GET reserve/"+path+"?subject="+url.QueryEscape(Alice))
		f.Ok(f.Alice, mn, "POST object", Upload(id, Science)...)
	}
	for i, id := range ids {
		path, query := Esc(id), url.QueryEscape(id)
		f.Holders(id, "mn1 mn2")
		for _, form := range []string{path, published[id], strings.ReplaceAll(path, "%2F", "/")} {
			for _, n := range []*Node{cn, mn, f.MNs[1]} {
				if form == "" || form == "/" && id == "/" {
					continue // that is the collection
				}
				Equal(t, "get "+form, f.Ok(f.Alice, n, "GET object/"+form).Body, string(ContentOf(id)))
				Equal(t, "meta "+form, Parse[Meta](t, f.Ok(f.Alice, n, "GET meta/"+form)).Identifier, id)
				f.Ok(f.Alice, n, "HEAD object/"+form)
				f.Ok(f.Alice, n, "GET checksum/"+form)
				f.Ok(f.Alice, n, "GET isAuthorized/"+form+"?action=write")
			}
		}
		location := f.Ok(f.Alice, cn, "GET resolve/"+path).Header.Get("Location")
		Equal(t, "the location", f.Ok(f.Alice, mn, "GET "+strings.TrimPrefix(location, mn.URL()+"/v2/")).Body, string(ContentOf(id)))
		Equal(t, "listed", Parse[dataone.ObjectList](t, f.Ok(f.Alice, mn, "GET object?identifier="+query)).Objects[0].Identifier, id)
		Equal(t, "logged", Parse[dataone.Log](t, f.Ok(f.Alice, cn, "GET log?event=create&idFilter="+query)).Entries[0].Identifier, id)
		f.Ok(f.Alice, cn, "GET events?id="+query)
		f.Ok(f.Alice, cn, "PUT accessRules/"+path, "accessPolicy", XMLOf(Allow(dataone.Read, Bob)), "serialVersion", "1")
		f.Ok(f.Alice, cn, "PUT replicaPolicies/"+path, "policy", XMLOf(&dataone.ReplicationPolicy{}), "serialVersion", "2")
		f.Ok(f.Alice, cn, "PUT owner/"+path, "userId", Alice, "serialVersion", "3")
		f.Ok(f.Alice, mn, "PUT meta/"+path, "sysmeta", XMLOf(f.Meta(id)))
		Must(t, f.TryUpdate(f.Alice, id, fmt.Sprint("successor-", i)))
		Equal(t, "archived", Parse[dataone.Identifier](t, f.Ok(f.Alice, mn, "PUT archive/"+path)).Value, id)
		f.Ok(f.Admin, cn, "DELETE object/"+path)
		Equal(t, "the error's identifier", f.Want("NotFound", f.Alice, cn, "GET meta/"+path).Refusal().Identifier, id)
	}
	f.ValidateReplies()
}

func TestGetWithRangesAndConditions(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Store(mn, "page", []byte("<script>alert(1)</script>"), Public, func(m *Meta) { m.FormatID, m.FileName = "text/html", `naïve "x".html` })
	whole := f.Ok("", mn, "GET object/page")
	for name, want := range map[string]string{"Content-Type": "application/octet-stream", "X-Content-Type-Options": "nosniff", "DataONE-FormatId": "text/html",
		"DataONE-ObjectFormat": "text/html", "DataONE-SerialVersion": "1", "Content-Length": "25", "DataONE-Checksum": f.Meta("page").Checksum.String()} {
		Equal(t, "GET "+name, whole.Header.Get(name), want)
		Equal(t, "HEAD "+name, f.Ok("", mn, "HEAD object/page").Header.Get(name), want)
	}
	Has(t, "policy", whole.Header.Get("Content-Security-Policy"), "sandbox")
	Has(t, "disposition", whole.Header.Get("Content-Disposition"), "attachment; filename*=utf-8''na%C3%AFve")
	part := f.Ok("", mn, "GET object/page", "Range:", "bytes=1-6")
	Equal(t, "range", fmt.Sprint(part.Status, part.Body), "206script")
	Equal(t, "past the end", f.Call("", mn, "GET object/page", "Range:", "bytes=99-").Status, 416)
	Equal(t, "etag", f.Ok("", mn, "GET object/page", "If-None-Match:", whole.Header.Get("ETag")).Status, 304)
	Equal(t, "date", f.Ok("", mn, "GET object/page", "If-Modified-Since:", whole.Header.Get("Last-Modified")).Status, 304)
	Equal(t, "md5", Parse[dataone.Checksum](t, f.Ok("", mn, "GET checksum/page?checksumAlgorithm=md5")).Value, fmt.Sprintf("%x", md5.Sum([]byte(whole.Body))))
	Has(t, "CN get of data", f.Want("NotFound", "", f.CNs[0], "GET object/page").Body, "/v2/resolve/page")
	f.Store(mn, "empty", nil)
	Equal(t, "an empty object", f.Ok(f.Alice, mn, "GET object/empty").Body, "")
}

func TestMemberNodeServesOnlyPublicObjectsWithoutCNs(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	f.Create("open", Public)
	f.Create("closed")
	f.Create("withdrawn", Public)
	f.Share("withdrawn", Allow(dataone.Read, Bob))
	f.Want("NotAuthorized", "", mn, "GET object/withdrawn")
	f.CatchesUp(mn, 0)
	f.CNs[0].Kill()
	Must(t, f.Reads("", mn, "open"))
	for _, pid := range []string{"closed", "withdrawn"} {
		r := f.Call(f.Alice, mn, "GET object/"+pid)
		Equal(t, pid, fmt.Sprint(r.Status, r.Header.Get("Retry-After")), "5031")
	}
	f.CNs[0].Start()
	Eventually(t, "the MN to ask again", func() error { return f.Reads(f.Alice, mn, "closed") })
}

func TestUpdateAndSeries(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("v1", Series("sid"))
	Is(t, "a second start of the series", f.TryCreate(f.Alice, mn, "rival", Series("sid")), dataone.IdentifierNotUnique)
	Is(t, "a PID that is a SID", f.TryCreate(f.Alice, mn, "sid"), dataone.IdentifierNotUnique)
	Is(t, "a stranger's update", f.TryUpdate(f.Bob, "v1", "theirs"), dataone.NotAuthorized)
	outcomes := make([]error, 2)
	InParallel(t, 2, func(i int) error {
		outcomes[i] = f.TryUpdate(f.Alice, "v1", fmt.Sprint("v2-", i), Series("sid"))
		return nil
	})
	won := slices.Index(outcomes, nil)
	winner := fmt.Sprint("v2-", won)
	Is(t, "the other update", outcomes[1-won], dataone.InvalidRequest)
	f.Want("NotFound", f.Alice, cn, fmt.Sprint("GET meta/v2-", 1-won))
	Equal(t, "files", StoredFiles(mn.Dir), 2)
	old, head := f.Meta("v1"), f.Meta("sid")
	Equal(t, "links", fmt.Sprint(old.ObsoletedBy, head.Identifier, head.Obsoletes), winner+winner+"v1")
	Equal(t, "the old one's date moved", old.DateSysMetadataModified > old.DateUploaded, true)
	Equal(t, "get by SID", f.Ok(f.Alice, mn, "GET object/sid").Body, string(ContentOf(winner)))
	Equal(t, "resolve by SID", Parse[dataone.ObjectLocationList](t, f.Ok(f.Alice, cn, "GET resolve/sid")).Identifier, winner)
	Equal(t, "list by SID", Parse[dataone.ObjectList](t, f.Ok(f.Alice, cn, "GET object?identifier=sid")).Total, 2)
	Equal(t, "the same date on the MN", Parse[Meta](t, f.Ok(f.Alice, mn, "GET meta/v1")).DateSysMetadataModified, old.DateSysMetadataModified)

	Equal(t, "archive by SID", Parse[dataone.Identifier](t, f.Ok(f.Alice, mn, "PUT archive/sid")).Value, winner)
	Is(t, "update of an archived object", f.TryUpdate(f.Alice, "sid", "v3"), dataone.InvalidRequest)
	Must(t, f.Reads(f.Alice, mn, winner))
	Has(t, "a loop", f.Want("InvalidRequest", f.Alice, cn, "PUT obsoletedBy/"+winner, "obsoletedByPid", "v1", "serialVersion", "2").Body, "loop")
}

func TestUpdateSystemMetadataRules(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("doc", Series("sid"), func(m *Meta) { m.AccessPolicy = Allow(dataone.Write, Bob) })
	try := func(token string, edit func(*Meta)) error {
		m := f.Meta("doc")
		edit(m)
		return f.Client(token, f.MNs[0]).UpdateSystemMetadata(Ctx, m)
	}
	for element, edit := range map[string]func(*Meta){
		"size": func(m *Meta) { m.Size++ }, "checksum": func(m *Meta) { m.Checksum = Describe("other").Checksum },
		"submitter": func(m *Meta) { m.Submitter = Bob }, "dateUploaded": func(m *Meta) { m.DateUploaded += 5000 },
		"originMemberNode": func(m *Meta) { m.OriginMemberNode = "urn:node:x" }, "seriesId": Series("another"),
	} {
		Has(t, element, fmt.Sprint(try(f.Alice, edit)), "InvalidRequest: "+element)
	}
	stale := f.Meta("doc")
	Must(t, try(f.Bob, func(m *Meta) { m.FileName = "renamed.csv" }))
	Is(t, "a writer changing access", try(f.Bob, Public), dataone.NotAuthorized)
	Is(t, "a lost update", f.Client(f.Alice).UpdateSystemMetadata(Ctx, stale), dataone.InvalidRequest)
	Is(t, "a stale serialVersion", f.Client(f.Alice).SetAccessPolicy(Ctx, "doc", Allow(dataone.Read, Bob), 1), dataone.VersionMismatch)
	Must(t, try(f.Alice, func(m *Meta) { m.Archived = true }))
	Is(t, "unarchiving", try(f.Alice, func(m *Meta) { m.Archived = false }), dataone.InvalidRequest)
	Equal(t, "fileName", f.Meta("doc").FileName, "renamed.csv")
}

func TestDeleteReachesANodeThatWasDown(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	f.Create("doomed", Public, Science)
	f.Holders("doomed", "mn1 mn2")
	f.Ok("", f.CNs[0], "GET object/doomed")
	f.MNs[1].Kill()
	f.Want("NotAuthorized", f.Alice, f.MNs[0], "DELETE object/doomed")
	f.Ok(f.Admin, f.MNs[0], "DELETE object/doomed")
	f.MNs[1].Start()
	for _, n := range []*Node{f.MNs[0], f.MNs[1], f.CNs[0]} {
		Eventually(t, "the bytes to leave "+n.Name, func() error { return Expect(StoredFiles(n.Dir), 0) })
	}
	Is(t, "reuse", f.TryCreate(f.Alice, f.MNs[0], "doomed"), dataone.IdentifierNotUnique)
	Is(t, "reserving it", f.Client(f.Alice).Reserve(Ctx, "doomed"), dataone.IdentifierNotUnique)
}

func TestListObjects(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn := f.CNs[0]
	InParallel(t, 2500, func(i int) error {
		m := Describe(fmt.Sprint("listed-", i), Replicas(0), func(m *Meta) {
			m.AuthoritativeMemberNode, m.DateSysMetadataModified = "urn:node:elsewhere", dataone.Time(1_700_000_000_000+i/10*1000)
			if i%5 == 0 {
				Public(m)
				m.FormatID = "odd format"
			}
		})
		return f.Client(f.Admin).Register(Ctx, m)
	})
	f.Create("here", Public)
	f.Holders("here", "mn1 mn2")
	list := func(token string, n *Node, query string) *dataone.ObjectList {
		return Parse[dataone.ObjectList](t, f.Ok(token, n, "GET object?"+query))
	}
	for query, want := range map[string]int{
		"count=0": 2501, "formatId=odd%20format": 500, "formatId=odd%2520format": 500, "nodeId=urn:node:mn1": 1, "identifier=listed-7": 1,
		"fromDate=2023-11-14T22:13:21Z&toDate=2023-11-14T23:13:23+01:00": 20, "toDate=2023-11-14": 0,
	} {
		Equal(t, query, list(f.Alice, cn, query).Total, want)
	}
	seen := map[string]bool{}
	for at := 0; at < 501; at += 77 {
		page := list("", cn, fmt.Sprint("count=77&start=", at))
		Equal(t, "slice", page.Slice, dataone.Slice{Count: min(77, 501-at), Start: at, Total: 501})
		for _, o := range page.Objects {
			seen[o.Identifier] = true
		}
	}
	Equal(t, "public objects paged through", len(seen), 501)
	f.Share("listed-1", Allow(dataone.Read, dataone.Public))
	Equal(t, "the newest change is last", list("", cn, "start=501").Objects[0].Identifier, "listed-1")
	Equal(t, "a replica's node", list("", f.MNs[1], "replicaStatus=TRUE").Total, 1)
	Equal(t, "without replicas", list("", f.MNs[1], "replicaStatus=false").Total, 0)
}
