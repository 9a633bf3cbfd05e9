package release

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestNothingThatCommandsSendAnMNIsOfUseElsewhere(t *testing.T) {
	for name, isRelease := range map[string]bool{"today's MN": false, "the last release's MN": true} {
		t.Run(name, func(t *testing.T) {
			f, r := StartRecorded(t, isRelease)
			owner, admin := f.User(f.Alice), f.User(f.Admin)
			d := owner.Publish(OwlFiles(), "--mn", "mn1")
			for _, content := range []string{"first", "second"} {
				owner.Lay("notes", Folder{"a.txt": content, "b.txt": content})
				owner.Prints("put", "notes", "--series", "notes", "--mn", "mn1")
			}
			admin.Lay("large", Folder{"a.raw": string(Noise(32 << 20))})
			admin.Prints("put", "large/a.raw", "--id", "large", "--mn", "mn1", "--replicas", "0")
			Equal(t, "a private file", admin.Prints("get", "notes/a.txt", "--output", "-"), "second")
			SameFiles(t, "a private dataset", owner.Fetch(Owls), OwlFiles())
			tokens := r.Take()
			Equal(t, "the node was sent something", len(tokens) > 0, true)
			for _, token := range tokens {
				f.Want("InvalidToken", token, f.CNs[0], "GET meta/"+Esc(Owls))
				f.Want("InvalidToken", token, f.MNs[1], "GET meta/"+Esc(Owls))
				f.Want("InvalidToken", token, f.MNs[1], "POST object", Upload("planted")...)
				f.Want("NotAuthorized", token, f.MNs[0], "POST object", Upload("planted")...)
				f.Want("NotAuthorized", token, f.MNs[0], "POST drafts", Upload("planted")...)
				f.Want("NotAuthorized", token, f.MNs[0], "PUT archive/"+Esc(Owls))
				f.Want("NotAuthorized", token, f.MNs[0], "DELETE object/"+Esc(Owls))
			}

			_, link, _ := strings.Cut(owner.Prints("dataset", "link", Owls), "#token=")
			download := func(token string) {
				for _, method := range []string{http.MethodGet, http.MethodPost} {
					Equal(t, "a file", f.Follow(method, token, "download/"+Esc(PIDOf(d, "counts.csv"))), OwlFiles()["counts.csv"])
					zip := f.Follow(method, token, "packages/"+Esc(dataset.BagIt10)+"/"+Esc(d.Map.ID))
					Equal(t, "a zip", Unbag(t, zip)["data/counts.csv"], OwlFiles()["counts.csv"])
				}
			}
			download(link)
			download(f.Admin)
			owner.Prints("dataset", "share", Owls, "--public")
			download(f.Admin)
			SameFiles(t, "a public dataset", admin.Fetch(Owls), OwlFiles())
			Equal(t, "tokens sent for downloads, and for public files", len(r.Take()), 0)
		})
	}
}
