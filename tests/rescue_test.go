package tests

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// refound starts a new cluster of three from the first CN's directory.
func (f *fed) refound() {
	f.CNs[0].Expect = 3
	has(f.t, "a seed that expects others", fmt.Sprint(f.CNs[0].TryStart()), "--expect 1")
	f.CNs[0].Expect = 1
	f.Ready(f.CNs[0].Start())
	for _, n := range f.CNs[1:] {
		n.Wipe().Start()
	}
	f.Members(3, 0)
}

func TestBackupRestoresIntoAFreshCluster(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2})
	mn, file := f.MNs[0], filepath.Join(f.Dir, "cairn.backup")
	f.create("before", public, series("sid"))
	f.ok(f.Admin, f.CNs[0], "POST object", upload("only-on-cns", science, replicas(0))...)
	must(t, f.Client(f.alice).ReserveAll(ctx, []string{"held", "after"}))
	has(t, "backup", f.cairn(0, "backup", file), "checked")
	f.share("before", allow(dataone.Read, bob))
	must(t, f.tryUpdate(f.alice, "before", "after", series("sid")))
	eventually(t, "the MN's record", func() error {
		return expect(parse[meta](t, f.ok(f.coordinatorToken(mn), mn, "GET meta/before")).ObsoletedBy, "after")
	})
	uploaded := f.meta("after").DateUploaded
	for _, n := range f.CNs {
		n.Wipe()
	}

	whole, err := os.ReadFile(file)
	must(t, err)
	restore := func(code int, content []byte) string {
		must(t, os.WriteFile(file, content, 0o600))
		return f.cairn(code, "restore", "--data", f.CNs[0].Dir, "--secret-file", f.SecretFile, file)
	}
	has(t, "a cut backup", restore(1, whole[:len(whole)/2]), "damaged or cut short")
	has(t, "another file", restore(1, []byte("hello")), "not a Cairn backup")
	for at := 100; at < len(whole)-1600; at += 1999 {
		flipped := append([]byte(nil), whole...)
		flipped[at] ^= 1
		has(t, fmt.Sprint("a bit flipped at ", at), restore(1, flipped), "damaged")
	}
	equal(t, "a failed restore left something", exists(f.CNs[0].Dir), false)
	restore(0, whole)
	has(t, "a second restore", restore(1, whole), "empty directory")
	f.refound()

	eventually(t, "the MN to register again", func() error { return f.reads(f.alice, mn, "after") })
	eventually(t, "the later change of access", func() error { return expect(f.call("", f.CNs[1], "GET meta/before").outcome(), "NotAuthorized") })
	equal(t, "the head and its date", fmt.Sprint(f.meta("sid").Identifier, f.meta("sid").DateUploaded), fmt.Sprint("after", uploaded))
	f.ok(f.alice, f.CNs[2], "GET reserve/held")
	must(t, f.reads(f.alice, f.CNs[2], "only-on-cns"))
	f.holders("after", "mn1 mn2")
	f.create("new")
	f.SameState()
}

func TestRecoveryFromALostQuorum(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	l := f.loadOn(f.CNs[0])
	f.create("doc")
	l.finish()
	for _, n := range f.CNs {
		n.Kill()
	}
	has(t, "without the confirmation", f.cairn(2, "recover", "--data", f.CNs[0].Dir), "--others-are-gone")
	f.cairn(0, "recover", "--data", f.CNs[0].Dir, "--others-are-gone")
	f.refound()
	l.survived(f.CNs[2])
	eventually(t, "the MN to serve", func() error { return f.reads(f.alice, f.MNs[0], "doc") })
}

var writeFixture = flag.String("write-fixture", "", "write this release's data to a new file in testdata")

// The fixtures are data directories, tokens and a backup as releases wrote them.
// Never change one; add another when a format changes.
func TestDataOfEarlierReleasesOpens(t *testing.T) {
	fixtures, err := filepath.Glob("testdata/format-*.tar.gz")
	must(t, err)
	equal(t, "there are fixtures", len(fixtures) > 0, true)
	for _, fixture := range fixtures {
		for _, way := range []string{"opened", "restored", "opened and upgraded", "restored and upgraded"} {
			restored, upgraded := strings.HasPrefix(way, "restored"), strings.HasSuffix(way, "upgraded")
			t.Run(filepath.Base(fixture)+" "+way, func(t *testing.T) {
				dir := unpack(t, fixture)
				if restored {
					must(t, os.RemoveAll(filepath.Join(dir, "cn1")))
					run(t, dir, nil, 0, "restore", "--data", "cn1", "--secret-file", "secret", "backup")
				}
				f := start(t, options{CNs: 1, MNs: 2, Dir: dir})
				token, err := auth.ReadToken(filepath.Join(dir, "bob.token"))
				must(t, err)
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
				has(t, "the listing", f.ok(f.alice, f.CNs[0], "GET object?count=0").body, `total="5"`)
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
		Settings: map[string]string{"reservation-ttl": century, "event-retention": century, "repair-after": century}})
	cn, lab := f.CNs[0], func(m *meta) { m.AccessPolicy = allow(dataone.Read, "CN=lab") }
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
