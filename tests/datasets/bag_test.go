package datasets

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func packageOf(kind, id string) string { return "GET packages/" + Esc(kind) + "/" + Esc(id) }

func TestAnyMemberNodeSendsABagUnderTheCallersRights(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	owner, files := f.User(f.Alice), OwlFiles().With(Folder{"large.bin": string(Noise(3 << 20))})
	d := owner.Publish(files, "--mn", "mn1", "--replicas", "0", "--read", Bob)
	for kind, description := range map[string]string{dataset.BagIt097: "data/metadata.xml", dataset.BagIt10: "metadata/science-metadata.xml"} {
		for _, mn := range f.MNs {
			bag := Unbag(t, f.Ok(f.Bob, mn, packageOf(kind, d.Map.ID)).Body)
			for name, content := range files {
				got, found := bag["data/"+name]
				Equal(t, name+" in "+kind, found && got == content, true)
			}
			Has(t, "the metadata", bag[description], "Tawny owls")
			Has(t, "the mapping", bag["pid-mapping.txt"], PIDOf(d, "counts.csv")+"\tdata/counts.csv\n")
			f.Want("NotAuthorized", "", mn, packageOf(kind, d.Map.ID))
		}
	}
	whole, mn := packageOf(dataset.BagIt10, d.Map.ID), f.MNs[1]
	Has(t, "by the metadata", f.Want("InvalidRequest", f.Bob, mn, packageOf(dataset.BagIt10, Owls)).Body, d.Map.ID)
	f.Want("InvalidRequest", f.Bob, mn, packageOf("application/x-tar", d.Map.ID))
	f.Want("NotFound", f.Bob, mn, packageOf(dataset.BagIt10, "absent"))

	owner.Prints("share", PIDOf(d, "counts.csv"), "--private")
	Has(t, "with a closed file", f.Want("NotAuthorized", f.Bob, mn, whole).Body, "partial=true")
	rest := Unbag(t, f.Ok(f.Bob, mn, whole+"?partial=true").Body)
	Equal(t, "what is left out", rest["left-out.txt"]+rest["data/counts.csv"], PIDOf(d, "counts.csv")+"\tclosed\tcounts.csv\n")

	storePackage(f, "hostile", map[string]string{"1": "../../escape", "2": "/etc/passwd", "3": "same", "4": "SAME", "5": "same/below", "6": `..\..\up`})
	bag := Unbag(t, f.Ok("", mn, packageOf(dataset.BagIt10, "hostile-map")).Body)
	Equal(t, "the payload", strings.Count(bag["manifest-sha256.txt"], "  data/"), 6)
}

func TestADownloadIsCheckedAndFallsBack(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	download := func(id string) (string, error) {
		response, err := f.HTTP.Get(f.CNs[0].URL() + "/v2/download/" + Esc(id))
		if err != nil {
			return "", err
		}
		body, err := io.ReadAll(response.Body)
		return string(body), errors.Join(err, response.Body.Close(), Expect(response.StatusCode, http.StatusOK))
	}
	for pid, size := range map[string]int{"doi:10.5072/small": 100, "doi:10.5072/large": 3 << 20} {
		content := Noise(size)
		f.Store(f.MNs[0], pid, content, Public)
		f.Store(f.MNs[0], pid+"-alone", content, Public, Replicas(0))
		f.Holders(pid, "mn1 mn2")
		Flip(t, BlobPath(f.MNs[0], pid))
		Flip(t, BlobPath(f.MNs[0], pid+"-alone"))
		got, err := download(pid)
		Must(t, err)
		Equal(t, "the bytes of "+pid, got == string(content), true)
		_, err = download(pid + "-alone")
		Equal(t, "a download with no good copy fails", err != nil, true)
	}

	f.Create("doi:10.5072/table", Public, func(m *Meta) { m.FormatID, m.FileName = "text/tsv", "" })
	f.Holders("doi:10.5072/table", "mn1 mn2")
	header := f.Ok("", f.MNs[0], "GET object/"+Esc("doi:10.5072/table")).Header
	Has(t, "the name", header.Get("Content-Disposition"), "doi_10.5072_table.tsv")
	Has(t, "the media type", header.Get("Content-Type"), "text/tab-separated-values")
	f.MNs[0].Kill()
	_, err := download("doi:10.5072/table")
	Must(t, err)
}
