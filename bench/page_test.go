package bench

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
)

// BenchmarkPage times a browser's requests about a public dataset of BENCH_FILES small files. The page and a range
// are each to take at most 100 ms at the median.
func BenchmarkPage(b *testing.B) {
	const id, requests, target = "doi:10.5072/large", 51, 100
	files := setting("BENCH_FILES", 50_000)
	f := testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 1, Processes: true})
	command(b, f, f.CNs[0], "dataset", "publish", surveyFolder(b, files), "--id", id, "--title", "Large", "--creator", "Owl Lab",
		"--replicas", "0", "--public")
	var pids []int
	for _, n := range slices.Concat(f.CNs, f.MNs) {
		pids = append(pids, n.PID())
	}
	settle(pids)

	root := strings.TrimSuffix(f.CNs[1].URL(), "/cn")
	get := func(path string, status int, want []byte, headers ...string) (milliseconds float64) {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, root+path, nil)
		must(b, err)
		request.Header = http.Header{"Accept": {"text/html"}, "User-Agent": {"Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0"}}
		for pair := range slices.Chunk(headers, 2) {
			request.Header.Set(pair[0], pair[1])
		}
		return 1000 * timed(func() {
			response, err := http.DefaultClient.Do(request)
			must(b, err)
			defer func() { _ = response.Body.Close() }()
			if body, err := io.ReadAll(response.Body); err != nil || response.StatusCode != status || !bytes.Contains(body, want) {
				b.Fatalf("%s gives %d and %v, without %.40q", path, response.StatusCode, err, want)
			}
		}).Seconds()
	}
	heading(fmt.Sprint("A dataset of ", files, " files | first ms | median ms | most after the first"))
	measure := func(name string, request func(file int) float64) (middle float64) {
		var times []float64
		for i := range requests {
			times = append(times, request(i*7919%files))
		}
		first, most := times[0], slices.Max(times[1:])
		fmt.Printf("| %s | %.0f | %.1f | %.0f |\n", name, first, median(times), most)
		return median(times)
	}
	page := measure("its page", func(int) float64 { return get("/d/"+id, http.StatusOK, []byte("site-0/")) })
	measure("a folder's rows", func(i int) float64 {
		return get(fmt.Sprint("/d/", id, "?only=rows&folder=site-", i/100), http.StatusOK, fmt.Append(nil, "day-", i, ".csv"))
	})
	measure("a filter's rows", func(i int) float64 {
		return get(fmt.Sprint("/d/", id, "?only=rows&filter=day-", i, ".csv"), http.StatusOK, []byte("Found 1 file."))
	})
	part := measure("a range of a file, by its path", func(i int) float64 {
		path := fmt.Sprint("/cn/v2/files/", dataone.EscapePath(id), "/site-", i/100, "/day-", i, ".csv")
		return get(path, http.StatusPartialContent, content[i+1000:i+2000], "Range", "bytes=1000-1999")
	})
	if max(page, part) > target {
		b.Errorf("the page takes %.0f ms and a range %.0f ms; the target is %d ms", page, part, target)
	}
}
