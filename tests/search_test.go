package tests

import (
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
)

func TestASearchReflectsEveryAcknowledgedWrite(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	for i := range 9 {
		pid, cn := fmt.Sprint("doc", i), f.CNs[i%3]
		q := "id:" + pid + "*"
		must(t, f.Client(f.alice).Reserve(ctx, pid))
		f.finds(f.Admin, cn, q, "")
		f.create(pid, public)
		f.finds("", cn, q, pid)
		f.share(pid, allow(dataone.Read, bob))
		f.finds("", cn, q, "")
		f.finds(f.bob, cn, q, pid)
		must(t, f.tryUpdate(f.alice, pid, pid+"b"))
		f.finds(f.alice, cn, q+" -obsoletedBy:*", pid+"b")
		f.ok(f.alice, cn, "PUT archive/"+pid+"b")
		f.finds(f.alice, cn, q, pid)
		f.finds(f.alice, cn, q, pid+" "+pid+"b", "archived", "archived:*")
		f.ok(f.Admin, cn, "DELETE object/"+pid)
		f.finds(f.Admin, cn, q, "")
	}
}

func TestASearchWaitsForWhatNewBytesSay(t *testing.T) {
	const patience = 2 * time.Second // after which an answer may lack it
	f := start(t, options{CNs: 3, MNs: 1})
	prompt := 0
	for i := 0; prompt < 6; i++ {
		study, data, word := fmt.Sprint("study", i), fmt.Sprint("data", i), fmt.Sprint("word", i)
		f.create(data)
		began := time.Now()
		f.store(f.MNs[0], study, titled(word), science)
		f.storeMap(alice, fmt.Sprint("map", i), study, data)
		answer := f.search(f.alice, f.CNs[i%3], word+" isDocumentedBy:"+study)
		if time.Since(began) < patience {
			equal(t, "the first answer", strings.Join(answer.values("id"), " "), data+" "+study)
			prompt++
		}
		if i == 100 {
			t.Fatal("nearly every search waits as long as it may")
		}
	}
}

func TestNoPartOfAnAnswerShowsAPrivateObject(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.store(f.MNs[0], "open", titled("owls"), science, public, series("both"))
	ask := func(token string) string {
		var answers string
		for _, more := range [][]string{
			{"fl", "id,score"},
			{"fl", "id", "facet", "true", "facet.field", "title", "facet.missing", "true", "facet.query", "secret"},
			{"fl", "id", "facet", "true", "facet.field", "rightsHolder", "facet.limit", "-1"},
			{"fl", "id", "facet", "true", "facet.range", "size", "facet.range.start", "0", "facet.range.end", "900", "facet.range.gap", "300"},
			{"fl", "id", "stats", "true", "stats.field", "size"},
			{"fl", "id", "group", "true", "group.field", "rightsHolder", "group.ngroups", "true"},
			{"fl", "id", "q", "{!join from=formatId to=formatId}secret"},
		} {
			answers += f.ok(token, cn, queryLine("owls", append(more, "omitHeader", "true")...)).body
		}
		return answers
	}
	f.comesToFind("", cn, "owls", "open")
	before := ask(f.bob)
	f.store(f.MNs[0], "closed", titled("secret owls"), science, ownedBy("CN=lab"))
	f.comesToFind(f.Admin, cn, "secret", "closed")
	equal(t, "a stranger's answers", ask(f.bob), before)
	equal(t, "the public's", ask(""), before)

	f.ok(f.Admin, cn, "POST groups", "group", group("CN=lab", bob))
	equal(t, "a member's", ask(f.bob), ask(f.Admin))
	equal(t, "they differ", ask(f.bob) != before, true)
	equal(t, "a stale read is the public's", f.search(f.bob, cn, "owls", "consistency", "stale").Response.NumFound, 1)
	f.ok(f.Admin, cn, "PUT groups", "group", xmlOf(&dataone.Group{Subject: "CN=lab", Name: "Lab", RightsHolders: []string{alice}}))
	equal(t, "a former member's", ask(f.bob), before)
}

