package datasets

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// metricsRequest is what MetacatUI sends.
func metricsRequest(kind string, values ...string) string {
	list, _ := json.Marshal(values)
	return `{"metricsPage":{"total":0,"start":0,"count":0},"metrics":["citations","downloads","views"],"filterBy":[{"filterType":"` + kind +
		`","values":` + string(list) + `,"interpretAs":"list"},{"filterType":"month","values":["01/01/2012","12/31/2099"],` +
		`"interpretAs":"range"}],"groupBy":["month"]}`
}

// sumsIn gives the views and the downloads in a reply, added up as MetacatUI does.
func sumsIn(t *testing.T, r Reply) string {
	var reply struct {
		Results struct {
			Months, Datasets            []string
			Views, Downloads, Citations []int
		}
	}
	Must(t, json.Unmarshal([]byte(r.Body), &reply))
	results, views, downloads := reply.Results, 0, 0
	for i := range len(results.Months) + len(results.Datasets) {
		views, downloads = views+results.Views[i], downloads+results.Downloads[i]+results.Citations[i]
	}
	return fmt.Sprint(views, " ", downloads)
}

const owlPortal = `<por:portal xmlns:por="https://purl.dataone.org/portals-1.1.0"><label>owls</label><name>Owls</name>
<definition><filter><field>title</field><value>Tawny</value></filter></definition></por:portal>`

func TestViewsAndDownloadsAreCountedAcrossNodes(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	cn, home, other, owner := f.CNs[0], f.MNs[0], f.MNs[1], f.User(f.Alice)
	d := owner.Publish(OwlFiles(), "--mn", "mn1", "--replicas", "0", "--public")
	file, page, zip := PIDOf(d, "counts.csv"), "views/default/"+Esc(Owls), packageOf(dataset.BagIt10, d.Map.ID)
	const odd = "a+b&c%41"
	f.Store(home, odd, Titled("Private"), Science)
	f.Store(home, "portal", []byte(owlPortal), Public, func(m *Meta) { m.FormatID = "https://purl.dataone.org/portals-1.1.0" })
	as := func(agent, token string, n *Node, line string, headers ...string) Reply {
		return f.Call(token, n, line, append(headers, "User-Agent:", agent)...)
	}

	// None of these counts.
	as("Googlebot/2.1", "", cn, "GET "+page)
	as("Googlebot/2.1", "", other, zip)
	as("curl/1", "", cn, "HEAD "+page)
	as("curl/1", "", other, "HEAD "+page)
	as("curl/1", "", other, strings.Replace(zip, "GET", "HEAD", 1))
	as("curl/1", "", home, "GET object/"+Esc(file), "Range:", "bytes=999-")
	as("curl/1", "", cn, "GET views/metacatui/"+Esc(odd))
	// A visitor's double click reaches two nodes, and its zip comes from a node that has no copy.
	as(BrowserAgent, "", cn, "GET "+page)
	as(BrowserAgent, "", other, "GET "+page)
	as(BrowserAgent, "", other, zip)
	tag := as(BrowserAgent, "", home, "GET object/"+Esc(file)).Header.Get("Etag")
	as(BrowserAgent, "", other, "GET download/"+Esc(file))
	// One script revalidates, and another signs in and takes the zip from two nodes.
	Equal(t, "a revalidation", as("Wget/1", "", home, "GET object/"+Esc(file), "If-None-Match:", tag).Status, 304)
	as("curl/1", f.Bob, other, zip)
	as("curl/2", f.Bob, cn, zip)
	as(BrowserAgent, f.Alice, cn, "GET views/metacatui/"+Esc(odd))

	for _, n := range []*Node{home, other, cn} { // which ships the node's events
		Equal(t, "views in the log", strings.Contains(f.Ok(f.Admin, n, "GET log").Body, "<event>view"), false)
	}
	d = f.Dataset(Owls)
	Equal(t, "regular use", fmt.Sprint(d.Usage.Regular), "{{3 1} {2 1}}")
	Equal(t, "machine access", fmt.Sprint(d.Usage.Machine), "{{2 2} {2 2}}")
	Has(t, "dataset show", owner.Prints("dataset", "show", Owls), "3 unique, 2 of them by scripts; 4 in total")
	Has(t, "the page", as("bot", "", cn, "GET "+page).Body, "<strong>3</strong> Downloads")

	get := func(token, kind string, values ...string) Reply { // escaped only as a browser does
		return f.Ok(token, cn, "GET metrics?metricsRequest="+strings.NewReplacer(`"`, "%22", " ", "%20", `\u0026`, "&").Replace(metricsRequest(kind, values...)))
	}
	for _, row := range []struct {
		token, kind string
		values      []string
		want        string
	}{
		{"", "dataset", []string{Owls, d.Metadata.ID}, "3 3"},
		{"", "dataset", []string{odd}, "0 0"},
		{f.Alice, "dataset", []string{odd}, "1 0"},
		{"", "catalog", []string{odd, "absent", d.Metadata.ID}, "3 3"},
		{"", "repository", []string{home.ID}, "3 3"},
		{"", "repository", []string{other.ID}, "0 0"},
		{f.Alice, "repository", []string{Parse[dataone.Node](t, f.Ok("", cn, "GET ")).Identifier}, "4 3"},
		{"", "user", []string{Alice}, "3 3"},
		{"", "group", []string{Bob}, "0 0"},
		{"", "portal", []string{"owls"}, "3 3"},
		{"", "portal", []string{"absent"}, "0 0"},
	} {
		Equal(t, fmt.Sprint(row.kind, row.values), sumsIn(t, get(row.token, row.kind, row.values...)), row.want)
	}
	request := metricsRequest("dataset", Owls)
	Equal(t, "an escaped request", sumsIn(t, f.Ok("", cn, "GET metrics?metricsRequest="+url.QueryEscape(request))), "3 3")
	posted := f.Ok("", cn, "POST metrics", "body", request, "Content-Type:", "application/x-www-form-urlencoded")
	Has(t, "a file's own counts", posted.Body, `"`+file+`":{"viewCount":0,"downloadCount":4}`)
	owner.Prints("share", file, "--private")
	Equal(t, "a closed file is named", strings.Contains(get("", "dataset", Owls).Body, file), false)
	for _, wrong := range []string{"{", metricsRequest("country", "FI"), strings.Replace(request, "12/31/2099", "2099-12-31", 1)} {
		f.Want("InvalidRequest", "", cn, "POST metrics", "body", wrong)
	}
}

func TestPublishingIsNoUse(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Publish(Folder{"a.csv": "1", "nests.csv": "north wood"}, "--restrict", "nests.csv")
	d := u.Publish(Folder{"a.csv": "2", "b.csv": "other words"})
	u.Prints("dataset", "edit", Owls, "--abstract", "At dusk.")
	f.Ok(f.Alice, f.MNs[0], "GET object/"+Esc(PIDOf(d, "a.csv")), "User-Agent:", BrowserAgent)
	f.Ok(f.Alice, f.CNs[0], "GET views/default/"+Esc(Owls), "User-Agent:", BrowserAgent)
	var shown string
	Eventually(t, "the visit to be counted", func() error {
		shown = u.Prints("dataset", "show", Owls)
		return Contains(shown, "2 in total")
	})
	Equal(t, "whether a script is counted in "+shown, regexp.MustCompile(`[1-9] of them by scripts`).MatchString(shown), false)
}
