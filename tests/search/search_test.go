package search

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestASearchReflectsEveryAcknowledgedWrite(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
	for i := range 9 {
		pid, cn := fmt.Sprint("doc", i), f.CNs[i%3]
		q := "id:" + pid + "*"
		Must(t, f.Client(f.Alice).Reserve(Ctx, pid))
		f.Finds(f.Admin, cn, q, "")
		f.Create(pid, Public)
		f.Finds("", cn, q, pid)
		f.Share(pid, Allow(dataone.Read, Bob))
		f.Finds("", cn, q, "")
		f.Finds(f.Bob, cn, q, pid)
		Must(t, f.TryUpdate(f.Alice, pid, pid+"b"))
		f.Finds(f.Alice, cn, q+" -obsoletedBy:*", pid+"b")
		f.Ok(f.Alice, cn, "PUT archive/"+pid+"b")
		f.Finds(f.Alice, cn, q, pid)
		f.Finds(f.Alice, cn, q, pid+" "+pid+"b", "archived", "archived:*")
		f.Ok(f.Admin, cn, "DELETE object/"+pid)
		f.Finds(f.Admin, cn, q, "")
	}
}

func TestASearchWaitsForWhatNewBytesSay(t *testing.T) {
	const patience = 2 * time.Second // after which an answer may lack it
	f := Start(t, Options{CNs: 3, MNs: 1})
	prompt := 0
	for i := 0; prompt < 6; i++ {
		study, data, word := fmt.Sprint("study", i), fmt.Sprint("data", i), fmt.Sprint("word", i)
		f.Create(data)
		began := time.Now()
		f.Store(f.MNs[0], study, Titled(word), Science)
		storeMap(f, Alice, fmt.Sprint("map", i), study, data)
		answer := f.Search(f.Alice, f.CNs[i%3], word+" isDocumentedBy:"+study)
		if time.Since(began) < patience {
			Equal(t, "the first answer", strings.Join(answer.Values("id"), " "), data+" "+study)
			prompt++
		}
		if i == 100 {
			t.Fatal("nearly every search waits as long as it may")
		}
	}
}

func TestNoPartOfAnAnswerShowsAPrivateObject(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "open", Titled("owls"), Science, Public, Series("both"))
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
			answers += f.Ok(token, cn, QueryLine("owls", append(more, "omitHeader", "true")...)).Body
		}
		return answers
	}
	f.ComesToFind("", cn, "owls", "open")
	before := ask(f.Bob)
	f.Store(f.MNs[0], "closed", Titled("secret owls"), Science, OwnedBy("CN=lab"))
	f.ComesToFind(f.Admin, cn, "secret", "closed")
	Equal(t, "a stranger's answers", ask(f.Bob), before)
	Equal(t, "the public's", ask(""), before)

	f.Ok(f.Admin, cn, "POST groups", "group", Group("CN=lab", Bob))
	Equal(t, "a member's", ask(f.Bob), ask(f.Admin))
	Equal(t, "they differ", ask(f.Bob) != before, true)
	Equal(t, "a stale read is the public's", f.Search(f.Bob, cn, "owls", "consistency", "stale").Response.NumFound, 1)
	f.Ok(f.Admin, cn, "PUT groups", "group", XMLOf(&dataone.Group{Subject: "CN=lab", Name: "Lab", RightsHolders: []string{Alice}}))
	Equal(t, "a former member's", ask(f.Bob), before)
}

func TestAMemberNodeSearchesWhatItHolds(t *testing.T) {
	f := Start(t, Options{CNs: 2, MNs: 2, Prepare: func(n *Node) {
		if n.Name == "cn1" {
			n.CN = func(c *node.CNConfig) { c.NoSearch = true }
		}
	}})
	f.Create("here", Public, Replicas(0))
	f.Create("private", Replicas(0))
	f.Create("both", Public, Replicas(1))
	f.Holders("both", "mn1 mn2")
	f.Finds("", f.MNs[0], "*:*", "both here")
	f.Finds(f.Alice, f.MNs[0], "*:*", "both here private")
	f.Finds(f.Admin, f.MNs[1], "*:*", "both")
	Equal(t, "a facet there", string(f.Search(f.Admin, f.MNs[1], "id:x", "facet", "true", "facet.field", "id").Facets.Fields["id"]), `["both",0]`)
	Equal(t, "a refusal's code", f.Want("InvalidRequest", "", f.MNs[0], QueryLine("(")).Refusal().DetailCode, "2823")

	Has(t, "without search", f.Want("NotImplemented", "", f.CNs[0], QueryLine("*:*")).Body, "--no-search")
	Equal(t, "its index", Exists(f.CNs[0].Dir+"/search"), false)
	Has(t, "the command", f.Cairn(0, "search", "here"), "here")
}

