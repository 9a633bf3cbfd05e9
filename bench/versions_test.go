package bench

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// publishing is a federation, and a folder that is published there as one dataset.
type publishing struct {
	*stocked
	dir   string
	files int
}

const publishedID = "doi:10.5072/survey"

func startPublishing(b *testing.B, files int) *publishing {
	options := testcluster.Options{CNs: setting("BENCH_CNS", 3), MNs: 2, Processes: true}
	return &publishing{stocked: &stocked{Federation: testcluster.Start(b, options)}, dir: surveyFolder(b, files), files: files}
}

func processesOf(nodes ...*testcluster.Node) (pids []int) {
	for _, n := range nodes {
		pids = append(pids, n.PID())
	}
	return pids
}

// publish returns the seconds that the command took.
func (p *publishing) publish(b *testing.B) float64 {
	return command(b, p.Federation, p.CNs[0], "dataset", "publish", p.dir,
		"--id", publishedID, "--title", "Survey", "--creator", "Owl Lab", "--replicas", "1")
}

// correct gives one file other bytes, and takes the files in turn.
func (p *publishing) correct(b *testing.B, version int) {
	i := version % p.files
	path := filepath.Join(p.dir, fmt.Sprint("site-", i/100), fmt.Sprint("day-", i, ".csv"))
	must(b, os.WriteFile(path, fmt.Appendf(nil, "corrected in version %d", version), 0o600))
}

// awaitIndexes returns once every CN's search has all that was written.
func (p *publishing) awaitIndexes(b *testing.B) {
	search := client.Request{Method: http.MethodGet, Path: "query/solr/", Query: url.Values{"q": {"id:none"}, "wt": {"json"}}}
	for _, cn := range p.CNs {
		await(b, "the search of "+cn.Name, func() bool {
			_, err := client.JSON[struct{}](ctx, p.Client("", cn), search)
			return err == nil
		})
	}
}

// rest waits for the work that a command leaves to the nodes.
func (p *publishing) rest(b *testing.B) {
	await(b, "the replicas", func() bool {
		counts := p.counts(b)
		return counts.Healthy == counts.Objects
	})
	p.awaitIndexes(b)
	settle(processesOf(slices.Concat(p.CNs, p.MNs)...))
}

// versionCost is what one version takes, in milliseconds.
type versionCost struct {
	// command is the median time of `cairn dataset publish`.
	command float64
	// cpu is the mean processor time of all CNs, with their indexing and their part in replication.
	cpu float64
}

// publishVersions publishes the versions from first to last. Each is indexed before the next begins.
func (p *publishing) publishVersions(b *testing.B, first, last int) versionCost {
	p.rest(b)
	cns := processesOf(p.CNs...)
	before := cpu(cns...)
	var times []float64
	for version := first; version <= last; version++ {
		p.correct(b, version)
		times = append(times, 1000*p.publish(b))
		p.awaitIndexes(b)
	}
	p.rest(b)
	return versionCost{command: median(times), cpu: millis(cpu(cns...)-before) / float64(len(times))}
}

// profileWhile writes CPU profiles of the first CN to the directory BENCH_PROFILES, if that is set.
// Each file covers two seconds of the work, and pprof adds them up.
func (p *publishing) profileWhile(b *testing.B, name string, work func()) {
	dir := os.Getenv("BENCH_PROFILES")
	if dir == "" {
		work()
		return
	}
	done, failure := make(chan struct{}), make(chan error, 1)
	go func() {
		for part := 0; ; part++ {
			err := p.saveProfile(filepath.Join(dir, fmt.Sprintf("%s-%d.prof", name, part)))
			select {
			case <-done:
			default:
				if err == nil {
					continue
				}
			}
			failure <- err
			return
		}
	}()
	work()
	close(done)
	must(b, <-failure)
}

func (p *publishing) saveProfile(path string) error {
	request := client.Request{Method: http.MethodGet, Path: "/debug/pprof/profile", Query: url.Values{"seconds": {"2"}}}
	response, err := p.Client(p.Admin, p.CNs[0]).Do(ctx, request)
	if err != nil {
		return err
	}
	profile, err := io.ReadAll(response.Body)
	return errors.Join(err, response.Body.Close(), os.WriteFile(path, profile, 0o600))
}

// BenchmarkVersions publishes BENCH_VERSIONS versions of BENCH_FILES files, with one file changed in
// each. The last versions should cost at most 1.5 times as much as the first.
func BenchmarkVersions(b *testing.B) {
	versions := max(3, setting("BENCH_VERSIONS", 1000))
	sample := min(20, (versions-1)/2)
	p := startPublishing(b, setting("BENCH_FILES", 500))
	p.publish(b)

	var first, last versionCost
	p.profileWhile(b, "first", func() { first = p.publishVersions(b, 2, 1+sample) })
	if versions > 1+2*sample {
		p.publishVersions(b, 2+sample, versions-sample)
	}
	p.profileWhile(b, "last", func() { last = p.publishVersions(b, versions-sample+1, versions) })

	heading(fmt.Sprintf("A version of %d files | versions 2 to %d | %d to %d | ratio", p.files, 1+sample, versions-sample+1, versions))
	figure("`dataset publish`, ms", "%.0f | %.0f | %.2f", first.command, last.command, last.command/first.command)
	figure("the CNs' CPU, ms", "%.0f | %.0f | %.2f", first.cpu, last.cpu, last.cpu/first.cpu)
}

// BenchmarkOpenAndClose makes a dataset of BENCH_FILES files public and private again, in each round.
// Either should take at most 2 s.
func BenchmarkOpenAndClose(b *testing.B) {
	p := startPublishing(b, setting("BENCH_FILES", 10_000))
	p.publish(b)
	share := func(flag string, visible int) float64 {
		p.rest(b)
		seconds := command(b, p.Federation, p.CNs[0], "dataset", "share", publishedID, flag)
		list, err := p.Client("", p.CNs[len(p.CNs)-1]).ListObjects(ctx, client.Listing{Count: 1})
		must(b, err)
		if list.Total != visible {
			b.Fatalf("after share %s the public sees %d objects, not %d", flag, list.Total, visible)
		}
		return seconds
	}
	var opening, closing []float64
	for range rounds {
		opening = append(opening, share("--public", p.files+2))
		closing = append(closing, share("--private", 0))
	}
	heading(fmt.Sprintf("A dataset of %d files | median s | slowest s", p.files))
	figure("`dataset share --public`", "%.2f | %.2f", median(opening), slices.Max(opening))
	figure("`dataset share --private`", "%.2f | %.2f", median(closing), slices.Max(closing))
}
