package datasets

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// byPath follows redirects, as the programs that read files in place do.
func byPath(f *Fed, token, id, path, ranges string) (status int, body string) {
	f.T.Helper()
	request, err := http.NewRequest(http.MethodGet, f.CNs[0].URL()+"/v2/files/"+Esc(id)+path, nil)
	Must(f.T, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	request.Header.Set("Range", ranges)
	response, err := (&http.Client{Transport: f.HTTP.Transport}).Do(request)
	Must(f.T, err)
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	Must(f.T, err)
	return response.StatusCode, string(content)
}

func linksIn(page string) (links []string) {
	for _, found := range regexp.MustCompile(`href="([^"]*)"`).FindAllStringSubmatch(page, -1) {
		links = append(links, found[1])
	}
	return links
}

func TestADatasetIsAFolderOnTheWeb(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	files := Folder{"site 10/a.csv": "0123456789", "site 9/a.csv": "nine", "site 9.txt": "", "08:09 <b>#1.csv": "odd", "nests.csv": "secret"}
	first := u.Publish(files, "--public", "--restrict", "nests.csv")
	u.Publish(files.With(Folder{"site 9/a.csv": "neuf"}))

	_, top := byPath(f, "", Owls, "", "")
	Equal(t, "the links", strings.Join(linksIn(top), " "), "site%209/ site%2010/ 08%3A09%20%3Cb%3E%231.csv metadata.xml site%209.txt")
	Has(t, "a closed file", top, "<td>nests.csv</td><td>closed</td>")
	for _, c := range []struct {
		token, id, path, ranges string
		status                  int
		body                    string
	}{
		{"", Owls, "/site%209/a.csv", "", 200, "neuf"},
		{"", first.VersionID, "/site%209/a.csv", "", 200, "nine"},
		{"", Owls, "/08%3A09%20%3Cb%3E%231.csv", "", 200, "odd"},
		{"", Owls, "/./08:09%20%3Cb%3E%231.csv", "", 200, "odd"},
		{"", Owls, "/site%209.txt", "", 200, ""},
		{"", Owls, "/site%2010/a.csv", "bytes=2-4", 206, "234"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=2-4", 206, "234"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=7-", 206, "789"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=-2", 206, "89"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=8-99", 206, "89"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=0-", 200, "0123456789"},
		{f.Alice, Owls, "/site%2010/a.csv", "bytes=10-", 416, ""},
		{f.Alice, Owls, "/nests.csv", "bytes=0-2", 206, "sec"},
		{f.Bob, Owls, "/nests.csv", "bytes=0-2", 401, "NotAuthorized"},
		{"", Owls, "/nests.csv", "", 401, "NotAuthorized"},
		{"", Owls, "/site%209", "", 200, `href="a.csv"`},
		{"", Owls, "/site", "", 404, "nothing at the path"},
		{"", Owls, "/site%209/a.csv/", "", 404, "nothing at the path"},
		{"", "unknown", "/", "", 404, "NotFound"},
	} {
		status, body := byPath(f, c.token, c.id, c.path, c.ranges)
		if isData := status/100 == 2 && !strings.Contains(body, "<html"); status != c.status || isData && body != c.body || !strings.Contains(body, c.body) {
			t.Errorf("%s %s: got %d %.200q, want %d %q", c.path, c.ranges, status, body, c.status, c.body)
		}
	}
	head := f.Ok("", f.CNs[0], "HEAD files/"+Esc(Owls)+"/site%2010/a.csv")
	Equal(t, "the size", head.Header.Get("Content-Length"), "10")
	Equal(t, "the name, which the address has", head.Header.Get("Content-Disposition"), "attachment")
	listed, err := GetJSON[dataset.Folder](f, "", "files/"+Esc(first.VersionID)+"/site%209/")
	Must(t, err)
	Equal(t, "a listing in JSON", listed.Entries[0].ID, PIDOf(first, "site 9/a.csv"))

	u.Prints("dataset", "share", Owls, "--private")
	status, _ := byPath(f, "", first.VersionID, "/", "")
	Equal(t, "a private listing", status, http.StatusUnauthorized)

	// Another client's map gives no paths, so a name is as private as its file.
	f.Store(f.MNs[0], "eml", []byte(SmallEML), Science, Public)
	for pid, edit := range map[string]func(*Meta){"open": Public, "shut": func(*Meta) {}} {
		f.Create(pid, edit, func(m *Meta) { m.FileName = pid + "-name.csv" })
	}
	members := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "eml"}, Files: []ore.Entry{{ID: "open"}, {ID: "shut"}}}
	f.Store(f.MNs[0], "map", members.XML(), Public, func(m *Meta) { m.FormatID = ore.Format })
	_, page := byPath(f, "", "map", "/", "")
	Has(t, "a public name", page, "open-name.csv")
	Equal(t, "a private name shows", strings.Contains(page, "shut-name"), false)
	status, _ = byPath(f, "", "map", "/shut-name.csv", "")
	Equal(t, "a guess at it", status, http.StatusNotFound)
	_, content := byPath(f, f.Alice, "map", "/shut-name.csv", "")
	Equal(t, "its owner's read", content, string(ContentOf("shut")))
}