func TestEachClientsFormOfAQuery(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	const pid = "doi:10.5/a;b&c=d//e+f"
	f.Create(pid, Public)
	f.Create("other", Public)
	const escaped = "q=id:%22doi:10.5/a;b%26c=d//e%2Bf%22+AND+size:[1%20TO%20*]&fl=id"
	plain, _ := url.ParseQuery(strings.ReplaceAll(escaped, ";", "%3B"))
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		f.Finds("", n, "id:other", "other")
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
			r := f.Ok("", n, form[0], form[1:]...)
			Has(t, form[0], r.Body, `<result name="response" numFound="1" start="0" numFoundExact="true"><doc><str name="id">doi:10.5/a;b&amp;c=d//e+f</str></doc></result>`)
			Equal(t, "the type", r.Header.Get("Content-Type"), "text/xml; charset=utf-8")
		}
		f.Want("NotFound", "", n, "GET query/lucene/?q=x")
		f.Want("NotFound", "", n, "GET query/lucene")
	}
	for _, path := range []string{"/cn/v1/", "/cn/v2/"} {
		list := Parse[dataone.ObjectList](t, f.Ok("", f.CNs[0], "GET "+path+"search/solr/salmon%20dateModified:%5B*%20TO%20*%5D?start=1&rows=5"))
		Equal(t, "the list", list.Slice, dataone.Slice{Count: 1, Start: 1, Total: 2})
		m := f.Meta(list.Objects[0].Identifier)
		Equal(t, "its entry", list.Objects[0], dataone.ObjectInfo{Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, DateSysMetadataModified: m.DateSysMetadataModified, Size: m.Size})
		Has(t, "the engines", f.Ok("", f.CNs[0], "GET "+path+"query").Body, "<queryEngine>solr</queryEngine>")
		Has(t, "the description", f.Ok("", f.CNs[0], "GET "+path+"query/solr").Body, "<name>dateUploaded</name><type>date</type>")
	}
	f.ValidateReplies()
}

func TestWhatIsNotSupportedIsRefusedByName(t *testing.T) {
	f := Start(t, Options{CNs: 1})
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
		Has(t, query, f.Want("InvalidRequest", "", f.CNs[0], "GET query/solr/?"+query).Refusal().Description, want)
	}
	f.Finds("", f.CNs[0], "a", "", "hl.fl", "", "explainOther", "", "hl", "false", "unknown", "1", "rows", "1e+05")
}

func TestUsersTextStaysTextInEveryAnswer(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	const title = `=1+1,"a" <b>&amp; \ é`
	f.Store(f.MNs[0], "doc", Titled(title), Science, Public)
	shows(f, "", "doc", "title", title)
	var inXML struct {
		Title string `xml:"result>doc>str"`
	}
	Must(t, xml.Unmarshal([]byte(f.Ok("", f.CNs[0], QueryLine("*:* \"\x01]]>\"", "fl", "title", "wt", "xml")).Body), &inXML))
	Equal(t, "in XML", inXML.Title, title)
	rows, err := csv.NewReader(strings.NewReader(f.Ok("", f.CNs[0], QueryLine("*:*", "fl", "title,id", "wt", "csv")).Body)).ReadAll()
	Must(t, err)
	Equal(t, "in CSV, where it is no formula", fmt.Sprint(rows), fmt.Sprint([][]string{{"title", "id"}, {"'" + title, "doc"}}))
}

func TestADocumentThatCannotBeReadIsFoundAndListed(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "cut", Titled("owls")[:90], Science)
	f.Store(f.MNs[0], "no-map", []byte("a,b\n"), mapFormat)
	f.Store(f.MNs[0], "whole", Titled("owls"), Science)
	f.ComesToFind(f.Alice, cn, "title:owls", "whole")
	f.ComesToFind(f.Alice, cn, "indexProblem:*cannot*", "cut no-map")
	f.Finds(f.Alice, cn, "cut", "cut")
	f.Finds(f.Bob, cn, "indexProblem:*", "")
	Has(t, "the operator's list", f.Cairn(0, "search", "--unreadable"), "the resource map cannot be read")
	Has(t, "the owner's", f.Cairn(0, "search", "--unreadable", "--owner", "me", "--token", f.Alice), "cut")
	Has(t, "the status", f.Ok(f.Admin, cn, "GET /cluster/search").Body, `"objects":3,"unread":0,"unreadable":2`)
	Equal(t, "a stranger's", f.Ok(f.Bob, cn, "GET /cluster/search").Body, `{"state":"ready","percent":100}`+"\n")
	Has(t, "the metrics", f.Ok("", cn, "GET /metrics").Body, "cairn_search_unreadable 2")

	echo := func(content []byte) string {
		return f.Ok(f.Bob, cn, "POST diag/object", "queryEngine", "solr", "sysmeta", XMLOf(Describe("trial", Science)), "object", string(content)).Body
	}
	Has(t, "a trial", echo(Titled("owls")), `<str name="title">owls</str>`)
	Has(t, "one that fails", echo([]byte("<eml>")), `<str name="indexProblem">`)
	f.Finds(f.Admin, cn, "id:trial", "")
}
