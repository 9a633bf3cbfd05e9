package tests

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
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
)

var writeFixture = flag.String("write-fixture", "", "write this release's data to a new file in testdata")

// The fixtures are data directories, tokens and a backup as releases wrote them.
// Never change one; add another when a format changes.
func TestDataOfEarlierReleasesOpens(t *testing.T) {
	fixtures, err := filepath.Glob("testdata/format-*.tar.gz")
	must(t, err)
	equal(t, "there are fixtures", len(fixtures) > 0, true)
	for _, fixture := range fixtures {
		for _, way := range []string{"opened", "restored", "opened and upgraded"} {
			restored, upgraded := strings.HasPrefix(way, "restored"), strings.HasSuffix(way, "upgraded")
			if upgraded && strings.Contains(fixture, fmt.Sprint("format-", fsm.NewestFormat())) {
				continue
			}
			t.Run(filepath.Base(fixture)+" "+way, func(t *testing.T) {
				dir := unpack(t, fixture)
				if restored {
					must(t, os.RemoveAll(filepath.Join(dir, "cn1")))
					run(t, dir, nil, 0, "restore", "--data", "cn1", "--secret-file", "secret", "backup")
				}
				f := start(t, options{CNs: 1, MNs: 2, Dir: dir})
				token, err := auth.ReadToken(filepath.Join(dir, "bob.token"))
				must(t, err)
				if restored {
					equal(t, "the format of a restored cluster", f.format(), fsm.NewestFormat())
				} else if strings.Contains(fixture, "format-1") {
					equal(t, "the format that it raised itself to", f.format(), 2)
				}
				if upgraded {
					has(t, "the upgrade", f.cairn(0, "cluster", "upgrade"), fmt.Sprint(" ", fsm.NewestFormat()))
				}
				eventually(t, "the last object", func() error { return f.reads(token, f.MNs[0], "in-the-log") })
				must(t, errors.Join(f.reads(token, f.MNs[1], "v2"), f.reads(f.alice, f.CNs[0], "record")))
				equal(t, "the series", f.meta("sid").Obsoletes, "v1")
				is(t, "the deleted identifier", f.Client(f.alice).Reserve(ctx, "deleted"), dataone.IdentifierNotUnique)
				f.ok(f.alice, f.CNs[0], "GET reserve/held")
				has(t, "the watch", f.ok(f.alice, f.CNs[0], "GET watches").body, `"id":"sid"`)
				has(t, "the log", f.ok(f.alice, f.CNs[0], "GET log?event=update").body, "<identifier>v1</identifier>")
				f.create("today")
				objects := 5
				if !strings.Contains(fixture, "format-1") {
					objects += f.checkFormat2Stock(token)
				}
				has(t, "the listing", f.ok(f.alice, f.CNs[0], "GET object?count=0").body, fmt.Sprintf(`total="%d"`, objects))
			})
		}
	}
}

