package datasets

import (
	"encoding/base64"
	"fmt"
	"html"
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
	ids := []string{Esc(Owls), Esc(d.Metadata.ID), Esc(d.Map.ID)}
	for _, file := range d.Files {
		ids = append(ids, Esc(file.ID))
	}
	for _, version := range d.Versions[:len(d.Versions)-1] {
		ids = append(ids, Esc(version.Identifier))
	}
	special := map[string][]string{ // by the last segment before a route's parameter
		"query": {"solr/?q=*:*"}, "search": {"solr/?q=*:*"},
		"files":    {ids[0] + "/", ids[0] + "/metadata.xml", ids[0] + "/counts.csv", ids[0] + "/more/", ids[0] + "/more/sites.xml"},
		"packages": {"application%2Fbagit-1.0/" + ids[2], "application%2Fbagit-097/" + ids[2]},
	}
	for _, theme := range append(record.FormNames(), "default", "dublin-core", "metacatui", record.LinkSetName) {
		special["views"] = append(special["views"], theme+"/"+ids[0])
	}
	for _, id := range ids {
		for _, query := range []string{"only=file", "only=changes", "only=rows", "filter=xml", "folder=more", "format=schema.org"} {
			special["d"] = append(special["d"], id+"?"+query)
		}
		special["download"] = append(special["download"], id+"?direct=true")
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

// inlined matches a citation that a page holds in a link.
var inlined = regexp.MustCompile(`;base64,([^"]+)`)

// namesAnAuthor looks in all of an answer, even in what is packed.
func namesAnAuthor(t *testing.T, reply Reply) bool {
	text := reply.Body
	if reply.Header.Get("Content-Type") == "application/zip" {
		text = fmt.Sprint(Unbag(t, reply.Body))
	}
	for _, match := range inlined.FindAllStringSubmatch(text, -1) {
		citation, err := base64.StdEncoding.DecodeString(html.UnescapeString(match[1]))
		Must(t, err)
		text += string(citation)
	}
	return authorsNames.MatchString(text + fmt.Sprint(reply.Header))
}

// linesThatName returns the requests whose answers name an author to the holder of a link, and not to the public.
// It asks as a program does, with the token, and as a browser does, with the cookie that the link leaves.
func linesThatName(f *Fed, token string, d *dataset.Dataset) (naming []string) {
	cn := f.CNs[0]
	cookie, _, _ := strings.Cut(f.Ok("", cn, "POST /portal/link", "token", token).Header.Get("Set-Cookie"), ";")
	try := func(how, token string, n *Node, line string, pairs ...string) {
		if namesAnAuthor(f.T, f.Call(token, n, line, pairs...)) && !namesAnAuthor(f.T, f.Call("", n, line)) {
			naming = append(naming, how+" at "+n.Name+": "+line)
		}
	}
	for _, line := range readingLines(f, cn, d) {
		try("token", token, cn, line)
		try("cookie", "", cn, line, "Cookie:", cookie, "Accept:", "text/html")
		try("range", "", cn, line, "Cookie:", cookie, "Range:", "bytes=1-")
	}
	for _, line := range readingLines(f, f.MNs[0], d) {
		try("token", token, f.MNs[0], line)
	}
	asked := fmt.Sprintf(`{"ids":[%q]}`, d.Metadata.ID)
	try("token", token, cn, "POST batch/describe", "body", asked)
	try("token", token, f.MNs[0], "POST batch/get", "body", asked)
	try("form", "", cn, "POST download/"+Esc(Owls), "token", token)
	try("form", "", cn, "POST packages/application%2Fbagit-1.0/"+Esc(d.Map.ID), "token", token)
	return naming
}

func TestAnAnonymousLinkNamesNobody(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, cn, files := f.User(f.Alice), f.CNs[0], Folder{"counts.csv": "site,owls\nnorth,3\n", "more/sites.xml": "<sites/>"}
	owner.Publish(Folder{"counts.csv": "0"}, "--creator", "Quuxley, Ann")
	tokenOf := func(flags ...string) string {
		_, token, _ := strings.Cut(owner.Prints(append([]string{"dataset", "link", Owls}, flags...)...), "#token=")
		return token
	}
	plain, anonymous := tokenOf(), tokenOf("--anonymous")
	owner.Publish(Folder{"counts.csv": "1"}, "--creator", "Quuxley, Bea")
	d := owner.Publish(files, "--creator", "Quuxley, Zed (Pond College) 0000-0002-1825-0097", "--funder", "Owl Trust; 1234",
		"--publisher", "Owl Press", "--related", "IsSupplementTo 10.5072/our-article", "--abstract", "Counted at dusk.", "--write", Bob)
	owner.Prints("dataset", "withdraw", Owls, "--version", "1", "--reason", "Miscounted.")
	naming := strings.Join(linesThatName(f, plain, d), "\n")
	for _, place := range []string{
		"token at cn1: GET /cn/v2/meta/", "token at mn1: GET /mn/v2/object/",
		"range at cn1: GET /cn/v2/files/", "form at cn1: POST packages/",
		"cookie at cn1: GET /d/" + Esc(Owls) + "?only=changes", "cookie at cn1: GET /d/" + Esc(d.Metadata.ID) + "?only=file",
	} {
		Has(t, "where an ordinary link shows the authors", naming, place)
	}
	Equal(t, "what names an author", strings.Join(linesThatName(f, anonymous, d), "\n"), "")
	Equal(t, "a name in the token", authorsNames.FindString(DecodeSegment(strings.Split(anonymous, ".")[1])), "")

	page := f.Ok(anonymous, cn, "GET /d/"+Esc(Owls), "Accept:", "text/html").Body
	for _, text := range []string{"Tawny owls", "Counted at dusk.", "Anonymous", "counts.csv", "This link hides the authors"} {
		Has(t, "the page", page, text)
	}
	Has(t, "a preview", f.Ok(anonymous, cn, "GET /d/"+Esc(PIDOf(d, "counts.csv"))+"?only=file").Body, "north")
	Has(t, "the changes", f.Ok(anonymous, cn, "GET /d/"+Esc(Owls)+"?only=changes").Body, "Counted at dusk.")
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
