package tests

import (
	"archive/zip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// unbag checks a zip against its own manifests, and returns its files without the folder that holds them.
func unbag(t *testing.T, body string) folder {
	t.Helper()
	archive, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
	must(t, err)
	files, unlisted := folder{}, map[string]bool{}
	for _, entry := range archive.File {
		if entry.FileInfo().IsDir() {
			continue
		}
		content, err := fs.ReadFile(archive, entry.Name) // which refuses a name that climbs
		must(t, err)
		_, name, _ := strings.Cut(entry.Name, "/")
		equal(t, name+" is there twice", unlisted[strings.ToLower(name)], false)
		files[name], unlisted[strings.ToLower(name)] = string(content), true
	}
	for line := range strings.Lines(files["manifest-sha256.txt"] + files["tagmanifest-sha256.txt"]) {
		sum, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  ")
		if strings.Contains(files["bagit.txt"], "1.0") {
			name = strings.ReplaceAll(name, "%25", "%")
		}
		equal(t, "the checksum of "+name, fmt.Sprintf("%x", sha256.Sum256([]byte(files[name]))), sum)
		delete(unlisted, strings.ToLower(name))
	}
	equal(t, "files in no manifest", fmt.Sprint(unlisted), "map[tagmanifest-sha256.txt:true]")
	return files
}

func packageOf(kind, id string) string { return "GET packages/" + esc(kind) + "/" + esc(id) }

func TestAnyMemberNodeSendsABagUnderTheCallersRights(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	owner, files := f.user(f.alice), owlFiles().with(folder{"large.bin": string(noise(3 << 20))})
	d := owner.publish(files, "--mn", "mn1", "--replicas", "0", "--read", bob)
	for kind, description := range map[string]string{dataset.BagIt097: "data/metadata.xml", dataset.BagIt10: "metadata/science-metadata.xml"} {
		for _, mn := range f.MNs {
			bag := unbag(t, f.ok(f.bob, mn, packageOf(kind, d.Map.ID)).body)
			for name, content := range files {
				got, found := bag["data/"+name]
				equal(t, name+" in "+kind, found && got == content, true)
			}
			has(t, "the metadata", bag[description], "Tawny owls")
			has(t, "the mapping", bag["pid-mapping.txt"], pidOf(d, "counts.csv")+"\tdata/counts.csv\n")
			f.want("NotAuthorized", "", mn, packageOf(kind, d.Map.ID))
		}
	}
	whole, mn := packageOf(dataset.BagIt10, d.Map.ID), f.MNs[1]
	has(t, "by the metadata", f.want("InvalidRequest", f.bob, mn, packageOf(dataset.BagIt10, owls)).body, d.Map.ID)
	f.want("InvalidRequest", f.bob, mn, packageOf("application/x-tar", d.Map.ID))
	f.want("NotFound", f.bob, mn, packageOf(dataset.BagIt10, "absent"))

	owner.prints("share", pidOf(d, "counts.csv"), "--private")
	has(t, "with a closed file", f.want("NotAuthorized", f.bob, mn, whole).body, "partial=true")
	rest := unbag(t, f.ok(f.bob, mn, whole+"?partial=true").body)
	equal(t, "what is left out", rest["left-out.txt"]+rest["data/counts.csv"], pidOf(d, "counts.csv")+"\tclosed\tcounts.csv\n")

	f.storePackage("hostile", map[string]string{"1": "../../escape", "2": "/etc/passwd", "3": "same", "4": "SAME", "5": "same/below", "6": `..\..\up`})
	bag := unbag(t, f.ok("", mn, packageOf(dataset.BagIt10, "hostile-map")).body)
	equal(t, "the payload", strings.Count(bag["manifest-sha256.txt"], "  data/"), 6)
}

func TestADownloadIsCheckedAndFallsBack(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	download := func(id string) (string, error) {
		response, err := f.HTTP.Get(f.CNs[0].URL() + "/v2/download/" + esc(id))
		if err != nil {
			return "", err
		}
		body, err := io.ReadAll(response.Body)
		return string(body), errors.Join(err, response.Body.Close(), expect(response.StatusCode, http.StatusOK))
	}
	for pid, size := range map[string]int{"doi:10.5072/small": 100, "doi:10.5072/large": 3 << 20} {
		content := noise(size)
		f.store(f.MNs[0], pid, content, public)
		f.store(f.MNs[0], pid+"-alone", content, public, replicas(0))
		f.holders(pid, "mn1 mn2")
		flip(t, blobPath(f.MNs[0], pid))
		flip(t, blobPath(f.MNs[0], pid+"-alone"))
		got, err := download(pid)
		must(t, err)
		equal(t, "the bytes of "+pid, got == string(content), true)
		_, err = download(pid + "-alone")
		equal(t, "a download with no good copy fails", err != nil, true)
	}

	f.create("doi:10.5072/table", public, func(m *meta) { m.FormatID, m.FileName = "text/tsv", "" })
	f.holders("doi:10.5072/table", "mn1 mn2")
	header := f.ok("", f.MNs[0], "GET object/"+esc("doi:10.5072/table")).header
	has(t, "the name", header.Get("Content-Disposition"), "doi_10.5072_table.tsv")
	has(t, "the media type", header.Get("Content-Type"), "text/tab-separated-values")
	f.MNs[0].Kill()
	_, err := download("doi:10.5072/table")
	must(t, err)
}