func TestWriteFixture(t *testing.T) {
	if *writeFixture == "" {
		t.Skip("run with -write-fixture=testdata/format-N.tar.gz when a format changes")
	}
	const century = "876000h"
	f := start(t, options{CNs: 1, MNs: 2, Processes: true,
		Settings: map[string]string{"reservation-ttl": century, "event-retention": century, "repair-after": century, "trash-retention": century}})
	cn, lab := f.CNs[0], func(m *meta) { m.AccessPolicy = allow(dataone.Read, "CN=lab") }
	f.cairn(0, "cluster", "settings", "group-suffix=none")
	f.ok(f.alice, cn, "POST groups", "group", group("CN=lab", bob))
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	f.create("v1", series("sid"))
	f.create("record", science)
	f.create("deleted")
	must(t, f.tryUpdate(f.alice, "v1", "v2", series("sid"), lab))
	f.ok(f.alice, cn, "POST watches", "id", "sid")
	f.ok(f.Admin, cn, "DELETE object/deleted")
	f.holders("v2", "mn1 mn2")
	must(t, f.reads(f.alice, cn, "record"))
	f.stockFormat2()
	f.cairn(0, "backup", "backup")
	f.create("in-the-log", lab)
	must(t, writeFile(filepath.Join(f.Dir, "bob.token"), f.Sign(auth.Identity{Subject: bob}, 876000*time.Hour)))
	for _, n := range append(f.MNs, cn) {
		n.Kill()
		must(t, os.Remove(n.Dir+".log"))
	}
	file, err := os.OpenFile(*writeFixture, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	must(t, err)
	zipped := gzip.NewWriter(file)
	archive := tar.NewWriter(zipped)
	must(t, errors.Join(archive.AddFS(os.DirFS(f.Dir)), archive.Close(), zipped.Close(), file.Close()))
}

// stockFormat2 stores what format 1 had no place for.
func (f *fed) stockFormat2() {
	owner := f.user(f.alice)
	owner.publish(owlFiles(), "--read", bob)
	owner.publish(owlFiles().with(folder{"counts.csv": "corrected"}))
	var link dataset.Link
	must(f.t, json.Unmarshal([]byte(owner.prints("dataset", "link", owls, "--json")), &link))
	reviewer := f.Sign(auth.Identity{Subject: link.Subject, Role: auth.Reviewer}, 876000*time.Hour)
	must(f.t, writeFile(filepath.Join(f.Dir, "reviewer.token"), reviewer))
	must(f.t, f.Client(f.alice, f.MNs[0]).SaveDraft(ctx, describe("drafted"), bytes.NewReader(contentOf("drafted"))))
	f.sendPiece(f.alice, f.beginUpload(f.alice, "k", len(contentOf("resumed"))), 0, contentOf("resumed")[:5])
	f.trim("trimmed", contentOf("trimmed"))
	for _, pid := range objectsOf(f.dataset(owls)) {
		f.holders(pid, "mn1 mn2")
	}
}

// checkFormat2Stock returns how many objects it has seen or made.
func (f *fed) checkFormat2Stock(bobsToken string) int {
	t, mn := f.t, f.MNs[0]
	reviewer, err := auth.ReadToken(filepath.Join(f.Dir, "reviewer.token"))
	must(t, err)
	sameFiles(t, "the first version", f.user(bobsToken).fetch(owls, "--version", "1"), owlFiles())
	sameFiles(t, "a reviewer's copy", f.user(reviewer).fetch(owls), owlFiles().with(folder{"counts.csv": "corrected"}))
	has(t, "a search", f.user(bobsToken).prints("search", "tawny"), owls)
	eventually(t, "the draft", func() error {
		files, err := dataset.Describe(ctx, f.Client(f.alice), []string{"drafted"})
		return errors.Join(err, expect(countIn(files, dataset.Draft), 1))
	})
	has(t, "the trash", f.cairn(0, "trash", "list", "mn2"), "trimmed")
	name := f.beginUpload(f.alice, "k", len(contentOf("resumed")))
	equal(t, "the rest of an upload", f.sendPiece(f.alice, name, 5, contentOf("resumed")[5:]), http.StatusNoContent)
	f.ok(f.alice, mn, "POST object?upload="+name, "pid", "resumed", "sysmeta", xmlOf(describe("resumed")))
	return len(objectsOf(f.dataset(owls), f.dataset(f.dataset(owls).Versions[0].Identifier))) + len([]string{"trimmed", "resumed"})
}

func unpack(t *testing.T, fixture string) (dir string) {
	data, err := os.ReadFile(fixture)
	must(t, err)
	zipped, err := gzip.NewReader(strings.NewReader(string(data)))
	must(t, err)
	dir = t.TempDir()
	for archive := tar.NewReader(zipped); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return dir
		}
		content, unreadable := io.ReadAll(archive)
		if must(t, errors.Join(err, unreadable)); header.Typeflag == tar.TypeReg {
			must(t, writeFile(filepath.Join(dir, header.Name), string(content)))
		}
	}
}
