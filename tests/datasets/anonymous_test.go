package datasets

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// authorsNames matches whatever would tell a reviewer who made the dataset below.
var authorsNames = regexp.MustCompile(`(?i)alice|bob,|Quuxley|Pond College|1825-0097|Owl Trust|Owl Press|our-article`)

// readingLines returns requests for every route that reads, with each object of a dataset in each place.
func readingLines(f *Fed, n *Node, d *dataset.Dataset) (lines []string) {
	ids := []string{Esc(Owls), Esc(d.Metadata.ID), Esc(d.Map.ID), Esc(d.Files[0].ID)}
	special := map[string][]string{ // by the last segment before a route's parameter
		"query": {"solr/?q=*:*"}, "search": {"solr/?q=*:*"},
		"files":    {ids[0] + "/", ids[0] + "/metadata.xml", ids[0] + "/counts.csv"},
		"packages": {"application%2Fbagit-1.0/" + ids[2], "application%2Fbagit-097/" + ids[2]},
	}
	for _, theme := range append(record.FormNames(), "default", "dublin-core", "metacatui", record.LinkSetName) {
		special["views"] = append(special["views"], theme+"/"+ids[0])
	}
	for _, row := range f.RouteTable(n) {
		line, _, hasParameter := strings.Cut(row.Line, "{")
		switch {
		case !strings.HasPrefix(line, "GET ") || row.Least != "anyone":
		case hasParameter:
			for _, parameter := range slices.Concat(ids, special[path.Base(strings.TrimPrefix(line, "GET "))]) {
				lines = append(lines, line+parameter)
			}
		default:
			lines = append(lines, line, line+"?q=owls&id="+Esc(d.Metadata.ID))
		}
	}
	return lines
}

// linesThatName returns the requests whose answers name an author to the holder of a token, and not to the public.
func linesThatName(f *Fed, token string, d *dataset.Dataset) (naming []string) {
	names := func(token string, n *Node, line string, pairs ...string) bool {
		reply := f.Call(token, n, line, pairs...)
		if reply.Header.Get("Content-Type") == "application/zip" {
			reply.Body = fmt.Sprint(Unbag(f.T, reply.Body))
		}
		return authorsNames.MatchString(reply.Body + fmt.Sprint(reply.Header))
	}
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		for _, line := range readingLines(f, n, d) {
			if names(token, n, line) && !names("", n, line) {
				naming = append(naming, n.Name+" "+line)
			}
		}
	}
	asked := fmt.Sprintf(`{"ids":[%q]}`, d.Metadata.ID)
	for line, n := range map[string]*Node{"POST batch/describe": f.CNs[0], "POST batch/get": f.MNs[0]} {
		if names(token, n, line, "body", asked) {
			naming = append(naming, n.Name+" "+line)
		}
	}
	for _, line := range []string{"GET files/" + Esc(Owls) + "/metadata.xml", "GET /d/" + Esc(Owls)} {
		if names(token, f.CNs[0], line, "Range:", "bytes=1-", "Accept:", "text/html") {
			naming = append(naming, line)
		}
	}
	if names("", f.CNs[0], "POST download/"+Esc(Owls), "token", token) {
		naming = append(naming, "a form")
	}
	return naming
}

func TestAnAnonymousLinkNamesNobody(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, cn, files := f.User(f.Alice), f.CNs[0], Folder{"counts.csv": "site,owls\nnorth,3\n"}
	d := owner.Publish(files, "--creator", "Quuxley, Zed (Pond College) 0000-0002-1825-0097", "--funder", "Owl Trust; 1234",
		"--publisher", "Owl Press", "--related", "IsSupplementTo 10.5072/our-article", "--abstract", "Counted at dusk.", "--write", Bob)
	tokenOf := func(flags ...string) string {
		_, token, _ := strings.Cut(owner.Prints(append([]string{"dataset", "link", Owls}, flags...)...), "#token=")
		return token
	}
	plain, anonymous := tokenOf(), tokenOf("--anonymous")
	if naming := linesThatName(f, plain, d); len(naming) < 40 {
		t.Fatalf("an ordinary link shows the authors only at %q", naming)
	}
	Equal(t, "what names an author", strings.Join(linesThatName(f, anonymous, d), "\n"), "")
	Equal(t, "a name in the token", authorsNames.FindString(DecodeSegment(strings.Split(anonymous, ".")[1])), "")

	page := f.Ok(anonymous, cn, "GET /d/"+Esc(Owls), "Accept:", "text/html").Body
	for _, text := range []string{"Tawny owls", "Counted at dusk.", "Anonymous", "counts.csv"} {
		Has(t, "the page", page, text)
	}
	Equal(t, "a file", f.Ok(anonymous, cn, "GET files/"+Esc(Owls)+"/counts.csv").Body, files["counts.csv"])
	bag := Unbag(t, f.Ok(anonymous, cn, "GET packages/application%2Fbagit-1.0/"+Esc(d.Map.ID)).Body)
	Equal(t, "a file in the zip", bag["data/counts.csv"], files["counts.csv"])
	Equal(t, "a ticket", f.Call(anonymous, cn, "POST tickets", "body", `{"purpose":"read","node":"`+f.MNs[0].ID+`"}`).Outcome(),
		string(dataone.NotAuthorized))
	Equal(t, "a misspelt option", f.Call(f.Alice, cn, "POST links/"+Esc(Owls), "body", `{"seconds":60,"anonymus":true}`).Outcome(),
		string(dataone.InvalidRequest))

	listed := strings.Split(owner.Prints("dataset", "link", Owls, "--list"), "\n")
	hiding := slices.DeleteFunc(listed, func(line string) bool { return !strings.Contains(line, "hides the authors") })
	Equal(t, "the links that hide the authors", len(hiding), 1)
	f.Ok(f.Admin, cn, "POST /cluster/revocations", "subject", Alice)
	Equal(t, "the link once its maker is revoked", f.Call(anonymous, cn, "GET datasets/"+Esc(Owls)).Outcome(), string(dataone.InvalidToken))
}
