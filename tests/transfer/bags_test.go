package transfer

import (
	"archive/zip"
	"cmp"
	"crypto/md5"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/transfer"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// bagged adds a declaration and a manifest.
func bagged(files Folder) Folder {
	manifest := ""
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if strings.HasPrefix(name, "data/") {
			manifest += fmt.Sprintf("%x %s\r\n", md5.Sum([]byte(files[name])), name)
		}
	}
	return files.With(Folder{"bagit.txt": "BagIt-Version: 1.0\r\nTag-File-Character-Encoding: UTF-8", "manifest-md5.txt": manifest})
}

func writeZip(t *testing.T, path string, files Folder) {
	var packed strings.Builder
	archive := zip.NewWriter(&packed)
	for name, content := range files {
		w, err := archive.Create("bag/" + name)
		Must(t, err)
		_, err = w.Write([]byte(content))
		Must(t, err)
	}
	Must(t, archive.Close())
	Must(t, WriteFile(path, packed.String()))
}

func importing(more ...string) []string {
	return append([]string{"import", "bags", "--owner", Bob, "--force"}, more...)
}

const dataCite = `<resource xmlns="http://datacite.org/schema/kernel-4"><identifier identifierType="DOI">10.5072/FK2/OWLS</identifier>
<creators><creator><creatorName>Owl Lab</creatorName></creator></creators><titles><title>Owls, %s</title></titles>
<publisher>Example</publisher><publicationYear>2019</publicationYear></resource>`

// dataverseBag restricts nests.csv. The folder is where in the payload the files are.
func dataverseBag(version, date, folder string, files Folder) Folder {
	bag, described := Folder{"metadata/datacite.xml": fmt.Sprintf(dataCite, version), "bag-info.txt": "Bagging-Date: 2024-01-01\r\n"}, []string{}
	for _, path := range slices.Sorted(maps.Keys(files)) {
		id := "https://data.example.org/file.xhtml?fileId=" + path
		bag["data/"+folder+path] = files[path]
		bag["metadata/pid-mapping.txt"] += id + " data/" + folder + path + "\r\n"
		described = append(described, fmt.Sprintf(`{"@id":%q,"schema:name":%q,"dvcore:directoryLabel":%q,"dvcore:restricted":%t}`,
			id, filepath.Base(path), strings.Trim(filepath.Dir(path), "."), path == "nests.csv"))
	}
	bag["metadata/oai-ore.jsonld"] = fmt.Sprintf(`{"ore:describes":{"@id":"https://doi.org/10.5072/FK2/OWLS","schema:version":%q,`+
		`"schema:datePublished":"2019-05-01","schema:dateModified":%q,"ore:aggregates":[%s]}}`, version, date, strings.Join(described, ","))
	return bagged(bag)
}

func TestDataversesBagsBecomeTheVersionsOfADataset(t *testing.T) {
	const id = "doi:10.5072/FK2/OWLS"
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin, bob := f.User(f.Admin), f.User(f.Bob)
	first := Folder{"counts.csv": "3", "nests.csv": "places", "raw/a.txt": "a"}
	second := Folder{"counts.csv": "4", "nests.csv": "places"}
	writeZip(t, filepath.Join(admin.Home, "bags/v2.0.zip"), dataverseBag("2.0", "2020-02-02 10:11:12.5", "Owls/", first))
	writeZip(t, filepath.Join(admin.Home, "bags/v10.0.zip"), dataverseBag("10.0", "2021-03-03", "", second))
	Has(t, "without an owner", admin.Says(2, "import", "bags"), "--owner")
	admin.Prints(importing("--public")...)

	d := f.Dataset(id)
	Equal(t, "the newest", fmt.Sprint(d.Version, d.Title, d.Metadata.Meta.RightsHolder, d.Metadata.Meta.DateUploaded.Std().UTC().Year()), fmt.Sprint(2, "Owls, 10.0", Bob, 2021))
	Equal(t, "what the public gets", f.OpenTo("", d), "counts.csv")
	SameFiles(t, "version 1", bob.Fetch(id, "--version", "1"), first.With(Folder{"datacite.xml": fmt.Sprintf(dataCite, "2.0")}))
	records := d.VersionID + "/bag/metadata_oai-ore.jsonld"
	Equal(t, "who reads Dataverse's records", fmt.Sprint(f.Readable(f.Bob, []string{records}), f.Readable("", []string{records})), "1 0")
	Equal(t, "objects that another run imports", answerOf[transfer.Imported](admin, 0, importing("--public")...).Objects, 0)
	f.ComesToFind("", f.CNs[0], "title:owls -obsoletedBy:*", d.VersionID)

	bob.Prints("dataset", "get", id, "--output", "work")
	Must(t, WriteFile(filepath.Join(bob.Home, "work/nests.csv"), "more places"))
	bob.Prints("dataset", "publish", "work", "--id", id)
	Equal(t, "the next version", f.Dataset(id).Version, 3)
	Equal(t, "what the public gets of that", f.OpenTo("", f.Dataset(id)), "counts.csv")
}