func TestAMemberNodeSearchesWhatItHolds(t *testing.T) {
	f := start(t, options{CNs: 2, MNs: 2, Prepare: func(n *peer) {
		if n.Name == "cn1" {
			n.CN = func(c *node.CNConfig) { c.NoSearch = true }
		}
	}})
	f.create("here", public, replicas(0))
	f.create("private", replicas(0))
	f.create("both", public, replicas(1))
	f.holders("both", "mn1 mn2")
	f.finds("", f.MNs[0], "*:*", "both here")
	f.finds(f.alice, f.MNs[0], "*:*", "both here private")
	f.finds(f.Admin, f.MNs[1], "*:*", "both")
	equal(t, "a facet there", string(f.search(f.Admin, f.MNs[1], "id:x", "facet", "true", "facet.field", "id").Facets.Fields["id"]), `["both",0]`)
	equal(t, "a refusal's code", f.want("InvalidRequest", "", f.MNs[0], queryLine("(")).refusal().DetailCode, "2823")

	has(t, "without search", f.want("NotImplemented", "", f.CNs[0], queryLine("*:*")).body, "--no-search")
	equal(t, "its index", exists(f.CNs[0].Dir+"/search"), false)
	has(t, "the command", f.cairn(0, "search", "here"), "here")
}

func TestEachClientsFormOfAQuery(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	const pid = "doi:10.5/a;b&c=d//e+f"
	f.create(pid, public)
	f.create("other", public)
	const escaped = "q=id:%22doi:10.5/a;b%26c=d//e%2Bf%22+AND+size:[1%20TO%20*]&fl=id"
	plain, _ := url.ParseQuery(strings.ReplaceAll(escaped, ";", "%3B"))
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		f.finds("", n, "id:other", "other")
		version1 := n.URL()[len(n.URL())-3:] + "/v1/"
		for _, form := range [][]string{
			{"GET query/solr/?" + escaped + "&"},
			{"GET query/solr?" + escaped},
			{"GET query/solr/" + escaped},
			{"GET query/solr/%3F" + escaped},
			{"GET " + version1 + "query/solr/" + strings.TrimSuffix(escaped, "&fl=id") + "?fl=id"},
			{"POST " + version1 + "query/solr/?" + escaped, "Content-Type:", "application/x-www-form-urlencoded"},
			{"POST query/solr/", "body", escaped, "Content-Type:", "application/x-www-form-urlencoded; charset=UTF-8"},
			{"POST query/solr/?", "q", plain.Get("q"), "fq", "isPublic:true", "fq", "", "fl", "id"},
		} {
			r := f.ok("", n, form[0], form[1:]...)
			has(t, form[0], r.body, `<result name="response" numFound="1" start="0" numFoundExact="true"><doc><str name="id">doi:10.5/a;b&amp;c=d//e+f</str></doc></result>`)
			equal(t, "the type", r.header.Get("Content-Type"), "text/xml; charset=utf-8")
		}
		f.want("NotFound", "", n, "GET query/lucene/?q=x")
		f.want("NotFound", "", n, "GET query/lucene")
	}
	for _, path := range []string{"/cn/v1/", "/cn/v2/"} {
		list := parse[dataone.ObjectList](t, f.ok("", f.CNs[0], "GET "+path+"search/solr/salmon%20dateModified:%5B*%20TO%20*%5D?start=1&rows=5"))
		equal(t, "the list", list.Slice, dataone.Slice{Count: 1, Start: 1, Total: 2})
		m := f.meta(list.Objects[0].Identifier)
		equal(t, "its entry", list.Objects[0], dataone.ObjectInfo{Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, DateSysMetadataModified: m.DateSysMetadataModified, Size: m.Size})
		has(t, "the engines", f.ok("", f.CNs[0], "GET "+path+"query").body, "<queryEngine>solr</queryEngine>")
		has(t, "the description", f.ok("", f.CNs[0], "GET "+path+"query/solr").body, "<name>dateUploaded</name><type>date</type>")
	}
	f.validateReplies()
}

