package transfer

import (
	"crypto/md5"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These tests are about a folder that several runs have written, while objects moved between its OCFL objects.

// gather makes a dataset of objects that are there already, as a standard client does.
func gather(f *Fed, metadata string, files ...string) {
	whole := ore.Package{ID: "map-of-" + metadata, CN: "https://cn.example.org/cn", Metadata: ore.Entry{ID: metadata}}
	for _, pid := range files {
		whole.Files = append(whole.Files, ore.Entry{ID: pid, Path: pid})
	}
	f.Store(f.MNs[0], metadata, []byte(SmallEML), Science, Public)
	f.Store(f.MNs[0], whole.ID, whole.XML(), Public, func(m *Meta) { m.FormatID = ore.Format })
	Equal(f.T, "the files of "+metadata, len(f.Dataset(metadata).Files), len(files))
}

func TestARunThatIsCutOffCostsTheFolderNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	for _, pid := range []string{"a", "b", "c"} { // of which two share a second
		f.Create(pid)
	}
	admin.Prints("export", "out")
	gather(f, "eml", "b")

	records := filepath.Join(admin.Home, "out", ocfl.PathOf("cairn:federation"))
	Must(t, os.Rename(records, filepath.Join(admin.Home, "aside")))
	Must(t, os.Mkdir(records, 0o700))
	Has(t, "a run that stops before its last step", admin.Says(1, "export", "out"), "damaged")
	Must(t, os.Remove(records))
	Must(t, os.Rename(filepath.Join(admin.Home, "aside"), records))

	f.LoseEverything()
	admin.Prints("import", "out")
	for _, pid := range []string{"a", "b", "c"} {
		Must(t, f.Reads(f.Alice, f.MNs[0], pid))
	}
}

func TestAnEarlierRecordInTheFolderOpensNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	var pids []string
	for i := range 8 { // each with an OCFL object of its own, since those are found in the order of their hashes
		pids = append(pids, fmt.Sprint("file-", i))
		Must(t, f.TryCreate(f.Token(fmt.Sprint("CN=helper-", i)), f.MNs[0], pids[i], Public, OwnedBy(Alice)))
	}
	admin.Prints("export", "out")
	gather(f, "eml-1", pids[:4]...)
	gather(f, "eml-2", pids[4:]...)
	for i, pid := range pids {
		if i%2 == 0 {
			f.Cairn(0, "delete", pid, "--force")
		} else {
			f.Share(pid, Allow(dataone.Read, Bob))
		}
	}
	admin.Prints("export", "out")
	Must(t, os.Remove(filepath.Join(admin.Home, "out/cairn-export.json")))

	f.LoseEverything()
	admin.Prints("import", "out", "--partial")
	Equal(t, "what the public and Bob read", [2]int{f.Readable("", pids), f.Readable(f.Bob, pids)}, [2]int{0, 4})
}

func TestBytesThatOnlyTheFolderHasStayInTheExport(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Settings: map[string]string{"default-replicas": "0"}})
	admin := f.User(f.Admin)
	f.Store(f.MNs[1], "far", ContentOf("far"))
	admin.Prints("export", "out")
	gather(f, "eml", "far")
	Must(t, f.MNs[1].Stop())
	admin.Prints("export", "out")
	ValidateOCFL(t, filepath.Join(admin.Home, "out"))

	f.LoseEverything()
	admin.Prints("import", "out")
	Equal(t, "the file", f.User(f.Alice).Fetch("eml")["far"], string(ContentOf("far")))
}

func TestFilesWithTheSameMD5KeepTheirOwnBytes(t *testing.T) {
	const pattern = "TEXTCOLLBYfGiJUETHQ4h%sc" + "KSMd5zYpgqf1YRDhkmxHkhPWptrkoyz28wnI9V0aHeAuaKnak" // a published collision
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	files := Folder{"one": fmt.Sprintf(pattern, "A"), "two": fmt.Sprintf(pattern, "E")}
	sum := dataone.Checksum{Algorithm: "MD5", Value: fmt.Sprintf("%x", md5.Sum([]byte(files["one"])))}
	for pid, content := range files {
		f.Store(f.MNs[0], pid, []byte(content), func(m *Meta) { m.Checksum = sum })
	}
	gather(f, "eml", "one", "two")
	admin.Prints("export", "out")

	f.LoseEverything()
	admin.Prints("import", "out")
	for pid, content := range files {
		Equal(t, pid, f.Ok(f.Alice, f.MNs[0], "GET object/"+pid).Body, content)
	}
}