func TestAMetacatBagKeepsIdentifiersDatesAndWhatWasClosed(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	whole := ore.Package{ID: "map.1", CN: "https://cn.example.org/cn", Metadata: ore.Entry{ID: "eml.1"}, Files: []ore.Entry{{ID: "a.1", Path: "raw/a b.csv"}, {ID: "b.1"}}}
	bag := Folder{"metadata/science-metadata.xmlxml": SmallEML, "metadata/oai-ore.xml": string(whole.XML()), "data/raw/a b.csv": "same", "data/b_c.csv": "same"}
	for pid, content := range map[string]string{"eml.1": SmallEML, "map.1": "as it was before Metacat wrote it anew", "a.1": "same", "b.1": "same"} {
		m := &Meta{Identifier: pid, FormatID: "text/csv", Size: int64(len(content)), RightsHolder: Alice, Submitter: Alice, DateUploaded: 1_400_000_000_000,
			Checksum: dataone.Checksum{Algorithm: "MD5", Value: fmt.Sprintf("%x", md5.Sum([]byte(content)))}, AccessPolicy: Allow(dataone.Read, dataone.Public)}
		switch pid {
		case "eml.1":
			m.FormatID, m.FileName, m.ObsoletedBy = EML, "lake.xml", "eml.2"
		case "map.1":
			m.FormatID = ore.Format
		case "b.1":
			m.FileName, m.AccessPolicy = "b&c.csv", nil
		}
		bag["metadata/sysmeta/sysmeta-"+pid+".xml"] = XMLOf(m)
	}
	admin.Lay("bags/lake", bagged(bag))
	admin.Prints(importing()...)
	d := f.Dataset("eml.1")
	Equal(t, "public objects", f.Readable("", ObjectsOf(d)), 0)
	Equal(t, "a file", fmt.Sprint(PIDOf(d, "raw/a b.csv"), f.Meta("a.1").DateUploaded.Std().UTC().Year(), f.Meta("a.1").RightsHolder), fmt.Sprint("a.1", 2014, Bob))
	f.User(f.Bob).Prints("dataset", "share", "eml.1", "--public")
	Equal(t, "what the public gets then", f.OpenTo("", d), "raw/a b.csv")
	SameFiles(t, "the files", f.User(f.Bob).Fetch("eml.1"), Folder{"lake.xml": SmallEML, "raw/a b.csv": "same", "b&c.csv": "same"})
}

func TestCairnsOwnBagsComeInWithTheirIdentifiers(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	was := f.User(f.Alice).Publish(OwlFiles())
	bags := map[string]string{}
	for _, kind := range []string{"1.0", "097"} {
		bags[kind] = f.Ok(f.Alice, f.MNs[0], "GET packages/application%2Fbagit-"+kind+"/"+Esc(was.Map.ID)).Body
	}
	for kind, zipped := range bags {
		f.LoseEverything()
		admin.Lay("bags", Folder{"owls.zip": zipped})
		admin.Prints(importing()...)
		Equal(t, "the objects from "+kind, fmt.Sprint(ObjectsOf(f.Dataset(was.VersionID))), fmt.Sprint(ObjectsOf(was)))
		SameFiles(t, "the files from "+kind, f.User(f.Bob).Fetch(was.VersionID), OwlFiles())
	}
}

func TestADamagedBagIsRefusedAndRegistersNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	sound := bagged(Folder{"data/a.csv": "1", "data/sub/b.txt": "2", "bag-info.txt": "Source-Organization: Owl\n  Lab\nExternal-Identifier: doi:10.5072/plain\n"})
	without := func(name string) Folder {
		files := maps.Clone(sound)
		delete(files, name)
		return files
	}
	unlisted := dataverseBag("1.0", "2020-01-01", "", Folder{"a": "1", "b": "2"})
	delete(unlisted, "data/b")
	for cause, files := range map[string]Folder{
		"data/a.csv does not have the checksum": sound.With(Folder{"data/a.csv": "7"}),
		"data/a.csv is missing":                 without("data/a.csv"),
		"bagit.txt is missing":                  without("bagit.txt"),
		"it has no manifest":                    without("manifest-md5.txt"),
		"data/c is not in manifest-md5.txt":     sound.With(Folder{"data/c": ""}),
		"not a path within the bag":             sound.With(Folder{"manifest-md5.txt": sound["manifest-md5.txt"] + "00 data/../../sound/data/a.csv"}),
		"an import fetches nothing":             sound.With(Folder{"fetch.txt": "http://127.0.0.1:1/c 1 data/c"}),
		"bag-info.txt does not have":            sound.With(Folder{"tagmanifest-md5.txt": "00 bag-info.txt"}),
		"which is the later version":            sound.With(Folder{"data/.DS_Store": ""}),
		"lacks 1 of the files that its records": bagged(unlisted),
	} {
		admin.Lay("bags/sound", sound)
		admin.Lay("bags/unsound", files)
		Has(t, "the refusal", admin.Says(7, importing()...), cause)
		Equal(t, "objects after "+cause, registered(f), 0)
	}
	admin.Lay("bags/unsound", without("data/a.csv"))
	Must(t, os.Symlink("../../sound/data/a.csv", filepath.Join(admin.Home, "bags/unsound/data/a.csv")))
	Has(t, "the refusal of a link", admin.Says(7, importing()...), "is a link")

	admin.Prints(importing("--partial")...)
	SameFiles(t, "the sound one", f.User(f.Bob).Fetch("doi:10.5072/plain"), Folder{"a.csv": "1", "sub/b.txt": "2"})
	Equal(t, "its creator", f.Dataset("doi:10.5072/plain").Description.Creators[0].Name, "Owl Lab")
}

