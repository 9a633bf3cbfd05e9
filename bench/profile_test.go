package bench

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone/client"
)

// BenchmarkProfile runs Cairn alone, and writes CPU profiles of each CN and of
// the load generator to the directory BENCH_PROFILES.
func BenchmarkProfile(b *testing.B) {
	dir := os.Getenv("BENCH_PROFILES")
	if dir == "" {
		b.Skip("set BENCH_PROFILES to a directory")
	}
	objects, c := setting("BENCH_OBJECTS", 100_000), startCairn(b, nil)
	fill(b, c, objects)
	for i, w := range workloads(objects) {
		if !strings.Contains(w.name, os.Getenv("BENCH_WORK")) {
			continue
		}
		create := func(name string) *os.File {
			f, err := os.Create(filepath.Join(dir, fmt.Sprintf("%d-%s.prof", i, name)))
			must(b, err)
			b.Cleanup(func() { _ = f.Close() })
			return f
		}
		var profiling sync.WaitGroup
		for _, cn := range c.CNs {
			file := create(cn.Name)
			profiling.Go(func() {
				response, err := c.Client(c.Admin, cn).Do(ctx, client.Request{Method: http.MethodGet, Path: "/debug/pprof/profile", Query: url.Values{"seconds": {fmt.Sprint(roundTime.Seconds())}}})
				if err == nil {
					_, err = io.Copy(file, response.Body)
					err = errors.Join(err, response.Body.Close())
				}
				if err != nil {
					b.Error(err)
				}
			})
		}
		must(b, pprof.StartCPUProfile(create("load")))
		fmt.Printf("%d %s: %s\n", i, w.name, summarise([]result{w.round(b, c)}))
		pprof.StopCPUProfile()
		profiling.Wait()
	}
}
