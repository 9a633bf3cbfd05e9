package datasets

import (
	"archive/zip"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestFoldersAsDesktopsLeaveThemAndZipsForWindows(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	litter := Folder{"Thumbs.db": "x", "raw/DESKTOP.INI": "x", "~$levels.xlsx": "x", "Icon\r": "x", "__MACOSX/a": "x", "$RECYCLE.BIN/a": "x"}
	data := Folder{"08:09.csv": "1", "photo?1.jpg": "2", "a*b.txt": "3", "a_b.txt": "4", "aux.csv": "5", "end./x ": "6", "Icon": "7", "Données/été.csv": "8"}
	owner.Lay("owls", data.With(litter))
	owner.Lay("elsewhere", Folder{"far.csv": "9"})
	Must(t, errors.Join(os.Symlink("../elsewhere/far.csv", owner.Home+"/owls/out.csv"), os.Symlink("Icon", owner.Home+"/owls/in.csv")))
	remarks := owner.Says(0, Described()...)
	Equal(t, "the litter that is listed", strings.Count(remarks, "left by a system"), len(litter))
	Has(t, "a link", remarks, "elsewhere/far.csv, outside the folder")
	Equal(t, "the links that are listed", strings.Count(remarks, "a link to"), 1)
	for _, name := range []string{`"08:09.csv" as "08_09.csv"`, "photo?1.jpg", "a*b.txt", "aux.csv"} {
		Has(t, "names for Windows", remarks, name)
	}
	data = data.With(Folder{"out.csv": "9", "in.csv": "7"})
	SameFiles(t, "the dataset", owner.Fetch(Owls), data)

	checkZips(t, f, data)

	Must(t, errors.Join(
		os.Rename(owner.Home+"/owls/Données/été.csv", owner.Home+"/owls/Données/e\u0301te\u0301.csv"),
		os.Rename(owner.Home+"/owls/Données", owner.Home+"/owls/Donne\u0301es"),
	))
	Has(t, "decomposed names", owner.Says(0, Publishing()...), "No file has changed")
	Must(t, WriteFile(owner.Home+"/owls/Donne\u0301es/new.csv", "10"))
	owner.Prints(Publishing()...)
	SameFiles(t, "the next version", owner.Fetch(Owls), data.With(Folder{"Données/new.csv": "10"}))
}

func checkZips(t *testing.T, f *Fed, data Folder) {
	const r, browser = "libcurl/7.88.1 r-curl/5.0.0 httr/1.4.5", "Mozilla/5.0"
	resourceMap := f.Dataset(Owls).Map.ID
	forR := strings.NewReplacer(":", "_", "-", "_").Replace(resourceMap)
	for _, c := range []struct {
		node                *Node
		kind, agent, folder string
	}{
		{f.CNs[0], dataset.BagIt10, "curl", "tawny-owls-v1"}, {f.MNs[0], dataset.BagIt097, browser, "tawny-owls-v1"},
		{f.MNs[0], dataset.BagIt097, "python", forR}, {f.MNs[0], dataset.BagIt10, r, forR},
	} {
		reply := f.Ok(f.Alice, c.node, packageOf(c.kind, resourceMap), "User-Agent:", c.agent)
		Has(t, "the zip's name", reply.Header.Get("Content-Disposition"), "=tawny-owls-v1.zip")
		archive, err := zip.NewReader(strings.NewReader(reply.Body), int64(len(reply.Body)))
		Must(t, err)
		Equal(t, "the folder for "+c.agent, archive.File[0].Name, c.folder+"/bagit.txt")
		for _, entry := range archive.File {
			Equal(t, entry.Name+" is forbidden", strings.ContainsAny(entry.Name, `:?*`) || strings.Contains(entry.Name, "/aux."), false)
		}
		bag := Unbag(t, reply.Body)
		Equal(t, "the file that had the name", bag["data/a_b.txt"], "4")
		for line := range strings.Lines(bag["renamed.txt"]) {
			name, original, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
			bag["data/"+original] = bag[name]
		}
		for name, content := range data {
			Equal(t, name+", by the list of new names", bag["data/"+name], content)
		}
	}
}