func TestAFileThatDataverseRestrictedLaterIsClosedUnderItsEarlierName(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	first := dataverseBag("1.0", "2020-01-01", "", Folder{"counts.csv": "3", "sites.csv": "places"})
	for name, content := range first {
		first[name] = strings.ReplaceAll(content, "fileId=sites.csv", "fileId=nests.csv")
	}
	admin.Lay("bags/1", first)
	admin.Lay("bags/2", dataverseBag("2.0", "2021-01-01", "", Folder{"counts.csv": "3", "nests.csv": "places"}))
	admin.Prints(importing("--public")...)
	earlier := f.Dataset(f.Dataset("doi:10.5072/FK2/OWLS").Metadata.Meta.Obsoletes)
	Equal(t, "what the public gets of version 1", f.OpenTo("", earlier), "counts.csv")
}

func TestWhatABagsSystemMetadataHasClosedStaysClosed(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	for name, format := range map[string]string{"unknown": "https://example.org/our-own-schema", "known": EML} {
		whole := ore.Package{ID: name + ".map", CN: "https://cn.example.org/cn", Metadata: ore.Entry{ID: name + ".meta"}, Files: []ore.Entry{{ID: name + ".open"}, {ID: name + ".closed"}}}
		contents := map[string]string{"meta": SmallEML, "map": string(whole.XML()), "open": "counts", "closed": "places"}
		bag := Folder{"metadata/science-metadata.xml": SmallEML, "metadata/oai-ore.xml": contents["map"], "data/open": "counts", "data/closed": "places"}
		for part, content := range contents {
			m := &Meta{Identifier: name + "." + part, FormatID: cmp.Or(map[string]string{"meta": format, "map": ore.Format}[part], "text/csv"), Size: int64(len(content)),
				RightsHolder: Alice, Checksum: dataone.Checksum{Algorithm: "MD5", Value: fmt.Sprintf("%x", md5.Sum([]byte(content)))}}
			if part != "closed" && m.Identifier != "known.map" {
				Public(m)
			}
			bag["metadata/sysmeta/sysmeta-"+part+".xml"] = XMLOf(m)
		}
		admin.Lay("bags/"+name, bagged(bag))
	}
	admin.Prints(importing("--public")...)
	for pid, want := range map[string]int{"unknown.open": 1, "unknown.closed": 0, "known.closed": 0, "known.map": 0} {
		if got := f.Readable("", []string{pid}); got != want {
			t.Errorf("the public reads %s: %d, want %d", pid, got, want)
		}
	}
}

func TestAnotherRunWithOtherTermsChangesAndRepeatsNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	admin.Lay("bags/plain", bagged(Folder{"data/a.csv": "1"}))
	admin.Prints(importing()...)
	objects := registered(f)
	Has(t, "another run", admin.Says(0, "import", "bags", "--owner", Alice, "--force", "--public"), "keep their owner and access")
	Equal(t, "objects", registered(f), objects)

	// A run that ends before its last command leaves a dataset's files without their dataset.
	admin.Lay("bags", nil)
	admin.Lay("bags/owls", dataverseBag("1.0", "2020-01-01", "", Folder{"counts.csv": "3"}))
	var shipments atomic.Int32
	proxy := ProxyTo(t, f.CNs[0], func(r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/v2/import") && shipments.Add(1) > 1 {
			r.Header.Del("Authorization")
		}
	})
	admin.Run(4, importing("--public", "--cn", proxy+"/cn")...)
	Has(t, "going on without --public", admin.Says(5, importing()...), "an earlier run")
	Has(t, "going on with another owner", admin.Says(5, "import", "bags", "--owner", Alice, "--force", "--public"), "belongs to "+Bob)
	admin.Prints(importing("--public")...)
}
