package bench

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/testcluster"
)

// resident is a process's peaks, in MiB. Linux records only the total, so the parts are sampled.
type resident struct{ total, anonymous, file int64 }

func (r resident) String() string { return fmt.Sprintf("%d (%d, %d)", r.total, r.anonymous, r.file) }

func residentDuring(b testing.TB, pid int, work func()) (r resident) {
	var done atomic.Bool
	var sampling sync.WaitGroup
	defer sampling.Wait()
	defer done.Store(true)
	sampling.Go(func() {
		for ; !done.Load(); time.Sleep(100 * time.Millisecond) {
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // PeakMemory reports one that is gone
			r.anonymous = max(r.anonymous, mebibytes(string(status), "RssAnon:"))
			r.file = max(r.file, mebibytes(string(status), "RssFile:"))
		}
	})
	work()
	done.Store(true)
	sampling.Wait()
	r.total = testcluster.PeakMemory(b, pid) >> 20
	return r
}

func mebibytes(status, label string) int64 {
	_, rest, _ := strings.Cut(status, label)
	number, _, _ := strings.Cut(rest, "kB")
	kib, _ := strconv.ParseInt(strings.TrimSpace(number), 10, 64)
	return kib >> 10
}
