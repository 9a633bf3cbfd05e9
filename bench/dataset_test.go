package bench

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/testcluster"
)

// command times a verb that the owner sends to one CN.
func command(b *testing.B, f *testcluster.Federation, cn *testcluster.Node, args ...string) float64 {
	cmd := exec.Command(testcluster.Binary(b), args...)
	cmd.Env = []string{"CAIRN_CN=" + cn.URL(), "CAIRN_TOKEN=" + f.Token(owner)}
	return timed(func() {
		if output, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("cairn %q: %v\n%.2000s", args, err, output)
		}
	}).Seconds()
}

// BenchmarkDataset times the verbs on a folder of BENCH_FILES small files, each with a replica.
func BenchmarkDataset(b *testing.B) {
	b.Run("three CNs", func(b *testing.B) { benchmarkDataset(b, 3) })
	b.Run("one CN", func(b *testing.B) { benchmarkDataset(b, 1) })
}

// surveyFolder makes so many files of 4 KiB.
func surveyFolder(b *testing.B, files int) (dir string) {
	dir = b.TempDir()
	for i := range files {
		path := filepath.Join(dir, fmt.Sprint("site-", i/100), fmt.Sprint("day-", i, ".csv"))
		must(b, os.MkdirAll(filepath.Dir(path), 0o700))
		must(b, os.WriteFile(path, content[i:i+4096], 0o600))
	}
	return dir
}

func benchmarkDataset(b *testing.B, cns int) {
	const id = "doi:10.5072/large"
	files := setting("BENCH_FILES", 10_000)
	dir := surveyFolder(b, files)
	s := &stocked{Federation: testcluster.Start(b, testcluster.Options{CNs: cns, MNs: 2, Processes: true})}
	f := s.Federation
	var pids []int
	for _, n := range slices.Concat(f.CNs, f.MNs) {
		pids = append(pids, n.PID())
	}
	rest := func() {
		await(b, "the replicas", func() bool { return s.counts(b).Healthy == s.counts(b).Objects })
		settle(pids)
	}
	isSeenBy := func(cn *testcluster.Node, want int) {
		list, err := f.Client("", cn).ListObjects(ctx, client.Listing{Count: 1})
		if must(b, err); list.Total != want {
			b.Fatalf("the public sees %d objects, not %d", list.Total, want)
		}
	}
	heading(fmt.Sprint("A dataset of ", files, " files of 4 KiB | "))
	publish := []string{"dataset", "publish", dir, "--id", id, "--title", "Large", "--creator", "Owl Lab", "--replicas", "1"}
	figure("publish", "%.1f s", command(b, f, f.CNs[0], publish...))
	for i, where := range []string{"at the CN that published it", "at another, which must read the map"}[:min(cns, 2)] {
		rest()
		opening := command(b, f, f.CNs[i], "dataset", "share", id, "--public")
		isSeenBy(f.CNs[cns-1], files+2)
		rest()
		closing := command(b, f, f.CNs[i], "dataset", "share", id, "--private")
		isSeenBy(f.CNs[cns-1], 0)
		figure("share --public and then --private, "+where, "%.2f s, %.2f s", opening, closing)
	}
	rest()
	figure("get", "%.1f s", command(b, f, f.CNs[0], "dataset", "get", id, "--output", b.TempDir()))
	must(b, os.WriteFile(filepath.Join(dir, "site-0", "day-0.csv"), []byte("corrected"), 0o600))
	figure("publish, with one file changed", "%.1f s", command(b, f, f.CNs[0], publish...))
	figure("the peak of any CN", "%d MiB", peak(b, f.CNs...))
}

// BenchmarkBag sends a bag of 5 GiB, one file of which is too large for a plain zip, from the node that has the
// files and from one that does not.
func BenchmarkBag(b *testing.B) {
	f := testcluster.Start(b, testcluster.Options{CNs: 1, MNs: 2, Processes: true})
	sizes := map[string]int64{"huge": 4<<30 + 512<<20}
	for i := range 128 {
		sizes[fmt.Sprint("part-", i)] = 4 << 20
	}
	p, sums := ore.Package{ID: "map", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: "record"}}, map[string]string{}
	for pid, size := range sizes {
		sums["map/data/"+pid] = store(b, f, pid, size).Checksum.Value
		p.Files = append(p.Files, ore.Entry{ID: pid, Path: pid})
	}
	record := scimeta.Outline{Title: "Large"}.EML("record")
	for pid, object := range map[string]struct {
		format string
		bytes  []byte
	}{"record": {scimeta.EMLFormat, record}, "map": {ore.Format, p.XML()}} {
		m := testcluster.Metadata(pid, owner, object.bytes)
		m.FormatID, m.AccessPolicy = object.format, testcluster.Allow(dataone.Read, dataone.Public)
		must(b, f.Client(f.Token(owner), f.MNs[0]).Create(ctx, m, bytes.NewReader(object.bytes)))
	}
	heading("A bag of 5 GiB | ")
	for i, name := range []string{"from the node that has the files", "from one that fetches them"} {
		saved, err := os.Create(filepath.Join(b.TempDir(), "bag.zip"))
		must(b, err)
		var size int64
		took := timed(func() {
			response, err := http.Get(f.MNs[i].URL() + "/v2/packages/" + dataone.EscapePath(dataset.BagIt10) + "/map")
			must(b, err)
			size, err = io.Copy(saved, response.Body)
			must(b, errors.Join(err, response.Body.Close()))
		})
		checkBag(b, saved, size, sums)
		must(b, errors.Join(saved.Close(), os.Remove(saved.Name())))
		figure(name, "%.0f MiB/s, the MN's peak %d MiB", float64(size>>20)/took.Seconds(), peak(b, f.MNs[i]))
	}
}

func checkBag(b *testing.B, saved *os.File, size int64, sums map[string]string) {
	archive, err := zip.NewReader(saved, size)
	must(b, err)
	for name, want := range sums {
		file, err := archive.Open(name)
		must(b, err)
		hash := sha256.New()
		_, err = io.Copy(hash, file)
		if must(b, errors.Join(err, file.Close())); fmt.Sprintf("%x", hash.Sum(nil)) != want {
			b.Fatal(name, "has other bytes in the bag")
		}
	}
}
