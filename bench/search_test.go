package bench

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/tests/solr"
)

var searchObjects = setting("BENCH_OBJECTS", 1_000_000)

type searchFigures struct {
	Indexing indexing
	Serving  serving
	// These two are Cairn's alone.
	FromReturn, FromStart string
}

// searchRun is a directory with both servers' data and figures.
type searchRun struct {
	dir          string
	ours, theirs searchFigures
}

// BenchmarkSearch measures Cairn and then Solr, over BENCH_OBJECTS objects.
// BENCH_KEEP names a directory that keeps the data and the figures for the next
// run, which measures only Cairn again. BENCH_WORK is cairn or solr, for one alone.
func BenchmarkSearch(b *testing.B) {
	work := os.Getenv("BENCH_WORK")
	if work != "cairn" {
		solr.Need(b)
	}
	run := openSearchRun(b)
	if work != "solr" {
		run.measureCairn(b)
	}
	if work == "solr" || work != "cairn" && run.theirs.Serving.Rows == nil {
		run.measureSolr(b)
	}
	run.print()
	run.compareCounts(b)
}

func openSearchRun(b *testing.B) *searchRun {
	root, err := filepath.Abs(cmp.Or(os.Getenv("BENCH_KEEP"), b.TempDir()))
	must(b, err)
	run := &searchRun{dir: filepath.Join(root, fmt.Sprint("search-", searchObjects))}
	must(b, os.MkdirAll(run.dir, 0o700))
	run.ours, _ = disk.ReadJSON[searchFigures](run.path("cairn.json")) // a first run has none
	run.theirs, _ = disk.ReadJSON[searchFigures](run.path("solr.json"))
	return run
}

func (run *searchRun) path(name string) string { return filepath.Join(run.dir, name) }

// measureCairn restarts the CN after the rebuild, as Solr is, so that each peak of memory is one task's.
func (run *searchRun) measureCairn(b *testing.B) {
	c := startSearchCairn(b, run.path("cairn"))
	run.ours.Indexing = c.rebuild(b)
	progress("querying Cairn")
	c.restartSearching(b)
	run.ours.Serving = measureServing(b, c.cn.PID(), c.as)
	run.ours.FromReturn, run.ours.FromStart = c.freshness(b)
	c.stop(b)
	must(b, disk.WriteJSON(run.path("cairn.json"), run.ours))
}

func (run *searchRun) measureSolr(b *testing.B) {
	if run.theirs.Indexing.Seconds == 0 {
		c := startSearchCairn(b, run.path("cairn"))
		c.restartSearching(b)
		batches := c.export(b, run.path("batches"))
		c.stop(b)
		run.theirs.Indexing = indexInSolr(b, run.path("solr"), batches)
		must(b, os.RemoveAll(run.path("batches")))
		must(b, disk.WriteJSON(run.path("solr.json"), run.theirs))
	}
	run.theirs.Serving = querySolr(b, run.path("solr"))
	must(b, disk.WriteJSON(run.path("solr.json"), run.theirs))
}

func (run *searchRun) print() {
	ours, theirs := run.ours, run.theirs
	heading(fmt.Sprint(searchObjects, " objects | Cairn | Solr"))
	figure("indexing: s", "%.0f | %.0f", ours.Indexing.Seconds, theirs.Indexing.Seconds)
	figure("indexing: CPU s", "%.0f | %.0f", ours.Indexing.CPUSeconds, theirs.Indexing.CPUSeconds)
	figure("indexing: peak MiB (anonymous, files)", "%s | %s", ours.Indexing.Memory, theirs.Indexing.Memory)
	figure("the index, MiB", "%d | %d", ours.Indexing.DiskMiB, theirs.Indexing.DiskMiB)
	figure("queries: peak MiB (anonymous, files)", "%s | %s", ours.Serving.Memory, theirs.Serving.Memory)
	figure("from a create's return until found: median and p99 ms", "%s |", ours.FromReturn)
	figure("from its start", "%s |", ours.FromStart)

	heading("Query | | " + summaryHeading)
	for i := range max(len(ours.Serving.Rows), len(theirs.Serving.Rows)) {
		ours.Serving.printRow(i, "Cairn")
		theirs.Serving.printRow(i, "Solr")
	}
}

func (s serving) printRow(i int, server string) {
	if i < len(s.Rows) {
		r := s.Rows[i]
		figure(r.Name, "%s | %.0f | %.2f | %.1f | %.0f | %d", server, r.Rate, r.P50, r.P99, r.CPU, r.Errors)
	}
}

func (run *searchRun) compareCounts(b *testing.B) {
	ours, theirs := run.ours.Serving.Found, run.theirs.Serving.Found
	if len(ours) != len(theirs) { // one has not been measured
		return
	}
	var same, finding int
	for i := range ours {
		if ours[i] != theirs[i] {
			b.Errorf("%s: Cairn finds %d and Solr %d", pageQueries[i*len(pageQueries)/len(ours)].name, ours[i], theirs[i])
			continue
		}
		same++
		finding += min(ours[i], 1)
	}
	fmt.Printf("\nOf %d sampled queries, %d have the same count in both, and %d of those find something.\n", len(ours), same, finding)
}

func progress(step string) { fmt.Fprintln(os.Stderr, time.Now().Format(time.TimeOnly), step) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