func TestWhatIsNotSupportedIsRefusedByName(t *testing.T) {
	f := start(t, options{CNs: 1})
	for query, want := range map[string]string{
		"q=title:(a":                        "position 7",
		"q=a&fq=nosuch:x":                   "nosuch",
		"q=a~2":                             "fuzzy",
		"q=/a.*/":                           "regular expressions",
		"q=%7B!edismax%7Da":                 "edismax",
		"q=a&defType=dismax":                "defType",
		"q=a&hl=true":                       "hl",
		"q=a&facet=on&facet.pivot=id":       "facet.pivot",
		"q=a&f.id.facet.contains=x":         "facet.contains",
		"q=a&json.facet=%7B%7D":             "json.facet",
		"q=a&wt=javabin":                    "javabin",
		"q=a&fl=sum(size,1)":                "functions",
		"q=a&sort=pubDate+asc":              "pubDate",
		"q=a&rows=many":                     "rows",
		"q=a&cursorMark=*":                  "id asc",
		"q=a&sort=id+asc&cursorMark=forged": "cursorMark",
		"q=100%":                            "%25",
	} {
		has(t, query, f.want("InvalidRequest", "", f.CNs[0], "GET query/solr/?"+query).refusal().Description, want)
	}
	f.finds("", f.CNs[0], "a", "", "hl.fl", "", "explainOther", "", "hl", "false", "unknown", "1", "rows", "1e+05")
}

func TestUsersTextStaysTextInEveryAnswer(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	const title = `=1+1,"a" <b>&amp; \ é`
	f.store(f.MNs[0], "doc", titled(title), science, public)
	f.shows("", "doc", "title", title)
	var inXML struct {
		Title string `xml:"result>doc>str"`
	}
	must(t, xml.Unmarshal([]byte(f.ok("", f.CNs[0], queryLine("*:* \"\x01]]>\"", "fl", "title", "wt", "xml")).body), &inXML))
	equal(t, "in XML", inXML.Title, title)
	rows, err := csv.NewReader(strings.NewReader(f.ok("", f.CNs[0], queryLine("*:*", "fl", "title,id", "wt", "csv")).body)).ReadAll()
	must(t, err)
	equal(t, "in CSV, where it is no formula", fmt.Sprint(rows), fmt.Sprint([][]string{{"title", "id"}, {"'" + title, "doc"}}))
}

func TestADocumentThatCannotBeReadIsFoundAndListed(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.store(f.MNs[0], "cut", titled("owls")[:90], science)
	f.store(f.MNs[0], "no-map", []byte("a,b\n"), mapFormat)
	f.store(f.MNs[0], "whole", titled("owls"), science)
	f.comesToFind(f.alice, cn, "title:owls", "whole")
	f.comesToFind(f.alice, cn, "indexProblem:*cannot*", "cut no-map")
	f.finds(f.alice, cn, "cut", "cut")
	f.finds(f.bob, cn, "indexProblem:*", "")
	has(t, "the operator's list", f.cairn(0, "search", "--unreadable"), "the resource map cannot be read")
	has(t, "the owner's", f.cairn(0, "search", "--unreadable", "--owner", "me", "--token", f.alice), "cut")
	has(t, "the status", f.ok(f.Admin, cn, "GET /cluster/search").body, `"objects":3,"unread":0,"unreadable":2`)
	equal(t, "a stranger's", f.ok(f.bob, cn, "GET /cluster/search").body, `{"state":"ready","percent":100}`+"\n")
	has(t, "the metrics", f.ok("", cn, "GET /metrics").body, "cairn_search_unreadable 2")

	echo := func(content []byte) string {
		return f.ok(f.bob, cn, "POST diag/object", "queryEngine", "solr", "sysmeta", xmlOf(describe("trial", science)), "object", string(content)).body
	}
	has(t, "a trial", echo(titled("owls")), `<str name="title">owls</str>`)
	has(t, "one that fails", echo([]byte("<eml>")), `<str name="indexProblem">`)
	f.finds(f.Admin, cn, "id:trial", "")
}
