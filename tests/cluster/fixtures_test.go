package cluster

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

var writeFixture = flag.String("write-fixture", "", "write this release's data to a new file in testdata")

// The fixtures are data directories, tokens and a backup as releases wrote them.
// Never change one; add another when a format changes.
func TestDataOfEarlierReleasesOpens(t *testing.T) {
	fixtures, err := filepath.Glob("../testdata/format-*.tar.gz")
	Must(t, err)
	Equal(t, "there are fixtures", len(fixtures) > 0, true)
	for _, fixture := range fixtures {
		for _, way := range []string{"opened", "restored", "opened and upgraded"} {
			restored, upgraded := strings.HasPrefix(way, "restored"), strings.HasSuffix(way, "upgraded")
			if upgraded && strings.Contains(fixture, fmt.Sprint("format-", fsm.NewestFormat())) {
				continue
			}
			t.Run(filepath.Base(fixture)+" "+way, func(t *testing.T) {
				dir := Unpack(t, fixture)
				if restored {
					Must(t, os.RemoveAll(filepath.Join(dir, "cn1")))
					Run(t, dir, nil, 0, "restore", "--data", "cn1", "--secret-file", "secret", "backup")
				}
				f := Start(t, Options{CNs: 1, MNs: 2, Dir: dir})
				token, err := auth.ReadToken(filepath.Join(dir, "bob.token"))
				Must(t, err)
				if restored {
					Equal(t, "the format of a restored cluster", f.Format(), fsm.NewestFormat())
				} else if strings.Contains(fixture, "format-1") {
					Equal(t, "the format that it raised itself to", f.Format(), 2)
				}
				if upgraded {
					Has(t, "the upgrade", f.Cairn(0, "cluster", "upgrade"), fmt.Sprint(" ", fsm.NewestFormat()))
				}
				Eventually(t, "the last object", func() error { return f.Reads(token, f.MNs[0], "in-the-log") })
				Must(t, errors.Join(f.Reads(token, f.MNs[1], "v2"), f.Reads(f.Alice, f.CNs[0], "record")))
				Equal(t, "the series", f.Meta("sid").Obsoletes, "v1")
				Is(t, "the deleted identifier", f.Client(f.Alice).Reserve(Ctx, "deleted"), dataone.IdentifierNotUnique)
				f.Ok(f.Alice, f.CNs[0], "GET reserve/held")
				Has(t, "the watch", f.Ok(f.Alice, f.CNs[0], "GET watches").Body, `"id":"sid"`)
				Has(t, "the log", f.Ok(f.Alice, f.CNs[0], "GET log?event=update").Body, "<identifier>v1</identifier>")
				f.Create("today")
				objects := 5
				if !strings.Contains(fixture, "format-1") {
					objects += checkFormat2Stock(f, token)
				}
				Has(t, "the listing", f.Ok(f.Alice, f.CNs[0], "GET object?count=0").Body, fmt.Sprintf(`total="%d"`, objects))
			})
		}
	}
}

func TestWriteFixture(t *testing.T) {
	if *writeFixture == "" {
		t.Skip("run with -write-fixture=testdata/format-N.tar.gz when a format changes")
	}
	const century = "876000h"
	f := Start(t, Options{CNs: 1, MNs: 2, Processes: true,
		Settings: map[string]string{"reservation-ttl": century, "event-retention": century, "repair-after": century, "trash-retention": century}})
	cn, lab := f.CNs[0], func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, "CN=lab") }
	f.Cairn(0, "cluster", "settings", "group-suffix=none")
	f.Ok(f.Alice, cn, "POST groups", "group", Group("CN=lab", Bob))
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	f.Create("v1", Series("sid"))
	f.Create("record", Science)
	f.Create("deleted")
	Must(t, f.TryUpdate(f.Alice, "v1", "v2", Series("sid"), lab))
	f.Ok(f.Alice, cn, "POST watches", "id", "sid")
	f.Ok(f.Admin, cn, "DELETE object/deleted")
	f.Holders("v2", "mn1 mn2")
	Must(t, f.Reads(f.Alice, cn, "record"))
	stockFormat2(f)
	f.Cairn(0, "backup", "backup")
	f.Create("in-the-log", lab)
	Must(t, WriteFile(filepath.Join(f.Dir, "bob.token"), f.Sign(auth.Identity{Subject: Bob}, 876000*time.Hour)))
	for _, n := range append(f.MNs, cn) {
		n.Kill()
		Must(t, os.Remove(n.Dir+".log"))
	}
	file, err := os.OpenFile(*writeFixture, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	Must(t, err)
	zipped := gzip.NewWriter(file)
	archive := tar.NewWriter(zipped)
	Must(t, errors.Join(archive.AddFS(os.DirFS(f.Dir)), archive.Close(), zipped.Close(), file.Close()))
}

// stockFormat2 stores what format 1 had no place for.
func stockFormat2(f *Fed) {
	owner := f.User(f.Alice)
	owner.Publish(OwlFiles(), "--read", Bob)
	owner.Publish(OwlFiles().With(Folder{"counts.csv": "corrected"}))
	var link dataset.Link
	Must(f.T, json.Unmarshal([]byte(owner.Prints("dataset", "link", Owls, "--json")), &link))
	reviewer := f.Sign(auth.Identity{Subject: link.Subject, Role: auth.Reviewer}, 876000*time.Hour)
	Must(f.T, WriteFile(filepath.Join(f.Dir, "reviewer.token"), reviewer))
	Must(f.T, f.Client(f.Alice, f.MNs[0]).SaveDraft(Ctx, Describe("drafted"), bytes.NewReader(ContentOf("drafted"))))
	f.SendPiece(f.Alice, f.BeginUpload(f.Alice, "k", len(ContentOf("resumed"))), 0, ContentOf("resumed")[:5])
	f.Trim("trimmed", ContentOf("trimmed"))
	for _, pid := range ObjectsOf(f.Dataset(Owls)) {
		f.Holders(pid, "mn1 mn2")
	}
}

// checkFormat2Stock returns how many objects it has seen or made.
func checkFormat2Stock(f *Fed, bobsToken string) int {
	t, mn := f.T, f.MNs[0]
	reviewer, err := auth.ReadToken(filepath.Join(f.Dir, "reviewer.token"))
	Must(t, err)
	SameFiles(t, "the first version", f.User(bobsToken).Fetch(Owls, "--version", "1"), OwlFiles())
	SameFiles(t, "a reviewer's copy", f.User(reviewer).Fetch(Owls), OwlFiles().With(Folder{"counts.csv": "corrected"}))
	Has(t, "a search", f.User(bobsToken).Prints("search", "tawny"), Owls)
	Eventually(t, "the draft", func() error {
		files, err := dataset.Describe(Ctx, f.Client(f.Alice), []string{"drafted"})
		return errors.Join(err, Expect(CountIn(files, dataset.Draft), 1))
	})
	Has(t, "the trash", f.Cairn(0, "trash", "list", "mn2"), "trimmed")
	name := f.BeginUpload(f.Alice, "k", len(ContentOf("resumed")))
	Equal(t, "the rest of an upload", f.SendPiece(f.Alice, name, 5, ContentOf("resumed")[5:]), http.StatusNoContent)
	f.Ok(f.Alice, mn, "POST object?upload="+name, "pid", "resumed", "sysmeta", XMLOf(Describe("resumed")))
	return len(ObjectsOf(f.Dataset(Owls), f.Dataset(f.Dataset(Owls).Versions[0].Identifier))) + len([]string{"trimmed", "resumed"})
}
