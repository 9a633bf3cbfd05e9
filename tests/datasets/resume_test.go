package datasets

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// download follows redirects, and returns what arrived even if the answer broke off.
func download(f *Fed, token, path string, headers ...string) (response *http.Response, body []byte, brokeOff bool) {
	f.T.Helper()
	request, err := http.NewRequest(http.MethodGet, f.CNs[0].URL()+"/v2/"+path, nil)
	Must(f.T, err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err = (&http.Client{Transport: f.HTTP.Transport}).Do(request)
	Must(f.T, err)
	defer func() { _ = response.Body.Close() }()
	body, err = io.ReadAll(response.Body)
	return response, body, err != nil
}

func TestDownloadsResume(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	files := Folder{"small": string(Noise(1000)), "middling": string(Noise(2 << 20))}
	if !testing.Short() {
		files["large"] = string(Noise(65 << 20))
	}
	d := f.User(f.Alice).Publish(files, "--public", "--replicas", "1")
	for name, content := range files {
		f.Holders(PIDOf(d, name), "mn1 mn2")
		for _, path := range []string{"download/" + Esc(PIDOf(d, name)), "files/" + Esc(Owls) + "/" + name} {
			for _, token := range []string{"", f.Alice} { // by way of an MN, and of the CN
				whole, _, _ := download(f, token, path)
				Equal(t, "Accept-Ranges", whole.Header.Get("Accept-Ranges"), "bytes")
				from := fmt.Sprintf("bytes=%d-", len(content)-700)
				for _, condition := range []string{"If-Range", "If-Match"} {
					rest, body, _ := download(f, token, path, "Range", from, condition, whole.Header.Get("ETag"))
					Equal(t, "the status for the rest of "+name, rest.StatusCode, http.StatusPartialContent)
					Equal(t, "the rest of "+name+" is right", string(body) == content[len(content)-700:], true)
				}
				other, body, _ := download(f, token, path, "Range", from, "If-Range", `"another"`)
				Equal(t, "another ETag gets all of "+name, other.StatusCode == http.StatusOK && string(body) == content, true)
			}
		}
	}
	if large, has := files["large"]; has {
		neverResumesAfterDamage(t, f, PIDOf(d, "large"), []byte(large))
	}
}

// A very large file's damaged bytes go out before the damage shows. A good end must not make them look whole.
func neverResumesAfterDamage(t *testing.T, f *Fed, pid string, content []byte) {
	home := f.MNs[0]
	if f.Meta(pid).AuthoritativeMemberNode != home.ID {
		home = f.MNs[1]
	}
	first, _, _ := download(f, f.Alice, "download/"+Esc(pid))
	Flip(t, BlobPath(home, pid))
	resume := func() (*http.Response, []byte, bool) {
		return download(f, f.Alice, "download/"+Esc(pid), "Range", fmt.Sprintf("bytes=%d-", len(content)-700), "If-Range", first.Header.Get("ETag"))
	}
	mustStartAgain := func(when string) {
		if response, body, brokeOff := resume(); !brokeOff && (response.StatusCode != http.StatusOK || !bytes.Equal(body, content)) {
			t.Errorf("%s, resuming got %d with %d bytes", when, response.StatusCode, len(body))
		}
	}
	mustStartAgain("with the copy damaged")
	Eventually(t, "the copy to be replaced", func() error {
		stored, err := f.Read(f.Alice, home, pid)
		return Expect(err == nil && bytes.Equal(stored, content), true)
	})
	f.Holders(pid, "mn1 mn2")
	mustStartAgain("with the copy replaced")
}

func TestALargeDatasetsPageFollowsEveryChange(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	u, files := f.User(f.Alice), Folder{}
	for i := range 510 {
		files[fmt.Sprintf("site %d.csv", i)] = "ab"
	}
	d := u.Publish(files, "--public")
	ownersPage := func() string { return f.Ok(f.Alice, f.CNs[0], "GET views/default/"+Esc(Owls)).Body }
	for range 2 { // the second time from memory
		f.PageHas(Owls, 200, "510 files, 1020 B")
	}
	u.Prints("dataset", "restrict", Owls, "site 499.csv")
	for range 2 {
		Has(t, "the owner's page", ownersPage(), "510 files, 1020 B")
		f.PageHas(Owls, 200, "510 files, 1018 B", "Not open to you: 1 file")
		Equal(t, "the owner is told of closed files", strings.Contains(ownersPage(), "Not open to you"), false)
	}
	f.Ok(f.Admin, f.CNs[0], "DELETE object/"+Esc(PIDOf(d, "site 7.csv")))
	f.PageHas(Owls, 200, "Missing from this federation: 1 file")
}
